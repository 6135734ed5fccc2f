package interop

import (
	"crypto/rand"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

func TestOptions(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		p := s.peer(medic, transport, 0)
		request := p.request("OPTIONS")
		ok := p.expect(200, request)
		for header, wanted := range map[string][]string{
			"Allow":     {"INVITE", "ACK", "BYE", "CANCEL", "UPDATE", "REGISTER", "PUBLISH", "SUBSCRIBE", "MESSAGE", "OPTIONS"},
			"Accept":    {typeSDP, typeInfo, "multipart/mixed"},
			"Supported": {"timer", "path"},
		} {
			for _, want := range wanted {
				if !slices.Contains(strings.Split(ok.header(header), ", "), want) {
					s.Errorf("%s: %s lacks %s", header, ok.header(header), want)
				}
			}
		}
		for _, header := range []string{"From", "Call-ID", "CSeq"} {
			s.equal(header, ok.header(header), request.header(header))
		}
		if param(ok.header("To"), "tag") == "" {
			s.Errorf("To has no tag: %s", ok.header("To"))
		}
	})
}

func TestEveryViaIsCopiedInOrder(t *testing.T) {
	p := newSite(t).peer(medic, udp, 0)
	below := []string{"SIP/2.0/TCP one.invalid;branch=z9hG4bK1;received=127.0.0.1", "SIP/2.0/UDP two.invalid:5070;branch=z9hG4bK2"}
	ok := p.expect(200, p.request("OPTIONS", p.via(), "Via: "+below[0], "Via: "+below[1]))
	_, rest, _ := strings.Cut(ok.header("Via"), ", ")
	p.equal("the lower Vias", rest, strings.Join(below, ", "))
}

// A radio behind NAT names an address at which it cannot be reached (RFC 3581).
func TestRadioBehindNAT(t *testing.T) {
	t.Parallel()
	inside := map[string]func(*site) string{
		"invalid": func(*site) string { return "radio.invalid" },
		"private": func(s *site) string { return s.listen("127.0.0.9").LocalAddr().String() }, // nobody reads it
	}
	for name, address := range inside {
		t.Run(name, func(t *testing.T) {
			onEachTransport(t, func(s *site, transport string) { behindNAT(s, transport, address(s)) })
		})
	}
}

func behindNAT(s *site, transport, inside string) {
	p, other := s.peer(medic, transport, 0), s.radio(engine, 1)
	hide := func(m message) message {
		return parseMessage(strings.ReplaceAll(m.String(), p.addr(), inside))
	}
	via := p.register(hide(p.registration())).header("Via")
	s.equal("received and rport", net.JoinHostPort(param(via, "received"), param(via, "rport")), p.addr())
	p.expect(200, hide(p.affiliation(s.group)))
	p.expect(200, hide(p.subscription(forever)))
	p.await("NOTIFY")

	_, err := other.Alert(s.patience(), s.group, nil)
	s.must(err)
	s.equal("the notice's Request-URI", p.await("MESSAGE").uri(), hide(p.registration()).contact())

	p.dial(hide(p.invite()))
	call := s.answered(other)
	p.hear(call)
	s.must(call.HangUp(s.patience()))
	p.await("BYE")
}

// RFC 3261 18.1.1 would move these to TCP, which a radio may not have.
func TestLargeDatagrams(t *testing.T) {
	s := newSite(t)
	caller, member := s.member(medic, udp, 0), s.member(engine, udp, 1)
	invite := caller.invite("Subject: " + strings.Repeat("x", 20_000))
	caller.send(invite)
	invitation := member.await("INVITE")
	if size := len(invitation.String()); size <= 1300 {
		t.Fatalf("an invitation of %d bytes proves nothing", size)
	}
	s.equal("the caller", invitation.info("mcptt-calling-user-id"), s.id(medic))
	member.accept(invitation)
	caller.dialogOf(caller.expectFinal(200, invite)).ack()
}

func TestStreamFraming(t *testing.T) {
	s := newSite(t)
	s.member(medic, tcp, 0).frames()
	s.member(engine, overTLS, 1).frames()
}

func (p *peer) frames() {
	split := p.affiliation()
	for _, b := range []byte(split.String()) {
		p.sendText(string([]byte{b}))
	}
	p.expectFinal(200, split)
	if p.affiliated() {
		p.Error("the PUBLISH that came byte by byte had no effect")
	}

	// The third is completed only once the first two have been answered.
	first, second, third := p.request("OPTIONS"), p.affiliation(), p.affiliation(p.group)
	text := third.String()
	cut := len(text) - len(third.body)/2
	p.sendText(first.String() + "\r\n" + second.String() + text[:cut])
	p.expectFinal(200, first)
	p.expectFinal(200, second)
	p.sendText(text[cut:])
	p.expectFinal(200, third)
	if !p.affiliated() {
		p.Error("the PUBLISH that came in halves had no effect")
	}
}

// RFC 5626 3.5.1.
func TestKeepAlives(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		p := s.member(medic, transport, 0)
		for range 3 {
			if p.sendText("\r\n\r\n"); transport == tcp {
				p.inbox.take(s, "pong", func(m message) bool { return m.start == pong })
			}
		}
		p.expect(200, p.alert(true))
	})
}

