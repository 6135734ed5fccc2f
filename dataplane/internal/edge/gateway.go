package edge

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"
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

// gatewayRingTime outlasts a private call's ringing after the longest wait for capacity.
const gatewayRingTime = 3*time.Minute + 10*time.Second

// gateway is a radio's part in a call that a partner controls: two dialogs back to back, and a bridge for their media.
// Each dialog is refreshed and moved by itself. Only what concerns the call is passed from one to the other.
type gateway struct {
	*device.PartnerCall
	radio     *radio
	near, far *side         // the radio's, and the partner's
	bridge    *media.Bridge // nil from adoption until the next reconcile
	peer      media.Peer
	bearer    bearer.Leg
	ringing   *loop.Timer
}

func (e *Edge) addGateway(r *radio, stored *device.PartnerCall, near, far legState) *gateway {
	g := &gateway{PartnerCall: stored, radio: r}
	g.near, g.far = &side{Leg: &stored.Radio, gateway: g, state: near}, &side{Leg: &stored.Partner, gateway: g, state: far}
	e.partners.sides[g.near.ID()], e.partners.sides[g.far.ID()] = g.near, g.far
	r.gateways, e.partners.involved[r] = append(r.gateways, g), struct{}{}
	e.legCount.Inc()
	return g
}

func (g *gateway) sides() []*side { return []*side{g.near, g.far} }

func (e *Edge) farEnd(g *gateway) destination {
	return destination{e.partnerOf(g.With), g.With, g.Private}
}

// callAbroad takes a radio's INVITE to the partner that has the group or the called user.
func (e *Edge) callAbroad(req *request, to destination) *refusal {
	r := req.radio
	a, f := e.readFirstInvite(req, r)
	if f == nil {
		f = e.testCallAbroad(req, to)
	}
	if f != nil {
		return f
	}
	p := &passing{answer: a, headers: append(e.serviceHeaders(), req.GetHeaders("Resource-Priority")...)}
	if to.private {
		if f := p.commence(req, to); f != nil {
			return f
		}
	}
	if p.hops, p.settle, f = e.errandAbroad(req, to); f != nil {
		return f
	}
	if p.bodies = e.upward(req, to); to.private {
		p.bodies = append(p.bodies, body.ResourceList(string(to.key)))
	}
	stored := newPartnerCall(to, req.Dialog(r.Binding.Contact), e.partnerDialog(to.partner))
	g := e.addGateway(r, stored, calling, invited)
	e.beginGateway(req, g.near, p)
	return nil
}

func newPartnerCall(with destination, radio, partner device.Dialog) *device.PartnerCall {
	c := &device.PartnerCall{With: with.key, Private: with.private, Radio: *newLeg("", radio), Partner: *newLeg("", partner)}
	c.Radio.Session = signalling.NewToken()
	return c
}

func (e *Edge) readFirstInvite(req *request, r *radio) (*answer, *refusal) {
	a, f := readInvite(req)
	switch {
	case f != nil:
	case a.offer == nil:
		f = refuse(sip.StatusNotAcceptableHere, "the INVITE has no SDP offer")
	case len(r.legs)+len(r.gateways) >= maxLegsPerDevice && !raises(req.info), len(r.gateways) >= 2*maxLegsPerDevice:
		f = tooManyCalls
	}
	return a, f
}

// commence holds a private call to the caller's permissions, which the partner does not know.
func (p *passing) commence(req *request, to destination) *refusal {
	mode, f := commencement(req)
	switch {
	case !to.partner.PrivateCalls:
		return noPartnerCalls
	case req.info.ImminentPeril == body.True:
		return perilInPrivate
	case mode != "":
		p.headers = append(p.headers, answerMode(req.radio, call.Private{On: true, AnswerMode: mode}))
	}
	return f
}

// onPartnersInvite invites a radio to a call that a partner controls.
func (e *Edge) onPartnersInvite(req *request, r *radio, from destination) *refusal {
	a, f := e.readFirstInvite(req, r)
	if f != nil {
		return f
	}
	p := &passing{answer: a, bodies: e.downward(req, r, from)}
	if p.hops, f = hopsLeft(req); f != nil {
		return f
	}
	private := call.Private{On: from.private}
	if asked, _ := signalling.Cut(signalling.Header(req, "answer-mode"), ""); asked == "manual" && from.private {
		private.AnswerMode = answerManual // a partner may have a call ring, but opens no microphone
	}
	p.headers = append(e.serviceHeaders(), answerMode(r, private))
	stored := newPartnerCall(from, signalling.NewDialog(e.psi(), r.Binding), req.Dialog(from.partner.PSI))
	g := e.addGateway(r, stored, invited, calling)
	g.notePriority(req)
	e.beginGateway(req, g.far, p)
	return nil
}

func (e *Edge) beginGateway(req *request, from *side, p *passing) {
	g := from.gateway
	if f := e.vetGateway(req, from, p); f != nil {
		e.deny(req, f)
		e.endGateway(g, f.warning)
		return
	}
	from.answering = p
	req.OnCancel = func() { e.endGateway(g, "the caller gave up") }
	req.Respond(sip.StatusTrying, nil)
	if err := e.openBridge(g); err != nil {
		e.endGateway(g, err.Error())
		return
	}
	e.setSide(from, *p.offer)
	g.ringing = e.loop.After(gatewayRingTime, func() { e.endGateway(g, "nobody answered") })
	e.advance(g)
}

func (e *Edge) openBridge(g *gateway) error {
	peer, far := e.peerOf(g.radio), e.flowToPartner(e.partnerOf(g.With), &g.far.Dialog)
	bridge, err := e.config.Relay.NewBridge(peer, far.Remote.Addr(), g.far.SSRC)
	if err != nil {
		e.log.Warn("a radio is left out of a partner's call", "device", g.radio.ID(), "with", g.With, "error", err)
		return err
	}
	g.bridge, g.peer = bridge, peer
	return nil
}

