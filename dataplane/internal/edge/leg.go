package edge

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/bearer"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// maxLegsPerDevice leaves room for a console that listens to many groups. It never refuses an emergency call.
const maxLegsPerDevice = device.MaxLegs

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
	// The next four are a caller's: what its call is to be, and whether its radio has a leg there already.
	private   call.Private
	broadcast *call.Broadcast
	setup     *call.Setup
	replaces  bool
	bearer    bearer.Leg
	endToEnd  *call.EndToEnd // a caller's terms, if they are that
	envelope  envelope       // to go with the next description

	answering *answer                 // the radio's INVITE, until we answer it
	unacked   *signalling.Request     // the radio's INVITE, until it acknowledges our answer
	offering  *signalling.Transaction // our INVITE, until the radio answers it
	// mustOffer asks for a re-INVITE as soon as one may be sent; backoff holds it after a collision.
	mustOffer bool
	// moving holds it too, until the new ports are in the call: the radio stops using the old ones when it comes.
	moving  bool
	backoff *loop.Timer
	timer   *loop.Timer
	seat    *loop.Timer // nil unless it is invited ahead of a reserve
	late    time.Time   // when it was invited to a running call, until it is in
	// afterAck is what may only follow the radio's ACK.
	afterAck func()
}

func newLeg(name device.Call, dialog device.Dialog) *device.Leg {
	return &device.Leg{Call: name, Dialog: dialog, SSRC: rand.Uint32(), Local: sdp.Session{ID: uint64(rand.Uint32())}}
}

func (e *Edge) addLeg(r *radio, stored *device.Leg, state legState) *leg {
	l := &leg{Leg: stored, radio: r, state: state}
	r.legs[l.Call], e.legs[l.ID()] = l, l
	e.legCount.Inc()
	return l
}

// removeLeg forgets a leg, and tells neither its radio nor its call.
func (e *Edge) removeLeg(l *leg) {
	if l.radio.legs[l.Call] == l {
		delete(l.radio.legs, l.Call)
	}
	delete(e.legs, l.ID())
	delete(e.multicast.listening, l)
	e.legCount.Dec()
	e.leaveLine(l)
	e.config.Bearers.End(l.ID())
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
	e.calls.Leave(string(l.Call), l.ID())
	e.removeLeg(l)
	if wasInvited {
		l.offering.Cancel()
		e.invitationOver(l)
	}
}

// endLeg takes a leg out of its call at once, and tells its radio in the way that its dialog's state allows.
func (e *Edge) endLeg(l *leg, why string) {
	state := l.state
	if state == ended {
		return
	}
	f := refuse(sip.StatusTemporarilyUnavailable, why)
	if l.answering != nil {
		f = cmp.Or(l.answering.refused, f)
	}
	e.refuseCall(l, f)
	if state == established {
		if l.afterAck = func() { e.sendBye(l, why) }; l.unacked == nil {
			l.afterAck()
		}
	}
}

func (e *Edge) sendBye(l *leg, why string) { e.send(l.radio, byeFor(&l.Dialog, why), nil) }

func byeFor(d *device.Dialog, why string) signalling.Outgoing {
	cause := "SIP;cause=200"
	if why == preempted {
		cause = "preemption;cause=1" // RFC 4411
	}
	reason := sip.NewHeader("Reason", cause+";text="+signalling.Quote(why))
	return signalling.Outgoing{Method: sip.BYE, Dialog: d, Headers: []sip.Header{reason}}
}

// replaceLeg lets start make a radio's new leg in a call before the old one goes, so the call is never a leg short.
func (e *Edge) replaceLeg(r *radio, name device.Call, start func()) {
	old := r.legs[name]
	delete(r.legs, name)
	start()
	if old != nil {
		e.endLeg(old, "the radio has a newer leg in this call")
	}
}

// mayStay reports whether a leg still has its right to be in its call.
func (e *Edge) mayStay(l *leg) bool {
	switch {
	case l.radio.Partners.Envoy:
		return e.envoyMayStay(l)
	case l.Call.Private():
		return e.mayStayPrivate(l)
	case l.Call.Broadcast():
		return e.mayStayInBroadcast(l)
	}
	_, member := e.directory.Member(l.Group(), l.radio.User)
	return member && l.radio.Affiliated(l.Group()) && !e.displaced(l)
}

// callGroups are all the groups whose emergency is a call's.
func (e *Edge) callGroups(name device.Call) []directory.Key { return e.ledger.Scope(name.Groups()...) }

func (e *Edge) callLevel(name device.Call) emergency.Level {
	return e.ledger.Level(e.callGroups(name)...)
}

// groupsOf is callGroups as one radio sees it: of a broadcast's groups, it knows only its own.
func (e *Edge) groupsOf(l *leg) []directory.Key {
	if l.Call.Broadcast() {
		return e.callGroups(device.Call(l.Via))
	}
	return e.callGroups(l.Call)
}

func (e *Edge) levelOf(l *leg) emergency.Level { return e.ledger.Level(e.groupsOf(l)...) }

// standing is a user's in a call. In a private one or a broadcast it is their own priority.
func (e *Edge) standing(l *leg) directory.Member {
	if l.Call.Private() || l.Call.Broadcast() {
		return directory.Member{Priority: e.directory.User(l.radio.User).Priority, ReceiveOnly: l.Call.Broadcast() && !l.Talks}
	}
	member, _ := e.directory.Member(l.Call.Group(), l.radio.User)
	return member
}

