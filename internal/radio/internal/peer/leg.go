package peer

import (
	"net"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/pion/rtp"
	"golang.org/x/net/ipv4"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// Leg is the server's side of a call.
type Leg struct {
	*Dialog
	Local, Radio sdp.Session

	t            testing.TB
	audio, floor *net.UDPConn
	packets      inbox[*rtp.Packet]
	messages     inbox[mcpt.Message]
	sequence     uint16
}

// NewLeg opens media ports for a dialog.
func NewLeg(t testing.TB, d *Dialog) *Leg {
	l := &Leg{Dialog: d, t: t, audio: listen(t), floor: listen(t)}
	l.Local.Audio = sdp.Audio{Addr: l.audio.LocalAddr().(*net.UDPAddr).AddrPort(), PayloadType: 96}
	l.Local.Floor.Addr = l.floor.LocalAddr().(*net.UDPAddr).AddrPort()
	go receive(l.audio, func(data []byte, _ net.Addr) {
		if p := new(rtp.Packet); p.Unmarshal(data) == nil {
			l.packets.put(p)
		}
	})
	go receive(l.floor, func(data []byte, _ net.Addr) {
		if m, _, err := mcpt.Decode(data); err == nil {
			l.messages.put(m)
		}
	})
	return l
}

// SDP is the server's description.
func (l *Leg) SDP() Content { return Parts(body.Part{Type: body.TypeSDP, Data: l.Local.Marshal()}) }

// Accept answers the radio's INVITE with what it offers, and takes the ACK.
func (s *Server) Accept(invite *sip.Request, contents ...Content) *Leg {
	s.t.Helper()
	l := NewLeg(s.t, DialogOf(invite))
	l.Radio = Read(s.t, invite, body.TypeSDP, sdp.Parse)
	audio, floor := l.Radio.Audio, l.Radio.Floor
	audio.Addr, floor.Addr, floor.Granted = l.Local.Audio.Addr, l.Local.Floor.Addr, false
	if !l.Radio.Floor.Addr.IsValid() {
		floor = sdp.Floor{}
	}
	l.Local.Audio, l.Local.Floor = audio, floor
	s.Reply(invite, sip.StatusOK, append(contents, Headers("Contact: <sip:session@example.org>;isfocus"), l.SDP())...)
	s.Expect(sip.ACK)
	return l
}

// Invite sends an INVITE or a re-INVITE, and acknowledges the 200 that it gives.
func (s *Server) Invite(l *Leg, contents ...Content) *sip.Response {
	s.t.Helper()
	res := s.Response(s.Send(l.Dialog, sip.INVITE, append([]Content{l.SDP()}, contents...)...), sip.StatusOK)
	l.RadioTag, l.Radio = res.To().Params.GetOr("tag", ""), Read(s.t, res, body.TypeSDP, sdp.Parse)
	s.Send(l.Dialog, sip.ACK)
	return res
}

// Subscription accepts a SUBSCRIBE and sends the first NOTIFY.
func (s *Server) Subscription() *Dialog {
	s.t.Helper()
	req := s.Expect(sip.SUBSCRIBE)
	s.Reply(req, sip.StatusOK)
	d := DialogOf(req)
	s.Notify(d, body.Presence{})
	return d
}

// Notify reports affiliations.
func (s *Server) Notify(d *Dialog, p body.Presence) {
	s.t.Helper()
	s.Response(s.Send(d, sip.NOTIFY, Headers("Event: presence", "Subscription-State: active"), Parts(p.Part())), sip.StatusOK)
}

// Publication accepts a PUBLISH, and gives the report that would grant it all.
func (s *Server) Publication() body.Presence {
	s.t.Helper()
	req := s.Expect(sip.PUBLISH)
	s.Reply(req, sip.StatusOK)
	p := Read(s.t, req, body.TypePresence, body.ParsePresence)
	for i := range p.Clients[0].Affiliations {
		p.Clients[0].Affiliations[i].Status = body.StatusAffiliated
	}
	return p
}

// Message sends a notice or a receipt.
func (s *Server) Message(parts ...body.Part) {
	s.t.Helper()
	s.Response(s.Send(NewDialog(), sip.MESSAGE, Parts(parts...)), sip.StatusOK)
}

// Grant accepts an alert or a cancellation, sends its receipt, and gives the request.
func (s *Server) Grant() *sip.Request {
	s.t.Helper()
	req := s.Expect(sip.MESSAGE)
	s.Reply(req, sip.StatusOK)
	info := Read(s.t, req, body.TypeInfo, body.ParseInfo)
	receipt := body.Info{ClientID: info.ClientID, Alert: info.Alert, Emergency: info.Emergency, ImminentPeril: info.ImminentPeril, AlertReceived: body.True}
	if info.Alert == body.Absent {
		receipt.AlertReceived, receipt.EmergencyReceived = body.Absent, body.True
	}
	s.Message(receipt.Part())
	return req
}

// ExpectFloor waits for a floor control message.
func (l *Leg) ExpectFloor(want mcpt.Type) mcpt.Message {
	l.t.Helper()
	return l.messages.take(l.t, "Floor "+want.String(), func(m mcpt.Message) bool { return m.Type == want })
}

// SendFloor sends floor control messages in one datagram.
func (l *Leg) SendFloor(messages ...mcpt.Message) {
	var datagram []byte
	for _, m := range messages {
		datagram = m.Append(datagram)
	}
	_, err := l.floor.WriteToUDPAddrPort(datagram, l.Radio.Floor.Addr)
	Must(l.t, err)
}

// ExpectRTP waits for a packet with speech, or for a keep-alive.
func (l *Leg) ExpectRTP(speech bool) *rtp.Packet {
	l.t.Helper()
	return l.packets.take(l.t, "RTP", func(p *rtp.Packet) bool { return len(p.Payload) > 0 == speech })
}

// SendSpeech sends a talk burst, all at once.
func (l *Leg) SendSpeech(frames []amr.Frame) {
	for i, frame := range frames {
		l.SendFrame(7, i == 0, frame)
	}
}

// SendFrame sends one packet of a stream.
func (l *Leg) SendFrame(ssrc uint32, first bool, frame amr.Frame) {
	l.sequence++
	packet, err := (&rtp.Packet{
		Header:  rtp.Header{Version: 2, Marker: first, PayloadType: l.Local.Audio.PayloadType, SequenceNumber: l.sequence, SSRC: ssrc},
		Payload: amr.AppendPayload(nil, l.Local.Audio.OctetAligned, frame),
	}).Marshal()
	Must(l.t, err)
	_, err = l.audio.WriteToUDPAddrPort(packet, l.Radio.Audio.Addr)
	Must(l.t, err)
}

// SetDSCP marks the speech that is sent from now on.
func (l *Leg) SetDSCP(dscp int) { Must(l.t, ipv4.NewConn(l.audio).SetTOS(dscp<<2)) }
