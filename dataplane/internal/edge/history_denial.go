package edge

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// maxQuoted bounds, in bytes, the text of a radio's or a partner's that gets into an entry.
const maxQuoted = 256

func quoted(text string) string {
	return strings.Clone(strings.ToValidUTF8(text[:min(len(text), maxQuoted)], ""))
}

// negotiations are the answers after which a radio asks again by itself: challenges, intervals and crossed offers.
var negotiations = []signalling.Status{sip.StatusUnauthorized, sip.StatusProxyAuthRequired, 422, sip.StatusIntervalToBrief, sip.StatusRequestPending}

func (f *refusal) reason() string {
	return quoted(strings.TrimSpace("SIP " + strconv.Itoa(int(f.status)) + " " + f.warning))
}

// asks says what a request is for, as far as the record cares, and of which kind of emergency at most.
func (req *request) asks() (record.Action, emergency.Kind) {
	highest := func(value body.Ind) emergency.Kind {
		switch value {
		case req.info.Emergency:
			return emergency.Emergency
		case req.info.ImminentPeril:
			return emergency.ImminentPeril
		case req.info.Alert:
			return emergency.Alert
		}
		return ""
	}
	event, _ := signalling.Cut(signalling.Header(req, "event"), "")
	switch signals := req.IsInvite() || req.Method == sip.MESSAGE; {
	case req.Method == sip.MESSAGE && req.info.Alert == body.True:
		return record.Raise, emergency.Alert
	case req.IsInvite() && highest(body.True) != "":
		return record.Raise, highest(body.True)
	case req.IsInvite() && req.ToTag() == "":
		return record.Call, ""
	case signals && highest(body.False) != "":
		return record.Cancel, highest(body.False)
	case req.Method == sip.PUBLISH && event == presenceEvent, req.parts.Find(body.TypeAffiliationCommand) != nil:
		return record.Affiliation, ""
	}
	return "", ""
}

// deny refuses a request, and records that.
func (e *Edge) deny(req *request, f *refusal) {
	e.refuse(req.Request, f)
	if req.user == nil || slices.Contains(negotiations, f.status) {
		return
	}
	// What is not proven to be the user's is recorded only if somebody may be in danger.
	if action, kind := req.asks(); kind != "" || action != "" && (req.radio != nil || f == notRegistered) {
		entry := e.denialOf(req, action, kind, f.reason())
		entry.Unverified = (req.radio == nil || req.radio.gone) && f != notRegistered
		e.note(entry)
	}
}

func (e *Edge) denialOf(req *request, action record.Action, kind emergency.Kind, reason string) record.Entry {
	entry := record.Entry{
		Event: record.Denied, Action: action, Kind: kind, Reason: reason, User: req.user.Key, MCPTTID: req.user.ID, ClientID: quoted(req.info.ClientID),
		PersonDown: req.info.PersonDown,
	}
	if req.radio != nil && req.radio.ClientID != "" {
		entry.ClientID = req.radio.ClientID
	}
	if kind != "" {
		if entry.Location, _ = e.locationOf(req); entry.Location == nil && req.radio != nil { // an unreadable one is none
			entry.Location = e.lastKnown(req.radio)
		}
		entry.Drill = action == record.Raise && e.ledger.IsTest(emergency.Press{
			User: req.user, ClientID: entry.ClientID, Alert: true, PersonDown: entry.PersonDown, Now: e.clock.Now(),
		})
	}
	if e.locate(&entry, e.aimOf(req)); entry.GroupID == "" {
		entry.GroupID = quoted(req.info.RequestURI)
	}
	return entry
}

// aimOf is the group, or the pair of users, that a request is most likely for.
func (e *Edge) aimOf(req *request) directory.Key {
	if l := e.legs[req.ToTag()]; l != nil && l.radio == req.radio {
		return l.Call.GroupOf(req.user.Key)
	}
	if _, foreign := e.directory.FindPartner(req.target()); foreign != "" {
		return foreign
	}
	group := e.directory.FindGroup(req.target())
	if req.Method == sip.MESSAGE && req.info.Alert == body.True {
		group = e.alertedGroup(req)
	}
	if group != nil {
		return group.Key
	}
	target := req.target()
	if listed, _ := body.ParseResourceList(req.parts.Find(body.TypeResourceLists)); len(listed) == 1 { // an unreadable one names nobody
		target = listed[0]
	}
	if other := e.directory.FindParty(target); other != nil && other.Key != req.user.Key {
		return emergency.Between(req.user.Key, other.Key)
	}
	return ""
}

// noteShortfall records the parts of a request that were refused although it is answered with 200.
func (e *Edge) noteShortfall(req *request, o emergency.Outcome) {
	action, _ := req.asks()
	kinds := []emergency.Kind{emergency.Alert, emergency.Emergency, emergency.ImminentPeril}
	for i, verdict := range []emergency.Verdict{o.Alert, o.Emergency, o.ImminentPeril} {
		switch {
		case verdict == emergency.Refused:
			e.note(e.denialOf(req, action, kinds[i], notAuthorised.warning))
		case verdict == emergency.Held && !o.Drill:
			e.note(e.denialOf(req, action, kinds[i], "the group stays at its level for others"))
		case verdict == emergency.Superseded:
			e.note(e.denialOf(req, record.Raise, kinds[i], "the group is in emergency"))
		}
	}
}

// noteNoCall records a call that was asked for, and passed the first checks, but is not to be had.
func (e *Edge) noteNoCall(l *leg, f *refusal) {
	if l.state == calling {
		entry := e.entryOf(record.Denied, l.radio.Device, l.Call.GroupOf(l.radio.User))
		entry.Action, entry.Reason, entry.Kind = record.Call, f.reason(), kindAt(*cmp.Or(l.answering.level, new(emergency.LevelNormal)))
		e.note(entry)
	}
}
