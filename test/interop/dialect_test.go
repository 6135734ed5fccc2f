package interop

import (
	"encoding/base64"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var dialects = flag.Uint64("dialects", 30, "how many spellings TestDialects tries on each transport")

// speaker is a peer that says everything in a dialect.
type speaker struct {
	*peer
	dialect dialect
	said    *[]string
}

func (sp speaker) say(m message, parts ...part) {
	sp.Helper()
	text := sp.dialect.respell(m, sp.transport, parts...)
	if *sp.said = append(*sp.said, text); m.status() != 0 {
		sp.responses.Store(transaction(m), text)
	}
	sp.sendText(text)
}

func (sp speaker) ask(status int, request message, parts ...part) message {
	sp.Helper()
	if sp.dialect.oneIn(4) { // as before RFC 3261
		request = request.with("Via: " + strings.Replace(request.header("Via"), "z9hG4bK", "", 1))
	}
	sp.say(request, parts...)
	return sp.expectFinal(status, request)
}

// toTag is not misled by a display name.
func toTag(m message) string { return find(`;tag=(\w+)$`, m.header("To")) }

// TestDialects plays one story in many spellings. Each must have the same results, and get plain answers.
func TestDialects(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		p, other := s.peer(medic, transport, 0), s.member(engine, transport, 1)
		registration := p.registration()
		p.register(registration.with("Call-ID: first"))
		var said []string
		defer func() {
			if s.Failed() {
				s.Logf("in this dialect was said:\n%s", strings.Join(said, "\n=====\n"))
			}
		}()
		for seed := uint64(0); seed < *dialects && !s.Failed(); seed++ {
			d := newDialect(2*seed + uint64(strings.Count(transport, tcp)))
			said = []string{fmt.Sprint("seed ", seed)}
			sp, partner := speaker{p, d, &said}, speaker{other, d, &said}
			registration = sp.registers(registration)
			sp.affiliates()
			sp.alerts(other)
			sp.calls(partner)
			p.inbox.discard()
			other.inbox.discard()
		}
		plainLine := regexp.MustCompile(`^[A-Z][-A-Za-z]+: \S[^\t\r\n]*$`)
		for _, m := range append(p.inbox.all(), other.inbox.all()...) {
			for _, line := range m.headers {
				if !plainLine.MatchString(line) {
					s.Fatalf("the server has sent the line %q in\n%s", line, m)
				}
			}
		}
	})
}

func (sp speaker) registers(last message) message {
	sp.Helper()
	request := sp.again(last).without("Authorization")
	request = sp.authorized(request, sp.ask(401, request), sp.dialect.pick("MD5", "SHA-256"))
	ok := sp.ask(200, request)
	if contacts := ok.values("Contact"); len(contacts) != 1 || param(contacts[0], "expires") != "600" {
		sp.Errorf("want the one binding, for 600 s, got %q", contacts)
	}
	return request
}

func (sp speaker) affiliates() {
	sp.Helper()
	self := sp.id(sp.user)
	sp.ask(200, sp.affiliation(), sp.info(self), sp.presence(self))
	subscribe := sp.subscription(forever)
	ok := sp.ask(200, subscribe, sp.info(self))
	sp.equal("the subscription's Expires", ok.header("Expires"), forever)
	notify := func() string {
		return sp.inbox.take(sp, "NOTIFY", func(m message) bool {
			return m.method() == "NOTIFY" && m.header("Call-ID") == subscribe.header("Call-ID")
		}).part(typePresence)
	}
	sp.equal("the group before", param(notify(), "group"), "")

	const pid = "Zoë-1"
	sp.ask(200, sp.affiliation(), sp.info(self), sp.presence(self, sp.group).replace("</presence>", "<m:p-id>"+pid+"</m:p-id></presence>"))
	state := notify()
	sp.equal("p-id", textOf(state, "p-id"), pid)
	sp.equal("the group", param(state, "group"), sp.group)
	sp.ask(200, sp.again(subscribe).with("To: <"+psi+">;tag="+toTag(ok), "Expires: 0"))
}

func (sp speaker) alerts(other *peer) {
	sp.Helper()
	for _, on := range []bool{true, false} {
		sp.ask(200, sp.request("MESSAGE"), sp.info(sp.group, indicator("alert-ind", on)), location("4473924", "93206"))
		sp.await("MESSAGE", "alert-ind-rcvd", "true", "alert-ind", fmt.Sprint(on), "mcptt-client-id", sp.clientID)
		notice := other.await("MESSAGE", "alert-ind", fmt.Sprint(on), "mcptt-calling-user-id", sp.id(sp.user), "mcptt-calling-group-id", sp.group)
		if where := notice.part(typeLocation); on {
			sp.equal("the location", textOf(where, "latitude")+" "+textOf(where, "longitude"), "4473924 93206")
		}
	}
}

func (sp speaker) calls(other speaker) {
	sp.Helper()
	invite := sp.invite("Session-Expires: 120;refresher=uac")
	sp.say(invite, sp.sdp(""), sp.callInfo(indicator("alert-ind", false)))
	invitation := other.await("INVITE", "session-type", "prearranged", "mcptt-calling-user-id", sp.id(sp.user))
	answer := other.response(invitation, "200 OK").with(other.contact())
	other.say(answer, other.sdp(""))
	sp.equal("the tag in the ACK", toTag(other.await("ACK")), other.user)

	ok := sp.expectFinal(200, invite)
	sp.equal("Session-Expires", ok.header("Session-Expires"), "120;refresher=uac")
	sp.equal("the speech", find(`m=audio \d+ (.*)\r`, ok.part(typeSDP)), "RTP/AVP 96")
	sp.equal("the floor", find(`a=fmtp:MCPTT (.*)\r`, ok.part(typeSDP)), "mc_queueing;mc_priority=100")
	leg := sp.dialogOf(ok)
	leg.local, leg.remote = invite.header("From"), "<"+psi+">;tag="+toTag(ok)
	sp.say(leg.next("ACK"))
	sp.ask(200, leg.next("BYE"))
	sp.equal("where the BYE goes", strings.Split(other.await("BYE").uri(), ";")[0], "sip:"+other.user+"@"+other.addr())
}

