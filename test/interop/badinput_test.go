package interop

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// TestBadInput is the only test that sends what is malformed below MCPTT, so the counters of that are its own.
func TestBadInput(t *testing.T) {
	s := newSite(t)
	byUDP, byTCP, other := s.member(medic, udp, 0), s.member(engine, tcp, 0), s.radio(dispatch, 1)
	before := s.settled()

	for _, p := range []*peer{byUDP, byTCP} {
		for name, request := range malformedSIP(p) {
			p.sendText(request.String())
			s.refused(p.transport+", "+name, p.answerTo(request), 400)
		}
		for name, request := range malformedBodies(p) {
			s.refused(p.transport+", "+name, p.exchange(request), 400)
		}
	}
	badLengths(s, byUDP)
	unanswerable(byUDP)

	invite := byUDP.invite()
	byUDP.send(invite)
	streamLeg := byTCP.accept(byTCP.await("INVITE"))
	leg := byUDP.dialogOf(byUDP.expectFinal(200, invite))
	leg.ack()
	call := s.answered(other)
	s.refused("a re-INVITE with bad SDP", byUDP.exchange(leg.next("INVITE").carrying(part{typeSDP, "hello"}, leg.callInfo(indicator("emergency-ind", true)))), 400)
	malformedMedia(byUDP)
	s.awaitParticipants(3)
	byUDP.hear(call)
	if heard := append(other.Events(radio.Is(radio.Notice, radio.Speech, radio.Reinvited)), other.Events(radio.Floor(mcpt.Taken))...); len(heard) > 0 {
		t.Errorf("bad input reached another radio: %v", heard)
	}
	leg.hangUp()
	streamLeg.hangUp()
	s.event(other, radio.Is(radio.CallEnded))

	if after := s.settled(); !reflect.DeepEqual(before, after) {
		t.Errorf("the state was\n%+v\nand is\n%+v", before, after)
	}
	for _, pod := range pods { // the system restarts nothing
		s.must(pod.Ready(s.patience()))
	}
}

// settled gives the status of the group and its members, once all are affiliated and there is no call.
func (s *site) settled() (state struct {
	group groupStatus
	users []userStatus
}) {
	s.Helper()
	s.awaitGroup("all affiliated and no call", func(g groupStatus) bool {
		state.group = g
		return g.Affiliated == 3 && g.Call == nil
	})
	for _, user := range []string{medic, engine, dispatch} {
		var last userStatus
		s.awaitUser(user, "affiliated", func(u userStatus) bool {
			last = u
			return len(u.Affiliations) > 0
		})
		state.users = append(state.users, last)
	}
	return state
}

// answerTo finds a response by its Via alone.
func (p *peer) answerTo(request message) message {
	p.Helper()
	return p.inbox.take(p, "answer to\n"+request.String(), func(m message) bool { return m.status() >= 200 && m.branch() == request.branch() })
}

func (m message) startingWith(line string) message {
	m.start = line
	return m
}

// Each of these would raise an alert, or change a registration, if it were served.
func malformedSIP(p *peer) map[string]message {
	alert := func() message { return p.alert(true) }
	return map[string]message{
		"no version":          alert().startingWith("MESSAGE " + psi),
		"another version":     alert().startingWith("MESSAGE " + psi + " SIP/7.0"),
		"no Request-URI":      alert().startingWith("MESSAGE  SIP/2.0"),
		"a port that is text": alert().to(psi + ":port"),
		"no From":             alert().without("From"),
		"no To":               alert().without("To"),
		"no Call-ID":          alert().without("Call-ID"),
		"no CSeq":             alert().without("CSeq"),
		"two From":            alert().with("From: <"+p.id(p.user)+">;tag=1", "From: <"+p.id(dispatch)+">;tag=2"),
		"an open quote":       alert().with(`From: "Medic <` + p.id(p.user) + ">;tag=1"),
		"an open bracket":     alert().with("To: <" + psi),
		"another CSeq method": alert().with("CSeq: 1 INVITE"),
		"a CSeq that is text": alert().with("CSeq: one MESSAGE"),
		"a CSeq over 32 bits": alert().with("CSeq: 4294967296 MESSAGE"),
		"a line with no name": alert().with("no colon here"),
		"a Contact with no >": p.registration().with("Contact: <sip:" + p.addr()),
	}
}

func malformedBodies(p *peer) map[string]message {
	self, info, offer := p.id(p.user), p.info(p.group, indicator("alert-ind", true)), p.sdp("")
	alert := func(info part) message { return p.request("MESSAGE").carrying(info) }
	wrapped := func() message { return p.alert(true, location("1", "1")) }
	invite := func(offer part) message {
		return p.invite().carrying(offer, p.callInfo(indicator("emergency-ind", true)))
	}
	publish := func(presence part) message { return p.affiliation().carrying(p.info(self), presence) }
	return map[string]message{
		"no boundary":             wrapped().with("Content-Type: multipart/mixed"),
		"another boundary":        wrapped().with("Content-Type: multipart/mixed;boundary=other"),
		"not XML":                 alert(part{typeInfo, "alert-ind true"}),
		"XML cut short":           alert(info.replace("</mcptt-Params></mcpttinfo>", "")),
		"tags that do not match":  alert(info.replace("</alert-ind>", "</alert>")),
		"another root":            alert(info.replace("mcpttinfo", "mcdatainfo")),
		"a DTD":                   alert(info.replace("<mcpttinfo", `<!DOCTYPE mcpttinfo [<!ENTITY on "true">]><mcpttinfo`)),
		"an unknown entity":       alert(info.replace(">true<", ">&on;<")),
		"not a boolean":           alert(info.replace(">true<", ">perhaps<")),
		"not UTF-8":               alert(info.replace(p.group, p.group+"\xff")),
		"a line end in an error":  alert(info.replace(">true<", ">\"\r\nVia: x<")),
		"not SDP":                 invite(part{typeSDP, "hello"}),
		"no connection line":      invite(offer.replace("c=IN IP4 "+loopback+"\r\n", "")),
		"not an address":          invite(offer.replace("c=IN IP4 "+loopback, "c=IN IP4 127.0.0.256")),
		"a port over 16 bits":     invite(offer.replace("m=audio "+p.audio.port(), "m=audio 65536")),
		"a media line cut short":  invite(offer.replace(" RTP/AVP 96", "")),
		"Session-Expires as text": p.invite("Session-Expires: soon"),
		"presence cut short":      publish(p.presence(self).replace("</presence>", "")),
		"no presence":             p.affiliation().carrying(p.info(self)),
		"a negative Expires":      p.affiliation().with("Expires: -1"),
		"Expires as text":         p.subscription("never"),
	}
}

