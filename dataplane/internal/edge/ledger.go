package edge

import (
	"maps"
	"net/url"
	"runtime"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// callGrace is how long members wait for the invitation to an emergency call, which tells them of the emergency, before
// they are told by MESSAGE. So they also hear of a call that was asked for and cannot be had.
const callGrace = 250 * time.Millisecond

// commit makes a change that this pod decided on, for the radio that asked, if one did, and tells the other radios.
func (e *Edge) commit(d emergency.Delta, by *radio, done func()) {
	change := e.record(d, by, done)
	if len(change.Raised) > 0 {
		runtime.Gosched() // to the mesh's writers, so that the peers tell their radios while this pod tells its own
	}
	e.spread(change)
}

// record is commit without telling the radios. It calls done on the loop when the change is safe to acknowledge.
func (e *Edge) record(d emergency.Delta, by *radio, done func()) emergency.Change {
	e.noteReach(d)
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
	for _, r := range emergency.Records(change.Raised).Real() {
		e.raised.WithLabelValues(string(r.Kind)).Inc()
	}
	e.noteChange(d, change, true)
	return change
}

// forgetEnded drops what a radio has itself cancelled: its answer tells it of the end. That names one group, so it is
// not enough for what the radio knows in both a regroup's name and a constituent's.
func (e *Edge) forgetEnded(r *radio, ended emergency.Ranges) {
	names := map[emergency.ID]int{}
	for _, receipt := range r.Receipts {
		names[receipt.Record]++
	}
	r.Receipts = slices.DeleteFunc(r.Receipts, func(receipt emergency.Receipt) bool {
		if names[receipt.Record] > 1 {
			return false
		}
		if d := r.sending[receipt.Subject]; d != nil && ended.Has(receipt.Record) {
			r.abort(d)
		}
		return ended.Has(receipt.Record)
	})
	e.save(r)
}

// Merge takes a change to the ledger from a peer or the store.
func (e *Edge) Merge(d emergency.Delta) {
	e.loop.PostNews(func() {
		change := e.ledger.Merge(d) // at once, so that requests which waited out a pause are judged by it
		e.noteChange(d, change, false)
		e.loop.WhenCaughtUp(func() { e.spread(change) })
	})
}

// spread reconciles the radios that a change concerns.
func (e *Edge) spread(change emergency.Change) {
	e.tellTestsEnded(change.Ended)
	change = change.Real()
	concerned, groups := radios{}, map[directory.Key]bool{}
	for _, record := range slices.Concat(change.Raised, change.Ended) {
		serving := e.ledger.Serving(record.Group)
		for _, group := range e.ledger.Scope(serving) {
			groups[group] = true
		}
		recipient, _ := emergency.Recipient(record.Group)
		e.addRadiosOf(concerned, record.User, recipient) // the user's rank changes in every call
	}
	for _, record := range slices.Concat(change.Raised, change.Widened) {
		if record.Kind == emergency.Alert {
			e.addOutsiders(concerned, record)
		}
	}
	for _, record := range change.Raised {
		if record.WithCall {
			e.expectCall(e.ledger.Serving(record.Group))
		}
	}
	for group := range groups {
		e.multicast.alarmed[group] = true
		for _, name := range e.callsOf(group) {
			e.calls.Reconfigure(string(name))
		}
	}
	e.reconcileMembers(change, groups, concerned)
}

// reconcileMembers reconciles the radios in the groups of a change, and some others.
func (e *Edge) reconcileMembers(change emergency.Change, groups map[directory.Key]bool, concerned radios) {
	onlyAlerts := len(change.Ended) == 0 && !slices.ContainsFunc(change.Raised, func(r emergency.Record) bool { return r.Kind != emergency.Alert })
	for group := range groups {
		if onlyAlerts {
			e.alarm(group, concerned)
		} else if maps.Copy(concerned, e.affiliated[group]); len(change.Ended) > 0 {
			e.telling.takeInformed(concerned, group)
		}
	}
	e.reconcileAll(concerned)
}

func (e *Edge) reconcileAll(set radios) {
	e.stack.Together(func() {
		for r := range set {
			e.reconcile(r)
		}
	})
}

func (e *Edge) addRadiosOf(set radios, users ...directory.Key) {
	for _, user := range users {
		for _, r := range e.radiosOf(user) {
			set[r] = struct{}{}
		}
	}
}

// addOutsiders adds the radios that an alert may reach beyond its group.
func (e *Edge) addOutsiders(set radios, alert emergency.Record) {
	e.addRadiosOf(set, emergency.Watchers(alert, e.directory)...)
	if alert.NearbyRadiusMeters == 0 || alert.Location == nil {
		return
	}
	for r := range e.telling.places.Within(alert.Location.Point(), float64(alert.NearbyRadiusMeters)) {
		set[r] = struct{}{}
	}
}

// callsOf names the calls going on whose emergency is this group's.
func (e *Edge) callsOf(group directory.Key) (names []device.Call) {
	if _, private := emergency.Recipient(group); !private {
		if e.sessions[device.Call(group)] != nil {
			names = append(names, device.Call(group))
		}
		return names
	}
	for name := range e.sessions {
		if name.Private() && slices.Contains(name.Groups(), group) {
			names = append(names, name)
		}
	}
	return names
}

func (e *Edge) expectCall(group directory.Key) {
	if e.expected[group] == nil && len(e.callsOf(group)) == 0 {
		e.expected[group] = e.loop.After(callGrace, func() { e.stopExpecting(group) })
	}
}

func (e *Edge) stopExpecting(group directory.Key) {
	e.expected[group].Stop()
	delete(e.expected, group)
	waiting := radios{}
	maps.Copy(waiting, e.affiliated[group])
	from, to, _ := emergency.Parties(group)
	e.addRadiosOf(waiting, from, to)
	e.reconcileAll(waiting)
}

// groupFor gives the group that a key stands for, as the rules need it for a request by actor. If it has been deleted
// it has no members any more, and users can still cancel what is their own.
func (e *Edge) groupFor(key directory.Key, actor *directory.User) *directory.Group {
	fromKey, toKey, private := emergency.Parties(key)
	from, to := e.directory.User(fromKey), e.directory.User(toKey)
	switch group := e.directory.Group(key); {
	case group != nil:
		return group
	case private && from != nil && to != nil:
		return emergency.Private(from, to, actor)
	}
	gone := &directory.Group{Key: key}
	if records := e.ledger.Group(key); len(records) > 0 {
		gone.ID = records[0].GroupID
	}
	return gone
}

// canceller is the identity by which radios know who made a cancel, or "" if no person did.
func (e *Edge) canceller(c emergency.Cancellation) string {
	switch {
	case c.Kubernetes:
		return "sip:" + url.QueryEscape(c.By) + "@kubernetes." + e.directory.System().Domain
	case c.By == emergency.ByTimer || c.By == emergency.ByEmergency:
		return ""
	}
	return c.By
}