// It uses the second pod, since TestBadInput counts what the first one drops.
func TestBodiesBeyondTheLimits(t *testing.T) {
	s := newSite(t)
	p := s.member(medic, tcp, 1)
	info := p.info(s.group, indicator("alert-ind", true))
	nested := info
	for depth := range 4 {
		boundary := fmt.Sprint("level", depth)
		nested.text = fmt.Sprintf("--%s\r\nContent-Type: %s\r\n\r\n%s\r\n--%[1]s--", boundary, nested.contentType, nested.text)
		nested.contentType = "multipart/mixed;boundary=" + boundary
	}
	alert := func(parts ...part) message { return p.request("MESSAGE").carrying(parts...) }
	for cause, request := range map[string]message{
		"nested more than 3 deep":  alert(nested),
		"more than 16 m= lines":    p.invite().carrying(part{typeSDP, p.sdp("").text + strings.Repeat("m=video 0 RTP/AVP 31\r\n", 16)}, p.callInfo()),
		"more than 16 parts":       alert(slices.Repeat([]part{info}, 17)...),
		"nested more than 32 deep": alert(info.replace("<mcptt-Params>", strings.Repeat("<a>", 32))),
	} {
		if warning := p.expect(413, request).header("Warning"); !strings.Contains(warning, cause) {
			s.Errorf("the Warning is %s, want %q in it", warning, cause)
		}
	}
	p.expect(413, alert(part{typeInfo, compress("gzip", info.text+strings.Repeat(" ", 1<<20))}).with("Content-Encoding: gzip"))
	p.expect(413, alert(info).with("Contact: <sip:a@b>"+strings.Repeat(";a", 101)))
	s.equal("Unsupported", p.expect(420, alert(info).with("Require: one, timer, two")).header("Unsupported"), "one,two")
	s.equal("Accept-Encoding", p.expect(415, alert(info).with("Content-Encoding: br")).header("Accept-Encoding"), "gzip, deflate, identity")
	p.expect(200, alert(slices.Repeat([]part{info}, 16)...))
}

// RFC 3261 8.1.3.5.
func TestPhoneIsOfferedSDPAlone(t *testing.T) {
	s := newSite(t)
	caller, phone := s.member(medic, udp, 0), s.peer(engine, udp, 1)
	phone.register(phone.registration().with("Contact: <sip:phone@" + phone.addr() + ">"))
	s.awaitUser(engine, "registered", func(u userStatus) bool { return u.Registered })
	invite := caller.privateInvite(resourceList(s.id(engine)))
	caller.send(invite)
	phone.send(phone.response(phone.await("INVITE"), "415 Unsupported Media Type"))
	plain := phone.await("INVITE")
	s.equal("the caller", find(`<(.*)>`, plain.header("From")), s.id(medic))
	phone.accept(plain, "Require: timer", "Session-Expires: 2;refresher=uac")
	d := caller.dialogOf(caller.expectFinal(200, invite))
	d.ack()
	refresh := phone.await("INVITE")
	phone.accept(refresh)
	for _, m := range []message{plain, refresh} {
		s.equal("Content-Type", m.header("Content-Type"), typeSDP)
		s.equal("octet-align", find(`octet-align=(\d)`, m.body), "1")
	}
	d.hangUp()

	// It is asked twice, and no more.
	invite = caller.privateInvite(resourceList(s.id(engine)))
	caller.send(invite)
	for range 2 {
		phone.send(phone.response(phone.await("INVITE"), "488 Not Acceptable Here"))
	}
	caller.expectFinal(488, invite)
}

// An edge proxy rewrites the addresses that it sees. Any other would aim our media at a third party.
func TestSDPThatAProxyCannotSeeIsNotBelieved(t *testing.T) {
	s := newSite(t)
	p, caller := s.peerAt(trustedProxy, medic, udp, 0), s.member(engine, udp, 0)
	offer := p.sdp("")
	zipped := part{typeSDP, compress("gzip", offer.text)}
	inBase64 := part{typeSDP + "\r\nContent-Transfer-Encoding: base64", base64.StdEncoding.EncodeToString([]byte(offer.text))}
	for _, invite := range []message{
		p.invite().carrying(zipped).with("Content-Encoding: gzip"),
		p.invite().carrying(inBase64, p.callInfo()),
		p.invite().carrying(part{"a/b", "\x00"}, offer, p.callInfo()),
	} {
		s.equal("Accept-Encoding", p.expect(415, invite.without("P-Asserted-Identity")).header("Accept-Encoding"), "identity")
	}
	p.expect(401, p.invite().carrying(offer, p.callInfo(), part{"a/b", "\x00"}).without("P-Asserted-Identity"))
	p.expect(404, p.invite().carrying(inBase64, p.callInfo()).with("P-Asserted-Identity: <"+s.id(medic)+">")) // it is not registered

	p.expect(200, p.registration().with("P-Asserted-Identity: <"+s.id(medic)+">"))
	caller.send(caller.privateInvite(resourceList(s.id(medic))))
	p.send(p.response(p.await("INVITE"), "200 OK").with("Contact: <sip:" + p.addr() + ">").carrying(zipped).with("Content-Encoding: gzip"))
	p.await("BYE")
}
