package edge

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// In a drill an alert is recorded and answered, and goes no further. A call is recorded too, and then goes on as the
// ordinary call that it would have been without the button: so a user who does need help is still heard.

// defuse commits a call's test, and leaves the request asking for nothing.
func (e *Edge) defuse(req *request, test emergency.Outcome) {
	e.commit(test.Delta, nil, func() {})
	req.info.Alert, req.info.Emergency, req.info.ImminentPeril = body.Absent, body.Absent, body.Absent
	for _, h := range slices.Clone(req.Headers()) {
		if strings.EqualFold(h.Name(), "resource-priority") {
			req.RemoveHeader(h.Name())
		}
	}
}

// testCall gives the ordinary call that takes the place of a tested one. It goes where that would have gone, but has
// none of the rights that only an emergency gives.
func (e *Edge) testCall(req *request, a *answer, to attempt, test emergency.Outcome) (attempt, *refusal) {
	e.defuse(req, test)
	if to.broadcast == nil {
		req.info.RequestURI, req.info.Broadcast = to.group.ID, false
		if !to.private.On {
			req.info.SessionType = ""
			e.affiliateAlso(req.radio, to.group.Key)
		}
	}
	return e.attempted(req, a)
}

func (e *Edge) isTest(req *request) bool {
	return e.ledger.IsTest(emergency.Press{
		User: req.user, ClientID: req.radio.ClientID, Now: e.clock.Now(),
		Alert: req.info.Alert == body.True, Level: askedLevel(req), PersonDown: req.info.PersonDown,
	})
}

// judgeTestAbroad judges what would go to a partner, if it is a test or takes one back. No partner hears of either.
func (e *Edge) judgeTestAbroad(req *request, to destination) (o emergency.Outcome, f *refusal) {
	if e.isTest(req) {
		_ = e.takeLocation(req) // an unreadable one never loses the test
		return e.judgeAbroad(req, to.key, to.private)
	}
	user := req.user
	if raises(req.info) || req.info.OriginatedBy != "" && !user.Is(req.info.OriginatedBy) || len(e.ledger.User(user.Key)) > 0 ||
		len(e.ledger.DrillsOf(user.Key).In(to.key)) == 0 || req.IsInvite() && !req.inDialog() {
		return o, nil
	}
	c := emergency.Cancel{
		Group: emergency.Abroad(to.key, user), By: user, Now: e.clock.Now(),
		Emergency: req.info.Emergency == body.False, ImminentPeril: req.info.ImminentPeril == body.False,
	}
	if cancelsAlert(req) {
		c.Alert = user.Key
	}
	return e.ledger.Cancel(c), nil
}

// testCallAbroad leaves of a test in an INVITE or a re-INVITE for a partner only an ordinary request.
func (e *Edge) testCallAbroad(req *request, to destination) *refusal {
	outcome, f := e.judgeTestAbroad(req, to)
	if f == nil && outcome.Drill {
		e.defuse(req, outcome)
	}
	return f
}

// testMessageAbroad answers in the partner's place, and reports whether it has.
func (e *Edge) testMessageAbroad(req *request, to destination) (f *refusal, done bool) {
	outcome, f := e.judgeTestAbroad(req, to)
	if f != nil || !outcome.Drill {
		return f, f != nil
	}
	receipt := body.Info{Alert: req.info.Alert, Emergency: req.info.Emergency, ImminentPeril: req.info.ImminentPeril}
	if receipt.Alert != body.Absent {
		receipt.AlertReceived = body.True
	}
	if max(receipt.Emergency, receipt.ImminentPeril) != body.Absent {
		receipt.EmergencyReceived = body.True
	}
	if receipt.Alert == body.True {
		receipt.Announce = body.Announcement(req.user.Emergency.Sending)
	}
	e.confirm(req, emergency.Abroad(to.key, req.user), outcome, receipt)
	return nil, true
}

// noteReach adds to new tests whom they would have reached.
func (e *Edge) noteReach(d emergency.Delta) {
	for i, r := range d.Records {
		if r.Drill && r.Reach == nil && !r.Group.Foreign() {
			d.Records[i].Reach = e.ledger.WouldReach(r, e.listeners(e.candidates(r)), e.directory)
		}
	}
}

// candidates are the users whom a test could concern, so that not every radio of the system need be looked at.
func (e *Edge) candidates(test emergency.Record) iter.Seq[directory.Key] {
	if test.NearbyRadiusMeters > 0 {
		return maps.Keys(e.devices.byUser)
	}
	users := slices.Clone(emergency.Watchers(test, e.directory))
	if to, private := emergency.Recipient(test.Group); private {
		users = append(users, to)
	}
	for _, key := range slices.Compact([]directory.Key{test.Group, e.ledger.Serving(test.Group)}) {
		if group := e.directory.Group(key); group != nil {
			users = slices.AppendSeq(users, maps.Keys(group.Members))
		}
	}
	return slices.Values(users)
}

// listeners are the radios of those users who are ours, at any pod.
func (e *Edge) listeners(users iter.Seq[directory.Key]) iter.Seq[emergency.Listener] {
	return func(yield func(emergency.Listener) bool) {
		for key := range users {
			user := e.directory.User(key)
			if user == nil || key.Foreign() {
				continue
			}
			for _, d := range e.devices.byUser[key] {
				if !yield(emergency.Listener{User: user, Affiliations: d.Affiliations, Location: d.Location}) {
					return
				}
			}
		}
	}
}

// tellTestsEnded takes a tested radio out of its emergency state, in which its next call would raise a real one. It
// says nothing that could pass for the end of something real.
func (e *Edge) tellTestsEnded(ended emergency.Records) {
	type place struct {
		radio *radio
		group directory.Key
	}
	notices := map[place]*body.Info{}
	for _, test := range ended.Tests() {
		for _, r := range e.radiosOf(test.User) {
			if r.ClientID != test.ClientID || r.cancelling > 0 || len(e.ledger.User(r.User)) > 0 {
				continue
			}
			at := place{r, e.ledger.Serving(test.Group)}
			info := cmp.Or(notices[at], &body.Info{RequestURI: test.MCPTTID, CallingUserID: test.MCPTTID})
			address(info, at.group, cmp.Or(e.groupID(at.group), test.GroupID))
			if test.Kind != emergency.ImminentPeril {
				info.Alert, notices[at] = body.False, info
			}
			if e.ledger.Level(at.group) < test.Kind.Level() {
				*indicator(info, test.Kind), notices[at] = body.False, info
			}
		}
	}
	for at, info := range notices {
		e.sendMessage(at.radio, body.Parts{info.Part()}, nil)
	}
}