func (s *side) media() *media.Leg {
	if s.isNear() {
		return s.gateway.bridge.Radio
	}
	return s.gateway.bridge.Partner
}

// setSide takes the description of a side's far end.
func (e *Edge) setSide(s *side, remote sdp.Session) {
	s.Remote = withoutKeys(remote)
	s.gateway.bridge.SetRemote(s.media(), remoteOf(remote, s.Local))
	e.save(s.gateway.radio)
}

// sideTerms are those of one side, with the floor's parameters that the other has agreed to.
func (e *Edge) sideTerms(s *side, like sdp.Floor) terms {
	audio, floor := s.media().Ports()
	ip := e.stack.Addr().Addr()
	t := terms{audio: netip.AddrPortFrom(ip, audio), queueing: like.Queueing, member: directory.Member{Priority: like.Priority, ReceiveOnly: !like.HasPriority}}
	if t.audioKeys, t.floorKeys = s.media().Keys(); like.Addr.IsValid() {
		t.floor = netip.AddrPortFrom(ip, floor)
	}
	return t
}

// notePriority keeps the Resource-Priority that the partner has given the call.
func (g *gateway) notePriority(msg signalling.Headers) {
	for _, value := range signalling.List(msg, "resource-priority") {
		text, ours := strings.CutPrefix(strings.ToLower(value), priorityNamespace)
		if n, err := strconv.ParseUint(text, 10, 4); ours && err == nil {
			g.far.ResourcePriority = uint8(n)
		}
	}
}

// gatewayLevel is that of the partner's priority on our own scale, or the user's own emergency state if that is higher.
func (e *Edge) gatewayLevel(g *gateway) (emergency.Level, directory.Bearer) {
	switch bearers := e.directory.System().Bearers; {
	case g.far.ResourcePriority >= bearers.Emergency.ResourcePriority || e.ledger.UserInEmergency(g.radio.User):
		return emergency.LevelEmergency, bearers.Emergency
	case g.far.ResourcePriority >= bearers.ImminentPeril.ResourcePriority:
		return emergency.LevelImminentPeril, bearers.ImminentPeril
	default:
		return emergency.LevelNormal, bearers.Normal
	}
}

func (e *Edge) mayStayAbroad(g *gateway) bool {
	switch p := e.partnerOf(g.With); {
	case p == nil:
		return false
	case g.Private:
		return p.PrivateCalls && (!g.Outgoing || e.directory.User(g.radio.User).Permissions.Has(directory.PrivateCall))
	default: // whether a caller is affiliated is for the partner to say
		return p.Offers(g.With) && (g.near.state == calling || g.radio.Partners.Affiliation(g.With) != nil)
	}
}

func (e *Edge) reconcileGateway(g *gateway) {
	switch {
	case g.near.state == ended:
		return
	case !e.mayStayAbroad(g):
		e.endGateway(g, "the radio is no longer affiliated, or its user no longer allowed")
		return
	case !e.enforceAbroad(g):
		return
	case g.established() && (g.bridge == nil || g.peer.IP != e.peerOf(g.radio).IP) && !e.moveBridge(g):
		return
	}
	if g.established() {
		level, priority := e.gatewayLevel(g)
		g.near.mustOffer = g.near.mustOffer || g.near.ResourcePriority != priority.ResourcePriority
		g.bridge.Radio.SetDSCP(priority.DSCP)
		g.bridge.Partner.SetDSCP(priority.DSCP)
		e.askForBearer(g.near.Leg, &g.bearer, e.sideTerms(g.near, g.near.Local.Floor), level, priority)
	}
	e.advance(g)
}

func (g *gateway) established() bool {
	return g.near.state == established && g.far.state == established
}

// moveBridge gives a call new ports on this pod: it was adopted, or its radio has another address.
func (e *Edge) moveBridge(g *gateway) bool {
	old := g.bridge
	if err := e.openBridge(g); err != nil {
		e.endGateway(g, err.Error())
		return false
	}
	for _, s := range g.sides() {
		e.setSide(s, s.Remote)
		s.mustOffer = true
	}
	e.advance(g)
	if g.bridge.Open(); old != nil {
		old.Close()
	}
	return true
}

// endGateway ends both dialogs, each in the way that its state allows.
func (e *Edge) endGateway(g *gateway, why string) {
	if g.near.state == ended {
		return
	}
	for _, s := range g.sides() {
		if p := s.answering; p != nil {
			e.refuse(p.request, refuse(sip.StatusTemporarilyUnavailable, why))
		}
		switch {
		case s.state == invited && s.offering != nil:
			s.offering.Cancel()
		case s.state == established && !s.hungUp:
			s.onceAcknowledged(func() { e.sendOn(s, byeFor(&s.Dialog, why), nil) })
		}
	}
	e.config.Bearers.End(g.near.ID())
	if e.removeGateway(g); g.bridge != nil {
		g.bridge.Close()
	}
	g.radio.Partners.Calls = slices.DeleteFunc(slices.Clone(g.radio.Partners.Calls), func(c *device.PartnerCall) bool { return c == g.PartnerCall })
	e.save(g.radio)
}

func (e *Edge) removeGateway(g *gateway) {
	for _, s := range g.sides() {
		s.state, s.answering = ended, nil
		s.timer.Stop()
		s.backoff.Stop()
		delete(e.partners.sides, s.ID())
	}
	g.ringing.Stop()
	g.radio.gateways = slices.DeleteFunc(g.radio.gateways, func(other *gateway) bool { return other == g })
	e.legCount.Dec()
}
