package edge

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// A visitor is invited like any radio, unless its partner is down or wants its members only told of a call.

// joinWithin is how long a call is held open for a visitor that was told of it.
const joinWithin = 10 * time.Second

// visitorsOf are the devices of a group's members at partners, on all pods. A call waits for none whose partner is down.
func (e *Edge) visitorsOf(group directory.Key) (devices []*device.Device) {
	if g := e.directory.Group(group); g == nil || len(g.Visitors) == 0 {
		return nil
	}
	for d := range e.devices.visitors {
		if !d.Affiliated(group) {
			continue
		}
		if p := e.partnerOf(d.User); p != nil && !e.linkTo(p).down {
			devices = append(devices, d)
		}
	}
	return devices
}

// visitorsPeer is how a visitor's media is known: by its SDP, as the partner's media need not come from where its SIP does.
func (e *Edge) visitorsPeer(r *radio) media.Peer {
	peer := media.Peer{Device: string(r.ID()), IP: r.Binding.Flow.Remote.Addr(), Proxied: true, Partner: true}
	if p := e.partnerOf(r.User); p != nil && r.Partners.Envoy { // both systems share ports among legs, so these must not
		peer.Device, peer.Controls = "partner "+p.Name, r.Partners.Talks
	}
	return peer
}

// spared reports whether a visitor is to get no invitation. It tells one that joins by late entry of the call instead.
func (e *Edge) spared(r *radio, s *session) bool {
	if !r.isVisitor() || r.Partners.Envoy {
		return false
	}
	p, name := e.partnerOf(r.User), device.Call(s.Call)
	switch {
	case name.System():
		return true
	case e.callLevel(name) > emergency.LevelNormal: // the probes may be wrong
		return false
	case e.linkTo(p).down:
		return true
	case p.Notify && s.Broadcast == nil:
		e.tellOfCall(r, s)
		return true
	}
	return false
}

func (e *Edge) tellOfCall(r *radio, s *session) {
	name := device.Call(s.Call)
	// An invitation that is never answered holds the call open, as its caller may be alone in it until the visitor joins.
	held := &leg{Leg: &device.Leg{Call: name, Session: s.ID}, radio: r, state: ended}
	s.invited[held] = struct{}{}
	held.timer = e.loop.After(joinWithin, func() { e.invitationOver(held) })
	info := body.Info{SessionType: e.sessionType(name), RequestURI: e.userID(r.User), CallingUserID: s.Initiator, CallingGroupID: e.groupID(name.Group())}
	e.sendMessage(r, body.Parts{info.Part()}, func(res *sip.Response) {
		if res.IsSuccess() {
			e.reached(held)
		} else {
			e.invitationOver(held)
		}
	})
}

// summonVisitor invites a visitor that was only told of a call, once that has become an emergency or a peril.
func (e *Edge) summonVisitor(r *radio) {
	if p := e.partnerOf(r.User); !p.Notify {
		return
	}
	for _, group := range r.Affiliations {
		name := device.Call(group)
		standing := e.ledger.Group(group).Of(emergency.Emergency, emergency.ImminentPeril)
		if s := e.sessions[name]; s != nil && len(standing) > 0 && s.asked[r] != standing[0].ID {
			s.asked[r] = standing[0].ID
			e.inviteTo(s, r)
		}
	}
}
