package edge

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// maxLegsPerDevice leaves room for a console that listens to many groups. It never refuses an emergency call.
const maxLegsPerDevice = 128

// Resource-Priority (RFC 8101) of a call.
const (
	normalPriority    = "mcpttp.0"
	emergencyPriority = "mcpttp.15"
)

type legState uint8

const (
	calling legState = iota // the radio's INVITE awaits our answer
	invited                 // our INVITE awaits the radio's
	established
	ended
)

// leg is a radio's part in a call.
type leg struct {
	*device.Leg
	radio *radio
	state legState

	media *media.Leg // nil from adoption until the next reconcile
	peer  media.Peer
	// participant is what the call's owner was last told.
	participant call.Participant

	answering *answer                 // the radio's INVITE, until we answer it
	unacked   *signalling.Request     // the radio's INVITE, until it acknowledges our answer
	offering  *signalling.Transaction // our INVITE, until the radio answers it
	// mustOffer asks for a re-INVITE as soon as one may be sent; backoff holds it after a collision.
	mustOffer bool
	backoff   *loop.Timer
	timer     *loop.Timer
	// afterAck is what may only follow the radio's ACK.
	afterAck func()
}

func newLeg(group directory.Key, dialog device.Dialog) *device.Leg {
	return &device.Leg{Group: group, Dialog: dialog, SSRC: rand.Uint32(), Local: sdp.Session{ID: uint64(rand.Uint32())}}
}

func (e *Edge) addLeg(r *radio, stored *device.Leg, state legState) *leg {
	l := &leg{Leg: stored, radio: r, state: state}
	r.legs[l.Group], e.legs[l.ID()] = l, l
	e.legCount.Inc()
	return l
}

// removeLeg forgets a leg, and tells neither its radio nor its call.
func (e *Edge) removeLeg(l *leg) {
	if l.radio.legs[l.Group] == l {
		delete(l.radio.legs, l.Group)
	}
	delete(e.legs, l.ID())
	e.legCount.Dec()
	l.state = ended
	l.timer.Stop()
	l.backoff.Stop()
	if l.media != nil {
		l.media.Close()
	}
	e.save(l.radio)
}

// leave takes a leg out of its call, for a radio that knows of it already.
func (e *Edge) leave(l *leg) {
	if l.state == ended {
		return
	}
	wasInvited := l.state == invited
	e.calls.Leave(string(l.Group), l.ID())
	e.removeLeg(l)
	if wasInvited {
		l.offering.Cancel()
		e.invitationOver(l)
	}
}

// endLeg takes a leg out of its call at once, and tells its radio in the way that its dialog's state allows.
func (e *Edge) endLeg(l *leg, why string) {
	state := l.state
	if e.leave(l); state == ended {
		return
	}
	if a := l.answering; a != nil {
		f := refuse(sip.StatusTemporarilyUnavailable, why)
		if a.emergency != nil && *a.emergency {
			f = f.withInfo(body.Info{Emergency: body.True}) // there is no call, but the emergency stands
		}
		e.refuse(a.request, f)
	}
	if state == established {
		if l.afterAck = func() { e.sendBye(l, why) }; l.unacked == nil {
			l.afterAck()
		}
	}
}

func (e *Edge) sendBye(l *leg, why string) {
	reason := sip.NewHeader("Reason", "SIP;cause=200;text="+signalling.Quote(why))
	e.send(l.radio, signalling.Outgoing{Method: sip.BYE, Dialog: &l.Dialog, Headers: []sip.Header{reason}}, nil)
}

// replaceLeg lets start make a radio's new leg in a group before the old one goes, so the call is never a leg short.
func (e *Edge) replaceLeg(r *radio, group directory.Key, start func()) {
	old := r.legs[group]
	delete(r.legs, group)
	start()
	if old != nil {
		e.endLeg(old, "the radio has a newer leg in this call")
	}
}

func (e *Edge) reconcileLeg(l *leg) {
	r := l.radio
	if !r.Affiliated(l.Group) {
		e.endLeg(l, "the radio is no longer affiliated to the group")
		return
	}
	if l.state == invited {
		return
	}
	if l.state == established && (l.media == nil || l.peer.IP != e.peerOf(r).IP) && !e.moveMedia(l) {
		return
	}
	if p := e.participant(l); p != l.participant {
		l.participant = p
		e.calls.Update(string(l.Group), p)
	}
	idle := l.state == established && l.answering == nil && l.unacked == nil && l.offering == nil && !l.backoff.Pending()
	if idle && (l.mustOffer || l.Emergency != e.ledger.GroupInEmergency(l.Group)) {
		e.reinvite(l)
	}
}

