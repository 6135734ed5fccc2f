package edge

import (
	"maps"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/capacity"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// preempted is why the calls end that make room for a higher one.
const preempted = "a call of higher priority needs the capacity"

// place is a caller's in the line for capacity. Every pod knows every pod's.
type place struct {
	Call  device.Call `json:"call"`
	Since time.Time   `json:"since"`
	// Level is what a broadcast's caller has raised.
	Level emergency.Level `json:"level,omitempty"`
	// Admitted says that its call is starting, and so takes room before the other pods have heard of it.
	Admitted bool `json:"admitted,omitempty"`
}

// awaitRoom joins a caller to its call as soon as the system has room for that.
func (e *Edge) awaitRoom(l *leg) {
	if e.directory.System().Capacity.Calls == 0 || !e.anybodyToInvite(l) { // a call that cannot succeed needs no room
		e.joinCaller(l)
		return
	}
	e.line[l] = &place{Call: l.Call, Since: e.clock.Now()}
	if l.broadcast != nil {
		e.line[l].Level = emergency.Level(l.broadcast.Level)
	}
	if e.admit(); l.state == calling && !e.line[l].Admitted {
		l.answering.request.Respond(sip.StatusQueued, nil)
		e.announceLine()
	}
}

func (e *Edge) anybodyToInvite(l *leg) bool {
	if _, callee := l.Call.Parties(); l.Call.Private() {
		return len(e.devices.byUser[callee]) > 0
	}
	if l.Call.Broadcast() || e.isChat(l.Call) { // the one was checked with its groups, and the other needs nobody
		return true
	}
	return e.anybodyIn(l.Call.Group(), l.radio)
}

// anybodyIn reports whether a radio other than the caller's is affiliated to a group.
func (e *Edge) anybodyIn(group directory.Key, caller *radio) bool {
	for d := range e.affiliatedDevices(group) {
		if d != caller.Device {
			return true
		}
	}
	return false
}

func (e *Edge) joinCaller(l *leg) { e.join(l, call.Caller, l.answering.offer.Floor.ImplicitRequest) }

// leaveLine is for a caller who has been answered, or is gone.
func (e *Edge) leaveLine(l *leg) {
	if e.line[l] != nil {
		delete(e.line, l)
		e.announceLine()
	}
}

func (e *Edge) ownLine() *[]place {
	line := []place{}
	for _, p := range e.line {
		line = append(line, *p)
	}
	return &line
}

func (e *Edge) announceLine() { e.config.Broadcast(Message{Line: e.ownLine()}) }

// admit starts those of this pod's waiting calls whose turn it is, and gives up on those that have waited too long.
func (e *Edge) admit() {
	if len(e.line) == 0 {
		return
	}
	limits := e.directory.System().Capacity
	running, waiting := e.demand()
	admitted := capacity.Admit(limits.Calls, running, waiting)
	for l, p := range e.line {
		switch victim, ok := admitted[string(p.Call)]; {
		case p.Admitted:
		case ok || limits.Calls == 0:
			p.Admitted = true
			e.announceLine()
			if victim != "" && limits.Calls > 0 {
				e.notePreempted(device.Call(victim), l, p)
				e.config.Broadcast(Message{Preempt: device.Call(victim)})
				e.onPreempt(device.Call(victim))
			}
			e.joinCaller(l)
		case e.clock.Now().Sub(p.Since) >= limits.QueueTime:
			e.refuseCall(l, tryAgain(sip.StatusInternalServerError, "the system is at its capacity for calls"))
		}
	}
}

// demand gives the calls that take room, and those that want it.
func (e *Edge) demand() (running, waiting []capacity.Call) {
	taking := map[device.Call]place{}
	for _, p := range slices.Concat(append(slices.Collect(maps.Values(e.lines)), *e.ownLine())...) {
		if p.Admitted {
			taking[p.Call] = place{Call: p.Call, Since: e.clock.Now(), Level: p.Level} // it is about to start
		} else {
			waiting = append(waiting, e.rank(p))
		}
	}
	for name, s := range e.sessions {
		if taking[name] = (place{Call: name, Since: s.Since, Level: e.levelOfBroadcast(name)}); s.preempted {
			delete(taking, name)
		}
	}
	for _, p := range taking {
		running = append(running, e.rank(p))
	}
	return running, waiting
}

func (e *Edge) rank(p place) capacity.Call {
	name, c := p.Call, capacity.Call{Name: string(p.Call), Since: p.Since}
	caller, _ := name.Parties()
	if group := e.directory.Group(name.Group()); group != nil {
		c.Priority, c.TopOfQueue = group.Priority, group.TopOfQueue
	} else if user := e.directory.User(caller); user != nil {
		c.Priority = user.Priority
	}
	switch level := max(e.callLevel(name), p.Level); {
	case name.System():
		c.Class = capacity.System
	case level == emergency.LevelEmergency && name.Private():
		c.Class = capacity.EmergencyPrivate
	case level == emergency.LevelEmergency:
		c.Class = capacity.EmergencyGroup
	case level == emergency.LevelImminentPeril:
		c.Class = capacity.ImminentPeril
	}
	return c
}

// onPreempt ends this pod's legs in a call that has lost its room.
func (e *Edge) onPreempt(name device.Call) {
	if s := e.sessions[name]; s != nil {
		s.preempted = true
	}
	for _, l := range e.legs {
		if p := e.line[l]; l.Call == name && (p == nil || p.Admitted) {
			e.endLeg(l, preempted)
			e.endConferences(l.radio)
		}
	}
}
