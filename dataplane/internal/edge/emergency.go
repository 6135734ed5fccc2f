package edge

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// notAuthorised has no code of its own in TS 24.379: the body of the 403 tells what stands.
var notAuthorised = notAllowed("the emergency policy")

// onMessage takes an alert, or a cancel that is made outside a call (TS 24.379 12.1).
func (e *Edge) onMessage(req *request) *refusal {
	info := req.info
	switch {
	case req.parts.Find(body.TypeInfo) == nil:
		return refuse(sip.StatusUnsupportedMediaType, "the MESSAGE has no mcptt-info body", acceptedTypes)
	case info.Alert == body.True:
		return e.onAlert(req)
	case info.Alert == body.False || info.Emergency == body.False:
		return e.onCancel(req)
	}
	return malformed(errors.New("the MESSAGE neither raises an alert nor cancels anything"))
}

func (e *Edge) onAlert(req *request) *refusal {
	refused := body.Info{Alert: body.False}
	group := e.targetGroup(req)
	if group == nil {
		return noSuchGroup.withInfo(refused)
	}
	if !group.Has(req.user.Key) {
		return notAffiliated.withInfo(refused)
	}
	outcome := e.ledger.Raise(e.press(req, group, true, false), &e.issuer)
	if outcome.Refused() {
		return notAuthorised.withInfo(refused)
	}
	e.confirm(req, group, outcome, body.Info{Alert: body.True, AlertReceived: body.True})
	e.affiliateAlso(req.radio, group.Key)
	return nil
}

func (e *Edge) press(req *request, group *directory.Group, alert, call bool) emergency.Press {
	now := time.Now()
	p := emergency.Press{Group: group, User: req.user, ClientID: req.radio.ClientID, Alert: alert, Emergency: call, Now: now}
	// A location that is missing or broken never loses the alert.
	if l, err := body.ParseLocation(req.parts.Find(body.TypeLocation)); err == nil {
		if l.Time.After(now) || l.Time.Year() < 2000 { // the radio's clock is absent or wrong
			l.Time = now
		}
		p.Location = &emergency.Location{Latitude: l.Latitude, Longitude: l.Longitude, AccuracyMeters: l.AccuracyMeters, Time: l.Time}
	}
	return p
}

func (e *Edge) onCancel(req *request) *refusal {
	group := cmp.Or(e.targetGroup(req), e.formerGroup(req))
	if group == nil {
		return noSuchGroup
	}
	outcome, f := e.judgeCancel(req, group)
	if f != nil {
		return f
	}
	var receipt body.Info
	if outcome.Alert != emergency.NotAsked {
		receipt.Alert, receipt.AlertReceived = body.IndOf(outcome.Alert != emergency.Granted), body.True
		receipt.OriginatedBy = req.info.OriginatedBy
	}
	if outcome.Emergency != emergency.NotAsked {
		receipt.Emergency, receipt.EmergencyReceived = body.IndOf(outcome.Emergency != emergency.Granted), body.True
	}
	e.confirm(req, group, outcome, receipt)
	return nil
}

// formerGroup finds a group by the ID that it had when its emergency was raised. If the group itself is gone, it has
// no members any more, and users can still cancel what is their own.
func (e *Edge) formerGroup(req *request) *directory.Group {
	known := slices.Clone(req.radio.Receipts)
	for _, own := range e.ledger.User(req.user.Key) {
		known = append(known, own.Receipt())
	}
	for _, receipt := range known {
		if directory.Canonical(receipt.GroupID) == directory.Canonical(req.target()) {
			return cmp.Or(e.directory.Group(receipt.Group), &directory.Group{Key: receipt.Group, ID: receipt.GroupID})
		}
	}
	return nil
}

func (e *Edge) judgeCancel(req *request, group *directory.Group) (emergency.Outcome, *refusal) {
	c := emergency.Cancel{Group: group, By: req.user, Emergency: req.info.Emergency == body.False, Now: time.Now()}
	if req.info.Alert == body.False {
		c.Alert = e.alerter(req, group)
	}
	if s := e.sessions[group.Key]; s != nil && s.talker != "" {
		c.Talker = e.userInRecords(group, s.talker)
	}
	outcome := e.ledger.Cancel(c)
	if outcome.Refused() || !group.Has(req.user.Key) && outcome.Delta.Empty() {
		return outcome, e.cancelRefused(req, group)
	}
	return outcome, nil
}

// cancelRefused says that what the request meant to end stands.
func (e *Edge) cancelRefused(req *request, group *directory.Group) *refusal {
	var stands body.Info
	if req.info.Emergency == body.False {
		stands.Emergency = body.True
	}
	if req.info.Alert == body.False && (req.Method == sip.MESSAGE || len(e.ledger.User(e.alerter(req, group)).In(group.Key).Of(emergency.Alert)) > 0) {
		stands.Alert = body.True
	}
	if !group.Has(req.user.Key) {
		return notAffiliated.withInfo(stands)
	}
	return notAuthorised.withInfo(stands)
}