// moveMedia gives a leg new ports on this pod: it was adopted, or its radio has another address.
func (e *Edge) moveMedia(l *leg) bool {
	old := l.media
	if err := e.openMedia(l); err != nil {
		e.endLeg(l, err.Error())
		return false
	}
	e.setRemote(l, l.Remote)
	e.join(l, call.Member, false)
	l.media.Open()
	if l.mustOffer = true; old != nil {
		old.Close()
	}
	return true
}

func (e *Edge) peerOf(r *radio) media.Peer {
	b := r.Binding
	ip := b.Flow.Remote.Addr()
	return media.Peer{Device: string(r.ID()), IP: ip, NAT: b.NAT && !b.Proxied, Proxied: e.directory.System().Trusts(ip)}
}

func (e *Edge) openMedia(l *leg) error {
	peer := e.peerOf(l.radio)
	opened, err := e.config.Relay.NewLeg(peer)
	if err != nil {
		e.log.Warn("a radio is left out of a call", "device", l.radio.ID(), "group", l.Group, "error", err)
		return err
	}
	l.media, l.peer = opened, peer
	return nil
}

func (e *Edge) setRemote(l *leg, remote sdp.Session) {
	l.Remote = remote
	l.media.SetRemote(media.Remote{
		Audio: remote.Audio.Addr, Floor: remote.Floor.Addr, PayloadType: remote.Audio.PayloadType, Offered: l.Local.Audio.PayloadType,
		OctetAligned: remote.Audio.OctetAligned, FloorSSRC: remote.Floor.FloorSSRC, Deaf: !remote.Audio.Direction.Receives(),
	})
	e.save(l.radio)
}

func (e *Edge) join(l *leg, role call.Role, implicitRequest bool) {
	l.participant = e.participant(l)
	e.calls.Join(call.Join{
		Call: string(l.Group), Role: role, Participant: l.participant, Media: l.media,
		ImplicitRequest: implicitRequest, OctetAligned: l.Remote.Audio.OctetAligned,
	})
}

// participant is a leg's rights and rank, from the directory and the ledger. Nothing that a radio sends can raise them.
func (e *Edge) participant(l *leg) call.Participant {
	member, _ := e.directory.Member(l.Group, l.radio.User)
	floor := l.Remote.Floor
	p := call.Participant{
		Leg: l.ID(), MCPTTID: e.directory.User(l.radio.User).ID, SSRC: l.SSRC, Priority: member.Priority,
		Negotiated: floor.HasPriority, Queueing: floor.Queueing, ReceiveOnly: member.ReceiveOnly || !floor.Addr.IsValid(),
	}
	if floor.HasPriority {
		p.Priority = min(p.Priority, floor.Priority)
	}
	if e.ledger.UserInEmergency(l.radio.User) {
		p.Level = call.Emergency
	}
	return p
}

func (e *Edge) terms(l *leg) terms {
	audio, floor := l.media.Ports()
	ip, group := e.stack.Addr().Addr(), e.directory.Group(l.Group)
	return terms{
		audio: netip.AddrPortFrom(ip, audio), floor: netip.AddrPortFrom(ip, floor),
		queueing: group.Queueing, member: group.Members[l.radio.User],
	}
}

// describe puts a description of ours in force. Its version rises only if it differs from the last (RFC 3264 8).
func (l *leg) describe(next sdp.Session) body.Part {
	next.ID, next.Version = l.Local.ID, l.Local.Version
	if !bytes.Equal(next.Marshal(), l.Local.Marshal()) {
		next.Version++
	}
	l.Local = next
	return body.Part{Type: body.TypeSDP, Data: next.Marshal()}
}

// sessionHeaders go in our INVITEs, and in our 200s to the radio's.
func (e *Edge) sessionHeaders(l *leg) []sip.Header {
	priority := normalPriority
	if l.Emergency {
		priority = emergencyPriority
	}
	return []sip.Header{
		sip.NewHeader("Contact", "<"+e.contactURI(l.radio, &l.Dialog, sessionUser+l.Session)+";gr>"+mcpttTag+icsiTag+";isfocus"),
		sip.NewHeader("Allow", signalling.Allow),
		sip.NewHeader("Supported", "timer, tdialog, norefersub"),
		sip.NewHeader("Resource-Priority", priority),
	}
}

// refreshed restarts a leg's session timer.
func (e *Edge) refreshed(l *leg, timer device.SessionTimer) {
	l.Timer, l.Timer.Refreshed = timer, time.Now()
	e.watchSession(l)
	e.save(l.radio)
}

func (e *Edge) watchSession(l *leg) {
	l.timer.Stop()
	l.timer = e.loop.After(time.Until(timerDue(l.Timer)), func() {
		if l.Timer.RadioRefreshes {
			e.endLeg(l, "the session was not refreshed")
			return
		}
		l.mustOffer = true
		e.reconcile(l.radio)
	})
}
