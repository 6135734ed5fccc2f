package interop

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// untilRefused sends requests, many at a time, until one gets 503. That must name the cause, and say when to try again.
func (p *peer) untilRefused(cause string, request func() message) {
	p.Helper()
	for deadline := time.Now().Add(testkit.Patience); time.Now().Before(deadline); {
		var last message
		for range 100 {
			last = request()
			p.send(last)
		}
		answer := p.final(last)
		if answer.status() == 503 && strings.Contains(answer.header("Warning"), cause) {
			if seconds, _ := strconv.Atoi(answer.header("Retry-After")); seconds < 1 || seconds > 5 {
				p.Errorf("no time to try again in\n%s", answer)
			}
			return
		}
		p.inbox.discard()
	}
	p.Fatalf("nothing was refused for %q", cause)
}

func TestUserOverItsRateStillAlerts(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		p, other := s.member(medic, transport, 0), s.radio(dispatch, 1)
		report := location("4473924", "93206").replace("Emergency", "NonEmergency")
		p.untilRefused("from this user", func() message { return p.request("MESSAGE").carrying(report) })
		p.expect(200, p.alert(true))
		s.event(other, radio.Is(radio.Notice).Alert(true))
		p.expect(200, p.alert(false))
		s.must(other.Affiliate(s.patience(), s.group))
	})
}

func TestOrdinaryCallsLeaveTheRateOfEmergencies(t *testing.T) {
	s := newSite(t)
	p := s.member(medic, tcp, 0)
	call := func(emergency bool) message { // with no offer, so that it is over at once
		return p.invite().carrying(p.callInfo(indicator("emergency-ind", emergency), indicator("alert-ind", false)))
	}
	p.untilRefused("from this user", func() message { return call(false) })
	var calls []message
	for range 100 { // more than the rate has given back since
		calls = append(calls, call(true))
		p.send(calls[len(calls)-1])
	}
	for _, invite := range calls {
		p.expectFinal(488, invite)
	}
}

func TestStrangerOverItsRateShutsNoRadioOut(t *testing.T) {
	const nat = "127.0.0.77" // its own, for its rate is used up
	s := newSite(t)
	p, other := s.peerAt(nat, medic, udp, 0), s.radio(dispatch, 1)
	p.register(p.registration())
	stranger := s.peerAt(nat, medic, tcp, 0)
	stranger.untilRefused("from this source", func() message {
		return stranger.request("PUBLISH").carrying(part{"text/plain", strings.Repeat("x", 60_000)})
	})
	p.expect(200, p.affiliation(s.group))
	p.expect(200, p.alert(true))
	s.event(other, radio.Is(radio.Notice).Alert(true))
}

// The stranger's source may be forged, and so a third party's.
func TestStrangersInviteIsAnsweredOnceForEachCopy(t *testing.T) {
	s := newSite(t)
	stranger, known := s.peer(medic, udp, 0), s.member(outsider, udp, 0)
	invite, refused := stranger.invite(), known.invite()
	answers := func(p *peer, request message) []string {
		var texts []string
		for _, m := range p.inbox.all() {
			if m.status() >= 200 && transaction(m) == transaction(request) {
				texts = append(texts, m.String())
			}
		}
		return texts
	}
	stranger.send(invite)
	known.send(refused)
	for range 2 { // a registered radio's refusal is repeated until its ACK, and times the test
		known.inbox.take(known, "a refusal", func(m message) bool { return m.status() >= 300 && transaction(m) == transaction(refused) })
	}
	known.final(refused)
	if trying := slices.ContainsFunc(stranger.inbox.all(), func(m message) bool { return m.status() == 100 }); trying {
		t.Skip("the pod was so slow that it sent 100 Trying, after which it must repeat its answer")
	}
	first := answers(stranger, invite)
	stranger.expectFinal(401, invite)
	if again := stranger.expect(401, invite); len(first) != 1 || again.String() != first[0] {
		t.Errorf("the answers were %q, and to the copy\n%s", first, again)
	}
}