// alerter is the user whose alert a request cancels.
func (e *Edge) alerter(req *request, group *directory.Group) directory.Key {
	id := req.info.OriginatedBy
	if id == "" || req.user.Is(id) {
		return req.user.Key
	}
	return e.userInRecords(group, id)
}

// userInRecords finds a user by their MCPTT ID, or by the one that they had when they raised something in the group.
func (e *Edge) userInRecords(group *directory.Group, id string) directory.Key {
	for _, r := range e.ledger.Group(group.Key) {
		if directory.Canonical(r.MCPTTID) == directory.Canonical(id) {
			return r.User
		}
	}
	if user := e.directory.FindUser(id); user != nil {
		return user.Key
	}
	return directory.Key(id) // nobody's: there is nothing to end, but the right is still asked for
}

// confirm commits a MESSAGE's outcome, and then sends its 200 and its receipt.
func (e *Edge) confirm(req *request, group *directory.Group, outcome emergency.Outcome, receipt body.Info) {
	r := req.radio
	receipt.RequestURI, receipt.CallingGroupID = req.user.ID, group.ID
	receipt.ClientID = cmp.Or(req.info.ClientID, r.TupleID, r.ClientID)
	e.commit(outcome.Delta, r, func() {
		req.Respond(sip.StatusOK, nil)
		e.sendMessage(r, body.Parts{receipt.Part()}, nil)
	})
}

func (e *Edge) sendMessage(r *radio, parts body.Parts, done func(*sip.Response)) *signalling.Transaction {
	dialog := signalling.NewDialog(e.psi(), r.Binding)
	return e.send(r, signalling.Outgoing{Method: sip.MESSAGE, Dialog: &dialog, Headers: e.serviceHeaders(), Parts: parts}, done)
}

// commit makes a change that this pod decided on, for the radio that asked, if one did, and tells the other radios.
func (e *Edge) commit(d emergency.Delta, by *radio, done func()) { e.spread(e.record(d, by, done)) }

// record is commit without telling the radios. It calls done on the loop when the change is safe to acknowledge.
func (e *Edge) record(d emergency.Delta, by *radio, done func()) emergency.Change {
	change := e.ledger.Merge(d)
	if by != nil && len(change.Ended) > 0 {
		e.forgetEnded(by, d.Ended)
		by.cancelling++
		answer := done
		done = func() {
			answer()
			by.cancelling--
			e.reconcile(by)
		}
	}
	e.config.Commit(d, func() { e.loop.Post(done) })
	for _, r := range change.Raised {
		e.raised.WithLabelValues(string(r.Kind)).Inc()
		e.log.Info("emergency raised", "kind", r.Kind, "id", r.ID, "user", r.User, "group", r.Group)
	}
	for _, c := range change.Cancellations {
		e.log.Info("emergency cancelled", "by", c.By, "group", c.Group, "ids", c.Records)
	}
	return change
}

// forgetEnded drops what a radio has itself cancelled: its answer tells it of the end.
func (e *Edge) forgetEnded(r *radio, ended emergency.Ranges) {
	r.Receipts = slices.DeleteFunc(r.Receipts, func(receipt emergency.Receipt) bool {
		if d := r.sending[receipt.Subject]; d != nil && ended.Has(receipt.Record) {
			r.abort(d)
		}
		return ended.Has(receipt.Record)
	})
	e.save(r)
}

// Merge takes a change to the ledger from a peer or the store.
func (e *Edge) Merge(d emergency.Delta) { e.loop.Post(func() { e.spread(e.ledger.Merge(d)) }) }

// callGrace is how long the members of a group wait for the invitation to its emergency call, which tells them of the
// emergency, before they are told by MESSAGE.
const callGrace = 250 * time.Millisecond

// spread reconciles the radios that a change concerns.
func (e *Edge) spread(change emergency.Change) {
	concerned, groups := radios{}, map[directory.Key]bool{}
	for _, record := range slices.Concat(change.Raised, change.Ended) {
		groups[record.Group] = true
		for _, r := range e.radiosOf(record.User) { // their rank changes in every call
			concerned[r] = struct{}{}
		}
	}
	for _, record := range change.Raised {
		if group := record.Group; record.WithCall && e.sessions[group] == nil && e.expected[group] == nil {
			e.expected[group] = e.loop.After(callGrace, func() { e.stopExpecting(group) })
		}
	}
	for group := range groups {
		maps.Copy(concerned, e.affiliated[group])
	}
	if len(change.Ended) > 0 {
		maps.Copy(concerned, e.informed)
	}
	for r := range concerned {
		e.reconcile(r)
	}
}

func (e *Edge) stopExpecting(group directory.Key) {
	e.expected[group].Stop()
	delete(e.expected, group)
	for r := range e.affiliated[group] {
		e.tell(r)
	}
}
