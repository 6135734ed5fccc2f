package interop

import (
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// wasSentNoRequest fails if the server has sent the peer anything but answers. The OPTIONS comes back after what was before.
func (p *peer) wasSentNoRequest() {
	p.Helper()
	p.expect(200, p.request("OPTIONS"))
	if i := slices.IndexFunc(p.inbox.all(), func(m message) bool { return m.status() == 0 }); i >= 0 {
		p.Errorf("%s at %s was sent\n%s", p.user, p.addr(), p.inbox.all()[i])
	}
}

func TestAnothersClientIDNamesNoDeviceOfTheirs(t *testing.T) {
	s := newSite(t)
	victim, watcher := s.member(dispatch, udp, 1), s.radio(engine, 0)
	etag := victim.expect(200, victim.affiliation(s.group)).header("SIP-ETag")
	victim.expect(200, victim.alert(true, location("1000000", "1000000")))
	s.awaitAlerts(dispatch)
	where := func(g groupStatus) string { return g.Alerts[0].Location.Latitude }
	var before string
	s.awaitGroup("a location", func(g groupStatus) bool { before = where(g); return true })

	p := s.peer(medic, udp, 0)
	p.clientID = victim.clientID
	registration := p.registration().with(victim.contact()).carrying(victim.info(s.id(dispatch)))
	if listed := p.register(registration).values("Contact"); len(listed) != 1 {
		t.Errorf("the bindings are %q", listed)
	}
	p.expect(412, p.affiliation().with("SIP-If-Match: "+etag, "Expires: 0"))
	p.expect(200, p.affiliation().carrying(p.info(s.id(medic)), victim.presence(s.id(medic))))
	p.expect(403, p.request("PUBLISH", "Event: poc-settings", "Expires: 0").carrying(victim.info(s.id(dispatch))))
	p.expect(200, p.request("MESSAGE").carrying(victim.info(s.id(dispatch), uriElement("mcptt-calling-user-id", s.id(dispatch))), location("2000000", "2000000")))
	p.expect(200, p.alert(false)) // it cancels the sender's own, who has none
	p.expect(403, p.regroup("create", s.id("incident"), groupsForRegroup(s.group)))
	s.equal("logging all off", p.tries(p.registration().with("Contact: *", "Expires: 0"), password(medic)).start, "SIP/2.0 200 OK")

	_, err := watcher.Alert(s.patience(), s.group, nil) // status has all the rest once it has this
	s.must(err)
	s.awaitAlerts(dispatch, engine)
	s.awaitGroup("the first location", func(g groupStatus) bool { return where(g) == before })
	if !victim.affiliated() {
		t.Error("the victim lost the affiliation")
	}
}

// A client with no ID is known by its Contact, which status shows.
func TestAPasswordInAURIIsNotKept(t *testing.T) {
	p := newSite(t).peer(medic, udp, 0)
	p.register(p.registration().with("Contact: <sip:medic:" + password(medic) + "@" + p.addr() + ">"))
	p.awaitUser(medic, "the device", func(u userStatus) bool {
		return len(u.Devices) == 1 && u.Devices[0].ClientID == "sip:medic@"+p.addr() && u.Devices[0].Credential == "Password"
	})
}

func TestAPrivateCallNamesItsRealCaller(t *testing.T) {
	s := newSite(t)
	p, callee, boss := s.member(medic, udp, 0), s.member(engine, udp, 1), s.id(dispatch)
	s.awaitUser(engine, "registered", func(u userStatus) bool { return u.Registered })
	invite := p.privateInvite(resourceList(s.id(engine)), uriElement("mcptt-calling-user-id", boss), uriElement("originated-by", boss)).with(
		`From: "dispatch" <`+s.id(medic)+`>;tag=1`, "To: <"+boss+">", "Contact: <"+boss+">", "P-Preferred-Identity: <"+boss+">", "Referred-By: <"+boss+">")
	p.send(invite)
	invitation := callee.await("INVITE")
	if invitation.info("mcptt-calling-user-id") != s.id(medic) || strings.Contains(invitation.String(), dispatch) {
		t.Errorf("a claim was passed on:\n%s", invitation)
	}
	callee.send(callee.response(invitation, "486 Busy Here"))
	p.expectFinal(486, invite)
}

func TestADialogIsOnlyItsRadios(t *testing.T) {
	s := newSite(t)
	owner, insider, other := s.member(medic, udp, 0), s.member(dispatch, udp, 1), s.radio(engine, 1)
	subscription := owner.subscription("600")
	subscribed := owner.expect(200, subscription)
	d := owner.dial(owner.invite())
	call, own := s.answered(other), insider.accept(insider.await("INVITE"))
	insider.expect(200, insider.request("SUBSCRIBE", insider.contact(), "Event: conference", "Expires: 0").carrying(insider.info(s.group)))
	insider.await("NOTIFY")

	// What the server makes up has 100 bits, and no other participant is told of it.
	for _, secret := range []string{param(d.remote, "tag"), param(subscribed.header("To"), "tag"), owner.await("NOTIFY").branch()} {
		token := find(`([a-z2-7]{20})$`, secret)
		if token == "" || slices.ContainsFunc(insider.inbox.all(), func(m message) bool { return strings.Contains(m.String(), token) }) {
			t.Errorf("%q is no secret", secret)
		}
	}

	refresh := owner.again(subscription).with("To: "+subscribed.header("To"), "Expires: 0")
	proxy := s.peerAt(trustedProxy, dispatch, udp, 0)
	for _, request := range []message{d.next("BYE"), d.upgrade(true), d.next("UPDATE").carrying(insider.sdp("")), d.next("INFO"), refresh} {
		request = request.with("CSeq: 500 " + request.method())
		insider.expect(481, request.with(insider.via(), "To: <"+psi+">;tag=guessed"))
		insider.expect(481, request.with(insider.via(), "To: "+own.remote))
		// Even who has overheard it all has only a password of their own, and a proxy's word only for their own name.
		s.equal("a "+request.method(), insider.tries(request.with(insider.via()), password(dispatch)).warning(), "101")
		proxy.expect(481, request.with(proxy.via(), "P-Asserted-Identity: <"+s.id(dispatch)+">"))
	}
	owner.hear(call)
	d.reinvite(d.next("INVITE").carrying(d.sdp(""))) // nothing has moved its CSeq
	owner.expect(200, refresh.with(owner.via()))
	s.awaitAlerts()
}

func TestATransactionIsOnlyItsRadios(t *testing.T) {
	s := newSite(t)
	caller, callee, stranger := s.member(medic, udp, 0), s.member(engine, udp, 0), s.peer(outsider, udp, 0)
	invite := caller.invite()
	caller.send(invite)
	invitation := callee.await("INVITE")

	stranger.expect(481, sibling(invite, "CANCEL"))
	for _, status := range []string{"603 Decline", "200 OK"} { // with all but the end of the branch
		forged := stranger.response(invitation, status).with(stranger.contact()).carrying(stranger.sdp(""))
		branch := invitation.branch()
		stranger.send(forged.with("Via: " + strings.Replace(invitation.header("Via"), branch, branch[:len(branch)-1]+"0", 1)))
	}
	stranger.wasSentNoRequest()
	callee.accept(invitation)
	ok := caller.expectFinal(200, invite)

	d := caller.dialogOf(ok)
	stranger.send(d.next("ACK", stranger.via(), "To: <"+psi+">;tag=guessed"))
	caller.expectFinal(200, invite) // it is repeated until the caller's own ACK
	d.ack()
	s.awaitParticipants(2)
}

func TestNoHeaderAimsTheServerAtAThirdParty(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		// Not even at a trusted proxy's address, unless a trusted proxy says so.
		p, third, caller := s.peer(medic, transport, 0), s.peerAt(trustedProxy, outsider, udp, 0), s.radio(engine, 1)
		route := "<sip:" + third.addr() + ";lr;transport=udp>"
		aimed := []string{"Contact: <sip:medic@" + third.addr() + ";transport=udp>", "Path: " + route, "Record-Route: " + route, "Route: " + route}
		via := "Via: SIP/2.0/" + transport + " " + third.addr() + ";maddr=" + trustedProxy + ";received=" + trustedProxy + ";branch=z9hG4bKaimed"
		p.register(p.registration().with(aimed...).with(via))
		for _, request := range []message{p.affiliation(s.group), p.subscription("600").with(aimed...), p.alert(true).with(aimed...)} {
			s.equal("the answer to "+request.method(), p.tries(request, password(medic)).start, "SIP/2.0 200 OK")
		}
		p.await("NOTIFY")
		p.await("MESSAGE", "alert-ind-rcvd", "true")
		s.event(caller, radio.Is(radio.Notice))
		s.radio(dispatch, 1) // who answers by itself
		call := s.call(caller)
		p.accept(p.await("INVITE"), aimed...)
		s.must(call.HangUp(s.patience()))
		third.wasSentNoRequest()
		if got := third.inbox.all(); len(got) != 1 {
			s.Errorf("the third party was sent %v", got)
		}
	})
}
