package edge

import (
	"strconv"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/bearer"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// priorityNamespace starts a Resource-Priority (RFC 8101).
const priorityNamespace = "mcpttp."

// bearerLevel is the call's level, or the user's own emergency state if that is higher.
// A system call has the highest.
func (e *Edge) bearerLevel(user directory.Key, name device.Call) emergency.Level {
	if name.System() {
		return emergency.LevelEmergency
	}
	return max(e.callLevel(name), e.ledger.Rank(user, name.Group()))
}

// legLevel is bearerLevel for a leg, which in a broadcast has the level of its own group.
func (e *Edge) legLevel(l *leg) emergency.Level {
	if l.Call.Broadcast() && !l.Call.System() {
		return max(e.levelOfBroadcast(l.Call), e.bearerLevel(l.radio.User, device.Call(l.Via)))
	}
	return e.bearerLevel(l.radio.User, l.Call)
}

func (e *Edge) bearerOf(l *leg) directory.Bearer {
	bearers := e.directory.System().Bearers
	return [...]directory.Bearer{bearers.Normal, bearers.ImminentPeril, bearers.Emergency}[e.legLevel(l)]
}

// resourcePriority gives the header that tells a radio its leg's priority, and notes that it has been told.
func (e *Edge) resourcePriority(l *leg) sip.Header {
	l.ResourcePriority = e.bearerOf(l).ResourcePriority
	return sip.NewHeader("Resource-Priority", priorityNamespace+strconv.Itoa(int(l.ResourcePriority)))
}

// setBearer asks the network for a leg's priority, by marking its packets and through the policy function. Neither
// waits for the radio, nor is waited for.
func (e *Edge) setBearer(l *leg) {
	level, priority := e.legLevel(l), e.bearerOf(l)
	if l.media.SetDSCP(priority.DSCP); !l.radio.isVisitor() { // its own system sees to its network
		e.askForBearer(l.Leg, &l.bearer, e.terms(l), level, priority)
	}
}

// askForBearer tells the policy function what a leg needs, unless that is what it was last asked.
func (e *Edge) askForBearer(l *device.Leg, asked *bearer.Leg, local terms, level emergency.Level, priority directory.Bearer) {
	want := bearer.Leg{
		UE: l.Remote.Audio.Addr.Addr(), Audio: bearer.Flow{Local: local.audio, Remote: l.Remote.Audio.Addr},
		ResourcePriority: priority.ResourcePriority, MayPreempt: level > emergency.LevelNormal, Preemptable: level < emergency.LevelEmergency,
	}
	if l.Remote.Floor.Addr.IsValid() {
		want.Floor = bearer.Flow{Local: local.floor, Remote: l.Remote.Floor.Addr}
	}
	if want != *asked && !want.UE.IsUnspecified() { // a radio on hold keeps what it has
		*asked = want
		e.config.Bearers.Set(l.ID(), want)
	}
}

// BearerCreated keeps a leg's application session with the leg, for a pod that adopts it.
func (e *Edge) BearerCreated(leg, resource string) {
	e.loop.Post(func() {
		if l := e.legs[leg]; l != nil {
			l.Bearer = resource
			e.save(l.radio)
		} else if s := e.partners.sides[leg]; s != nil {
			s.Bearer = resource
			e.save(s.gateway.radio)
		}
	})
}
