package edge

import (
	"cmp"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var floorDenials = map[mcpt.Cause]string{
	mcpt.DenyAnotherHasPermission: "another user has the floor",
	mcpt.DenyOnlyParticipant:      "nobody else is in the call",
	mcpt.DenyRetryAfter:           "the user has just talked for too long",
	mcpt.DenyReceiveOnly:          "the user may only listen",
	mcpt.DenyQueueFull:            "the queue is full",
}

func kindAt(level emergency.Level) emergency.Kind {
	switch level {
	case emergency.LevelEmergency:
		return emergency.Emergency
	case emergency.LevelImminentPeril:
		return emergency.ImminentPeril
	}
	return ""
}

// kindOfCall is what makes a call that starts now part of an emergency, if anything does.
func (e *Edge) kindOfCall(s call.Session) emergency.Kind {
	name := device.Call(s.Call)
	level := e.callLevel(name)
	if s.Broadcast != nil {
		level = max(level, emergency.Level(s.Broadcast.Level))
	}
	for _, group := range name.Groups() {
		if level == emergency.LevelNormal && len(e.ledger.Within(group).Of(emergency.Alert)) > 0 {
			return emergency.Alert
		}
	}
	return kindAt(level)
}

// entryIn begins an entry about a user in a call. The leg may be unknown, or at another pod.
func (e *Edge) entryIn(event record.Event, s call.Session, mcpttID, leg string) record.Entry {
	entry := record.Entry{Event: event, Call: s.ID, MCPTTID: mcpttID}
	if d, _ := e.findDialog(leg); d != nil {
		entry.User, entry.ClientID = d.User, d.ClientID
	} else if user := e.directory.FindParty(mcpttID); user != nil {
		entry.User = user.Key
	}
	if name := device.Call(s.Call); !name.System() {
		e.locate(&entry, name.Group())
	}
	return entry
}

// Noted takes a decision that this pod has made as a call's owner.
func (e *Edge) Noted(n call.Note) { e.loop.Post(func() { e.noteInCall(n) }) }

func (e *Edge) noteInCall(n call.Note) {
	s, fact := n.Session, n.Floor
	var entry record.Entry
	switch {
	case n.Caller != "":
		entry = e.entryIn(record.CallStarted, s, s.Initiator, n.Caller)
		entry.ID, entry.Kind = string(entry.Event)+"/"+s.ID, e.kindOfCall(s)
	case n.Ended != "":
		entry = e.entryIn(record.CallEnded, s, s.Initiator, "")
		entry.ID, entry.Reason = string(entry.Event)+"/"+s.ID, n.Ended
		if known := e.sessionOf(sessionRef{device.Call(s.Call), s.ID}); known != nil {
			if entry.Kind = known.kind; known.preempted {
				entry.Reason = preempted
			}
		}
	case fact.Decision == floor.Granted:
		entry = e.entryIn(record.FloorGranted, s, fact.Who.MCPTTID, fact.Who.Leg)
	case fact.Decision == floor.Denied:
		entry = e.entryIn(record.Denied, s, fact.Who.MCPTTID, fact.Who.Leg)
		entry.Action, entry.Reason = record.Floor, floorDenials[fact.Cause]
	default:
		entry = e.entryIn(record.Preempted, s, fact.Who.MCPTTID, fact.Who.Leg)
		entry.Action, entry.By, entry.Kind = record.Floor, fact.By.MCPTTID, kindAt(emergency.Level(fact.By.Level))
	}
	entry.Time = n.Time
	e.note(entry)
}

// noteUpgrades keeps each call's highest kind, on every pod, for whichever of them owns it at its end.
func (e *Edge) noteUpgrades(raised emergency.Records, own bool) {
	for _, r := range raised.Real().Of(emergency.Emergency, emergency.ImminentPeril) {
		for _, name := range e.callsOf(e.ledger.Serving(r.Group)) {
			s := e.sessions[name]
			if r.Kind.Level() <= s.kind.Level() {
				continue
			}
			if s.kind = r.Kind; own {
				entry := e.entryIn(record.CallUpgraded, s.Session, r.MCPTTID, "")
				entry.ID, entry.Kind, entry.ClientID = string(entry.Event)+"/"+s.ID+"/"+string(r.Kind), r.Kind, r.ClientID
				e.note(entry)
			}
		}
	}
}

// notePreempted records that a caller takes the room of a call, which may itself have been only about to start.
func (e *Edge) notePreempted(victim device.Call, by *leg, p *place) {
	s := cmp.Or(e.sessions[victim], &session{Session: call.Session{Call: string(victim)}})
	entry := e.entryIn(record.Preempted, s.Session, s.Initiator, "")
	entry.Action, entry.By, entry.Reason = record.Call, e.userID(by.radio.User), preempted
	entry.Kind = cmp.Or(kindAt(max(e.callLevel(p.Call), p.Level)), s.kind)
	if s.ID != "" {
		entry.ID = string(entry.Event) + "/" + s.ID
	}
	e.note(entry)
}