// badLengths uses a connection for each, since nothing can be read from one after a length that is not believed.
func badLengths(s *site, byUDP *peer) {
	for _, c := range []struct {
		by     *peer
		length string
		status int
	}{
		{byUDP, "60000", 400},
		{byUDP, "-1", 400},
		{s.peer(medic, tcp, 0), "many", 400},
		{s.peer(medic, tcp, 0), "1000000", 413},
	} {
		request := c.by.alert(true).with("Content-Length: " + c.length)
		s.refused(c.by.transport+", Content-Length "+c.length, c.by.exchange(request), c.status)
	}
}

func unanswerable(p *peer) {
	for name, text := range map[string]string{
		"not SIP":           "GET / HTTP/1.1\r\n\r\n",
		"binary":            "\x16\x03\x01\xff\xfe\x00\x01",
		"no Via":            p.alert(true).without("Via").String(),
		"a broken ACK":      p.request("ACK").without("CSeq").String(),
		"a broken response": p.response(p.alert(true), "two hundred").String(),
	} {
		p.counted(name, "mcptt_sip_dropped_total", "malformed", func() { p.sendText(text) })
	}
}

func malformedMedia(p *peer) {
	const metric = "mcptt_media_dropped_total"
	for name, c := range map[string]struct {
		to               *channel
		datagram, reason string
	}{
		"one byte of floor control": {p.floor, "\x80", "malformed"},
		"RTCP version 1":            {p.floor, "\x40" + string(floorRequest[1:]), "malformed"},
		"a length past the end":     {p.floor, "\x80\xcc\x00\x09\x00\x00\x00\x01MCPT", "malformed"},
		"a field past the end":      {p.floor, "\x80\xcc\x00\x03\x00\x00\x00\x01MCPT\x00\x7f\x05\x00", "malformed"},
		"an empty priority":         {p.floor, "\x80\xcc\x00\x03\x00\x00\x00\x01MCPT\x00\x00\x00\x00", "malformed"},
		"another application":       {p.floor, "\x80\xcc\x00\x02\x00\x00\x00\x01TEST", "unexpected_message"},
		"a radio's Floor Granted":   {p.floor, "\x81" + string(floorRequest[1:]), "unexpected_message"},
		"an RTP header cut short":   {p.audio, string(speech(1)[:7]), "malformed"},
		"RTP version 0":             {p.audio, "\x00" + string(speech(1)[1:]), "malformed"},
		"CSRCs past the end":        {p.audio, "\x8f" + string(speech(1)[1:]), "malformed"},
		"an extension past the end": {p.audio, "\x90" + string(speech(1)[1:rtpHeader]) + "\xbe\xde\x00\x09", "malformed"},
		"another payload type":      {p.audio, "\x80\x00" + string(speech(1)[2:]), "payload_type"},
		"an oversize packet":        {p.audio, string(speech(1)) + strings.Repeat("x", 2000), "oversize"},
	} {
		p.counted(name, metric, c.reason, func() { c.to.send([]byte(c.datagram)) })
	}
}

// counted checks that the peer's pod counts one more drop for what is sent.
func (p *peer) counted(what, metric, reason string, send func()) {
	p.Helper()
	read := func() float64 {
		count, err := pods[p.pod].Metric(p.Context(), metric, map[string]string{"reason": reason})
		p.must(err)
		return count
	}
	before := read()
	send()
	testkit.Eventually(p, what+" is counted as "+reason, func() error {
		if more := read() - before; more != 1 {
			return fmt.Errorf("%s rose by %v", metric, more)
		}
		return nil
	})
}

func TestBrokenLocationKeepsItsAlert(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 0), s.radio(dispatch, 1)
	good := location("4473924", "93206")
	for name, broken := range map[string]part{
		"empty":        {typeLocation, ""},
		"not XML":      {typeLocation, "48 N, 2 E"},
		"cut short":    {typeLocation, good.text[:len(good.text)/2]},
		"a DTD":        {typeLocation, "<!DOCTYPE x>" + good.text},
		"out of range": location("16777216", "93206"),
		"not a number": location("NaN", "east"),
		"no longitude": good.replace("longitude", "altitude"),
	} {
		p.expect(200, p.alert(true, broken))
		if notice := s.event(other, radio.Is(radio.Notice).Alert(true)); notice.Location != nil {
			t.Errorf("%s: the notice has the location %+v", name, notice.Location)
		}
		p.expect(200, p.alert(false))
		s.event(other, radio.Is(radio.Notice).Alert(false))
	}
}