func (e *Edge) reconcileLeg(l *leg) {
	r := l.radio
	if l.state == ended { // the end of another leg may have taken it along
		return
	}
	if !e.mayStay(l) {
		e.endLeg(l, e.whyOut(l))
		return
	}
	if l.state == invited || !e.enforce(l) {
		return
	}
	if l.state == established && (l.media == nil || l.peer.IP != e.peerOf(r).IP) && !e.moveMedia(l) {
		return
	}
	if p := e.participant(l); p != l.participant {
		l.participant = p
		e.calls.Update(string(l.Call), p)
	}
	e.setBearer(l)
	e.setReception(l)
	idle := l.state == established && l.answering == nil && l.unacked == nil && l.offering == nil && !l.moving && !l.backoff.Pending()
	if idle && (l.mustOffer || l.Level != e.levelOf(l) || l.ResourcePriority != e.bearerOf(l).ResourcePriority) {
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
	l.mustOffer, l.moving = true, true
	e.join(l, call.Member, false)
	if old != nil {
		old.Close()
	}
	return true
}

func (e *Edge) peerOf(r *radio) media.Peer {
	if r.isVisitor() {
		return e.visitorsPeer(r)
	}
	b := r.Binding
	ip := b.Flow.Remote.Addr()
	return media.Peer{Device: string(r.ID()), IP: ip, NAT: b.NAT && !b.Proxied, Proxied: e.fromProxy(b.Flow)}
}

func (e *Edge) openMedia(l *leg) error {
	peer := e.peerOf(l.radio)
	opened, err := e.config.Relay.NewLeg(peer)
	if err != nil {
		e.log.Warn("a radio is left out of a call", "device", l.radio.ID(), "call", l.Call, "error", err)
		return err
	}
	l.media, l.peer = opened, peer
	return nil
}

func (e *Edge) setRemote(l *leg, remote sdp.Session) {
	l.Remote = withoutKeys(remote)
	if e.lacks(l, remote) != nil { // before it has an address, and until it has keys
		l.media.Withhold(true)
	}
	l.media.SetRemote(remoteOf(remote, l.Local))
	e.withhold(l)
	e.setBearer(l)
	e.save(l.radio)
}

func remoteOf(remote, local sdp.Session) media.Remote {
	return media.Remote{
		Audio: remote.Audio.Addr, Floor: remote.Floor.Addr, PayloadType: remote.Audio.PayloadType, Offered: local.Audio.PayloadType,
		OctetAligned: remote.Audio.OctetAligned, FloorSSRC: remote.Floor.FloorSSRC, Deaf: !remote.Audio.Direction.Receives(),
		AudioKeys: remote.Audio.Keys, FloorKeys: remote.Floor.Keys, EndToEnd: remote.Audio.EndToEnd,
	}
}

func (e *Edge) join(l *leg, role call.Role, implicitRequest bool) {
	l.participant = e.participant(l)
	e.calls.Join(call.Join{
		Call: string(l.Call), Role: role, Participant: l.participant, Media: l.media,
		ImplicitRequest: implicitRequest, OctetAligned: l.Remote.Audio.OctetAligned, Adopted: l.moving, Replaces: l.replaces,
		Private: l.private, Broadcast: l.broadcast, Setup: l.setup, EndToEnd: l.endToEnd,
	})
}

// participant is a leg's rights and rank, from the directory and the ledger. Nothing that a radio sends can raise them.
func (e *Edge) participant(l *leg) call.Participant {
	member, floor := e.standing(l), l.Remote.Floor
	p := call.Participant{
		Leg: l.ID(), MCPTTID: e.directory.User(l.radio.User).ID, SSRC: l.SSRC, Priority: member.Priority,
		Negotiated: floor.HasPriority, Queueing: floor.Queueing, ReceiveOnly: member.ReceiveOnly || !floor.Addr.IsValid() && !e.duplex(l),
		HearsOverridden: member.HearsOverridden, Level: call.Level(e.ledger.Rank(l.radio.User, l.Group())),
	}
	if floor.HasPriority {
		p.Priority = min(p.Priority, floor.Priority)
	}
	return p
}

// duplex reports whether a leg's call has no floor control.
func (e *Edge) duplex(l *leg) bool {
	if s := e.sessions[l.Call]; s != nil {
		return s.Private.Duplex
	}
	return l.private.Duplex
}

func (e *Edge) terms(l *leg) terms {
	audio, floor := l.media.Ports()
	ip, group := e.stack.Addr().Addr(), e.directory.Group(l.Call.Group())
	t := terms{audio: netip.AddrPortFrom(ip, audio), queueing: (group == nil || group.Queueing) && !l.Call.Broadcast(), member: e.standing(l)}
	if t.audioKeys, t.floorKeys = l.media.Keys(); !e.duplex(l) {
		t.floor = netip.AddrPortFrom(ip, floor)
	}
	return t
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
	return []sip.Header{
		sip.NewHeader("Contact", "<"+e.contactURI(l.radio, &l.Dialog, sessionUser+l.Session)+";gr>"+mcpttTag+icsiTag+";isfocus"),
		sip.NewHeader("Allow", signalling.Allow),
		sip.NewHeader("Supported", "timer, tdialog, norefersub"),
		e.resourcePriority(l),
	}
}

// refreshed restarts a leg's session timer.
func (e *Edge) refreshed(l *leg, timer device.SessionTimer) {
	l.Timer, l.Timer.Refreshed = timer, e.clock.Now()
	e.watchSession(l)
	e.save(l.radio)
}

func (e *Edge) watchSession(l *leg) {
	l.timer.Stop()
	l.timer = e.loop.After(e.clock.Until(timerDue(l.Timer)), func() {
		if l.Timer.RadioRefreshes {
			e.endLeg(l, "the session was not refreshed")
			return
		}
		l.mustOffer = true
		e.reconcile(l.radio)
	})
}