// RFC 3261 7.3: names have compact forms and no case, and a value may be folded.
func TestHeaderSpellings(t *testing.T) {
	spellings := []*strings.Replacer{
		strings.NewReplacer("\nVia:", "\nv:", "\nFrom:", "\nf:", "\nTo:", "\nt:", "\nCall-ID:", "\ni:", "\nContact:", "\nm:",
			"\nContent-Type:", "\nc:", "\nContent-Length:", "\nl:", "\nEvent:", "\no:", "\nSupported:", "\nk:", "\nSession-Expires:", "\nx:"),
		strings.NewReplacer("\nVia:", "\nVIA :", "\nFrom: ", "\nfrom:", "\nCall-ID:", "\ncall-id:", "\nContent-Type:", "\nCONTENT-TYPE:  ",
			"\nContent-Length:", "\ncontent-length\t:", "\nEvent:", "\nevent:", "\nSession-Expires:", "\nsession-expires:"),
		strings.NewReplacer(";boundary=", ";\r\n boundary=", "\nEvent: ", "\nEvent:\r\n\t", "\nTo: ", "\nTo:\r\n "),
	}
	onEachTransport(t, func(s *site, transport string) {
		p, other := s.member(medic, transport, 0), s.radio(engine, 1)
		for _, spelling := range spellings {
			exchange := func(request message) message {
				head, _, _ := strings.Cut(request.String(), "\r\n\r\n")
				p.sendText(spelling.Replace(head) + "\r\n\r\n" + request.body)
				return p.expectFinal(200, request)
			}
			exchange(p.affiliation(s.group))
			target := "sip:" + rand.Text() + "@" + p.addr()
			ok := exchange(p.invite("Session-Expires: 120", "Contact: <"+target+">"))
			s.equal("Session-Expires", ok.header("Session-Expires"), "120;refresher=uac")
			p.dialogOf(ok).ack()
			s.must(s.answered(other).HangUp(s.patience()))
			s.equal("the BYE's Request-URI", p.await("BYE").uri(), target)
		}
	})
}

func TestRetransmittedAlertActsOnce(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 0), s.radio(dispatch, 1)
	alert := p.alert(true)
	first := p.expect(200, alert)
	s.event(other, radio.Is(radio.Notice).Alert(true))
	s.equal("the second 200", p.expect(200, alert).String(), first.String())

	// A copy that is late, and overtaken by the cancel, raises nothing.
	p.expect(200, p.alert(false))
	s.event(other, radio.Is(radio.Notice).Alert(false))
	p.expect(200, alert)
	_, err := other.Alert(s.patience(), s.group, nil)
	s.must(err)
	p.await("MESSAGE", "mcptt-calling-user-id", s.id(dispatch))
	s.awaitAlerts(dispatch)

	if notices := other.Events(radio.Is(radio.Notice).Alert(true)); len(notices) != 1 {
		t.Errorf("the notices of the alert are %v, want one", notices)
	}
	receipts := slices.DeleteFunc(p.inbox.all(), func(m message) bool { return m.info("alert-ind-rcvd") == "" })
	if len(receipts) != 2 {
		t.Errorf("want a receipt for the alert and one for its cancel, got %v", receipts)
	}
}

func TestRefusedNoticeIsSentAgain(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		p, other := s.member(dispatch, transport, 0), s.radio(medic, 1)
		p.refusals.Store(1)
		_, err := other.Alert(s.patience(), s.group, nil)
		s.must(err)
		refused, again := p.await("MESSAGE", "alert-ind", "true"), p.await("MESSAGE", "alert-ind", "true")
		s.equal("the second notice", again.part(typeInfo), refused.part(typeInfo))
		s.awaitGroup("one radio notified, and its acknowledgement", func(g groupStatus) bool {
			return len(g.Alerts) == 1 && g.Alerts[0].Notified == 1 && g.Alerts[0].Acknowledged == 1
		})
	})
}

// A proxy that tires of waiting for one pod tries another, and heeds only the answer on its latest branch.
func TestRequestThatAProxySendsToBothPodsActsOnce(t *testing.T) {
	s := newSite(t)
	proxy, other := s.peerAt(trustedProxy, medic, udp, 0), s.radio(engine, 1)
	relayed := func(request message) message {
		own := "Via: SIP/2.0/UDP radio.invalid;branch=z9hG4bK" + request.header("Call-ID")
		return request.with(proxy.via(), own, "P-Asserted-Identity: <"+s.id(medic)+">")
	}
	proxy.expect(200, relayed(proxy.registration()))
	proxy.expect(200, relayed(proxy.affiliation(s.group)))
	s.awaitUser(medic, "registered", func(u userStatus) bool { return u.Registered })

	alert := proxy.alert(true)
	first := proxy.expect(200, relayed(alert))
	s.event(other, radio.Is(radio.Notice).Alert(true))
	proxy.expect(200, relayed(proxy.alert(false)))
	proxy.pod = 1
	s.equal("To in the second answer", proxy.expect(200, relayed(alert)).header("To"), first.header("To"))
	proxy.pod = 0
	_, err := other.Alert(s.patience(), s.group, nil)
	s.must(err)
	s.awaitAlerts(engine)
	proxy.expect(200, relayed(proxy.registration()).with("Expires: 0"))
}
