package edge

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// onCancel takes a cancel that is made by MESSAGE.
func (e *Edge) onCancel(req *request) *refusal {
	group := e.cancelledGroup(req)
	if group == nil {
		return noSuchGroup
	}
	outcome, f := e.judgeCancel(req, group)
	if f != nil {
		return f
	}
	stands := func(v emergency.Verdict) body.Ind { return body.IndOf(v != emergency.Granted) }
	var receipt body.Info
	if outcome.Alert != emergency.NotAsked {
		receipt.Alert, receipt.AlertReceived, receipt.OriginatedBy = stands(outcome.Alert), body.True, req.info.OriginatedBy
	}
	if outcome.Emergency != emergency.NotAsked {
		receipt.Emergency, receipt.EmergencyReceived = stands(outcome.Emergency), body.True
	}
	if outcome.ImminentPeril != emergency.NotAsked {
		receipt.ImminentPeril, receipt.EmergencyReceived = stands(outcome.ImminentPeril), body.True
	}
	e.confirm(req, group, outcome, receipt)
	return nil
}

// cancelledGroup finds what a cancel is about. If that is no group of today, it goes by the records, which keep the
// IDs that held when they were raised.
func (e *Edge) cancelledGroup(req *request) *directory.Group {
	if named := e.directory.FindGroup(req.target()); named != nil {
		return named
	}
	target, other := directory.Canonical(req.target()), e.directory.FindParty(req.target())
	records := slices.Concat(e.ledger.User(req.user.Key), e.ledger.To(req.user.Key), e.ledger.DrillsOf(req.user.Key))
	if id := req.info.OriginatedBy; id != "" && !req.user.Is(id) {
		records = e.ledger.Alerts().Where(func(r emergency.Record) bool { return directory.Canonical(r.MCPTTID) == directory.Canonical(id) })
		if user := e.directory.FindParty(id); user != nil {
			records = append(records, e.ledger.User(user.Key)...)
		}
	}
	if req.info.Emergency == body.False { // between two users there may be one thing in each direction
		records = append(records.Of(emergency.Emergency), records...)
	}
	for _, r := range records {
		from, to, private := emergency.Parties(r.Group)
		if directory.Canonical(r.GroupID) == target || private && other != nil && (other.Key == from || other.Key == to) {
			return e.groupFor(r.Group, req.user)
		}
	}
	for _, receipt := range req.radio.Receipts {
		if directory.Canonical(receipt.GroupID) == target {
			return e.groupFor(cmp.Or(receipt.Origin, receipt.Group), req.user)
		}
	}
	if other != nil && other != req.user {
		return emergency.Private(req.user, other, req.user)
	}
	return e.alertedGroup(req)
}

func (e *Edge) judgeCancel(req *request, group *directory.Group) (emergency.Outcome, *refusal) {
	c := emergency.Cancel{
		Group: group, By: req.user, Now: e.clock.Now(),
		Emergency: req.info.Emergency == body.False, ImminentPeril: req.info.ImminentPeril == body.False,
	}
	if cancelsAlert(req) {
		c.Alert = e.alerter(req, group)
	}
	for _, name := range e.callsOf(group.Key) {
		if talker := e.sessions[name].talker; talker != "" {
			c.Talker = e.userInRecords(group, talker)
		}
	}
	outcome := e.ledger.Cancel(c)
	// A re-INVITE has no 200 that says that the call's level stays.
	levelStays := req.IsInvite() && (outcome.Emergency == emergency.Refused || outcome.ImminentPeril == emergency.Refused)
	outsider := !group.Has(req.user.Key) && outcome.Delta.Empty() && !group.Watches(req.user.Key)
	if outcome.Refused() || levelStays || outsider {
		return outcome, e.cancelRefused(req, group)
	}
	return outcome, nil
}

// refuseStaleCancel is for a cancel that may have lain in this pod's socket, while it was frozen, since before something
// that now stands was raised.
func (e *Edge) refuseStaleCancel(req *request) *refusal {
	staleness := e.config.Paused.Staleness()
	cancels := cancelsAlert(req) || req.info.Emergency == body.False || req.info.ImminentPeril == body.False
	raises := req.info.Alert == body.True || req.info.Emergency == body.True || req.info.ImminentPeril == body.True
	if staleness == 0 || !cancels || raises || req.IsInvite() && req.ToTag() == "" {
		return nil
	}
	sent := e.clock.Now().Add(-staleness)
	if slices.ContainsFunc(e.ledger.Snapshot().Records, func(r emergency.Record) bool { return r.Since.After(sent) }) {
		return tryAgain(sip.StatusServiceUnavailable, "the server was paused, and the cancel may be older than what it would end")
	}
	return nil
}

// cancelsAlert passes over the false alert-ind that some clients put in every INVITE.
func cancelsAlert(req *request) bool {
	return req.info.Alert == body.False && (req.Method == sip.MESSAGE || req.info.Emergency == body.False)
}

// cancelRefused says that what the request meant to end stands.
func (e *Edge) cancelRefused(req *request, group *directory.Group) *refusal {
	var stands body.Info
	level := e.ledger.Level(group.Key)
	if req.info.Emergency == body.False && (level == emergency.LevelEmergency || req.info.ImminentPeril == body.Absent) {
		stands.Emergency = body.True
	}
	if req.info.ImminentPeril == body.False && stands.Emergency == body.Absent {
		stands.ImminentPeril = body.True
	}
	if cancelsAlert(req) && (req.Method == sip.MESSAGE || len(e.ledger.User(e.alerter(req, group)).In(e.ledger.Scope(group.Key)...).Of(emergency.Alert)) > 0) {
		stands.Alert = body.True
	}
	if _, private := emergency.Recipient(group.Key); !private && !group.Has(req.user.Key) {
		return notAffiliated.withInfo(stands)
	}
	return notAuthorised.withInfo(stands)
}

// alerter is the user whose alert a request cancels.
func (e *Edge) alerter(req *request, group *directory.Group) directory.Key {
	if id := req.info.OriginatedBy; id != "" && !req.user.Is(id) {
		return e.userInRecords(group, id)
	}
	return req.user.Key
}

// userInRecords finds a user by their MCPTT ID, or by the one that they had when they raised something in the group.
func (e *Edge) userInRecords(group *directory.Group, id string) directory.Key {
	for _, r := range e.ledger.Within(group.Key) {
		if directory.Canonical(r.MCPTTID) == directory.Canonical(id) {
			return r.User
		}
	}
	if user := e.directory.FindUser(id); user != nil {
		return user.Key
	}
	return directory.Key(id) // nobody's: there is nothing to end, but the right is still asked for
}
