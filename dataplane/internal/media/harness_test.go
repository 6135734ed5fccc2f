package media

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The tests show that a packet did not arrive by sending a later one the same way, and seeing that one first.

var (
	loopback = netip.MustParseAddr("127.0.0.1")
	// elsewhere stands for an address that is not a radio's own. Nothing is sent there.
	elsewhere = netip.MustParseAddr("127.0.0.2")
	term      = pod.Term{N: 1, Pod: "0123456789abcdef"}
	speech    = amr.Frame{Type: 2, Good: true, Speech: append(bytes.Repeat([]byte{0xa5}, 31), 0xa0)}
)

const (
	callKey     = "ems/north"
	payloadType = 96
	radioSSRC   = 0x11111111
	grantSSRC   = 0x22222222
)

// rig is a relay with one session, whose Handler it is.
type rig struct {
	*Session
	t        testing.TB
	ip       netip.Addr // of the radios
	registry *prometheus.Registry
	events   chan string
	onFloor  func(leg string, m mcpt.Message)
}

func newRig(t testing.TB, c Config) *rig {
	t.Helper()
	r := &rig{t: t, ip: loopback, registry: prometheus.NewRegistry(), events: make(chan string, 4096)}
	if !c.Bind.IsValid() {
		c.Bind = loopback
	}
	c.Metrics, r.ip = r.registry, c.Bind
	c.Kernel = c.Kernel || everyRigInKernel
	relay, err := NewRelay(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(relay.Close)
	r.Session = relay.NewSession(callKey, r)
	if everyRigInKernel {
		r.needKernel()
	}
	return r
}

// onePort is a rig whose legs all have to share.
func onePort(t testing.TB) *rig {
	r := newRig(t, Config{})
	r.relay.unopened = r.relay.unopened[:1]
	return r
}

func (r *rig) Floor(leg string, m mcpt.Message) {
	if r.onFloor != nil {
		r.onFloor(leg, m)
	}
	r.events <- fmt.Sprint(leg, " ", m)
}
func (r *rig) Media(leg string, ssrc uint32) { r.events <- fmt.Sprintf("%s media %x", leg, ssrc) }
func (r *rig) Learnt(leg string)             { r.events <- leg + " learnt" }

func (r *rig) expect(events ...string) {
	r.t.Helper()
	for _, want := range events {
		select {
		case got := <-r.events:
			if got != want {
				r.t.Fatalf("the handler heard %q, want %q", got, want)
			}
		case <-time.After(testkit.Patience):
			r.t.Fatalf("the handler never heard %q", want)
		}
	}
}

func (r *rig) grant(number uint64, holder string) {
	r.SetGrant(Grant{Term: term, Number: number, Holder: holder, SSRC: grantSSRC})
}

// counts waits for a counter's series to reach want.
func (r *rig) counts(name, label string, want int) {
	r.t.Helper()
	testkit.Eventually(r.t, fmt.Sprintf("%s{%s} is %d", name, label, want), func() error {
		families, err := r.registry.Gather()
		got := -1
		for _, family := range families {
			for _, series := range family.GetMetric() {
				if family.GetName() == name && series.GetLabel()[0].GetValue() == label {
					got = int(series.GetCounter().GetValue())
				}
			}
		}
		if got != want {
			return fmt.Errorf("it is %d", got)
		}
		return err
	})
}

func (r *rig) dropped(reason string, want int) {
	r.t.Helper()
	r.counts("mcptt_media_dropped_total", reason, want)
}

// radio is the far end of a leg.
type radio struct {
	*Leg
	t           testing.TB
	ip          netip.Addr
	sdp         Remote
	voice, ctrl *net.UDPConn
}

func udp(t testing.TB, ip netip.Addr) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, 0)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func address(conn *net.UDPConn) netip.AddrPort { return conn.LocalAddr().(*net.UDPAddr).AddrPort() }

func (r *rig) newLeg(peer Peer) *Leg {
	r.t.Helper()
	leg, err := r.relay.NewLeg(peer)
	if err != nil {
		r.t.Fatal(err)
	}
	return leg
}

// dial makes a radio and its leg, which has no SDP yet.
func (r *rig) dial(peer Peer) *radio {
	r.t.Helper()
	d := &radio{Leg: r.newLeg(peer), t: r.t, ip: r.ip, voice: udp(r.t, r.ip), ctrl: udp(r.t, r.ip)}
	d.sdp = Remote{Audio: address(d.voice), Floor: address(d.ctrl), PayloadType: payloadType}
	return d
}

func (r *rig) admit(d *radio, edits ...func(*Remote)) *radio {
	for _, edit := range edits {
		edit(&d.sdp)
	}
	d.SetRemote(d.sdp)
	d.Open()
	r.Add(d.peer.Device, d.Leg)
	return d
}

func (r *rig) join(id string, edits ...func(*Remote)) *radio {
	r.t.Helper()
	return r.admit(r.dial(Peer{Device: id, IP: r.ip}), edits...)
}

// joinNAT adds a radio whose SDP has private addresses.
func (r *rig) joinNAT(id string) *radio {
	r.t.Helper()
	return r.admit(r.dial(Peer{Device: id, IP: r.ip, NAT: true}), private)
}

func private(sdp *Remote) {
	sdp.Audio, sdp.Floor = netip.AddrPortFrom(elsewhere, 4000), netip.AddrPortFrom(elsewhere, 4002)
}

// stranger sends to the same ports from other sockets.
func (d *radio) stranger() *radio {
	other := *d
	other.voice, other.ctrl = udp(d.t, d.ip), udp(d.t, d.ip)
	return &other
}

func (d *radio) write(conn *net.UDPConn, port uint16, datagram []byte) {
	d.t.Helper()
	if _, err := conn.WriteToUDPAddrPort(datagram, netip.AddrPortFrom(d.ip, port)); err != nil {
		d.t.Fatal(err)
	}
}

func (d *radio) sendAudio(datagram []byte) { d.write(d.voice, d.ports.audio.port, datagram) }
func (d *radio) sendFloor(datagram []byte) { d.write(d.ctrl, d.ports.floor.port, datagram) }

func (d *radio) press(types ...mcpt.Type) {
	var datagram []byte
	for _, t := range types {
		datagram = mcpt.Message{Type: t}.Append(datagram)
	}
	d.sendFloor(datagram)
}

func packet(sdp Remote, ssrc uint32, sequence uint16) *rtp.Packet {
	return &rtp.Packet{
		Header:  rtp.Header{Version: 2, PayloadType: sdp.PayloadType, SequenceNumber: sequence, Timestamp: 320 * uint32(sequence), SSRC: ssrc},
		Payload: amr.AppendPayload(nil, sdp.OctetAligned, speech),
	}
}

func marshal(p *rtp.Packet) []byte {
	b, err := p.Marshal()
	if err != nil {
		panic(err)
	}
	return b
}

func (d *radio) say(sequences ...uint16) {
	for _, n := range sequences {
		d.sendAudio(marshal(packet(d.sdp, radioSSRC, n)))
	}
}

func (d *radio) keepAlive() { d.sendAudio(marshal(packet(d.sdp, radioSSRC, 0))[:rtpHeaderSize]) }

// remoteFrame is a packet from a talker on another pod.
func remoteFrame(term pod.Term, number uint64, sequence uint16) []byte {
	p := marshal(packet(Remote{PayloadType: 120}, grantSSRC, sequence))
	return appendFrame(nil, callKey, Grant{Term: term, Number: number}, voice{packet: p})
}

// play sends voice to all of the session's listeners.
func (r *rig) play(sequence uint16) { r.relay.ReceiveVoice(remoteFrame(term, 1000, sequence)) }

func (d *radio) reads(conn *net.UDPConn, port uint16, want []byte) {
	d.t.Helper()
	buf := make([]byte, maxDatagram)
	_ = conn.SetReadDeadline(time.Now().Add(testkit.Patience))
	n, source, err := conn.ReadFromUDPAddrPort(buf)
	if err != nil || !bytes.Equal(buf[:n], want) || source.Port() != port {
		d.t.Fatalf("%s read %x from %v, %v; want %x from port %d", d.peer.Device, buf[:n], source, err, want, port)
	}
}

func (d *radio) hears(sequences ...uint16) {
	d.t.Helper()
	for _, n := range sequences {
		d.reads(d.voice, d.ports.audio.port, marshal(packet(d.sdp, grantSSRC, n)))
	}
}

func idle(sequence uint16) mcpt.Message {
	return mcpt.Message{Type: mcpt.Idle, Has: mcpt.HasSequence, Sequence: sequence}
}

func (d *radio) gets(messages ...mcpt.Message) {
	d.t.Helper()
	for _, m := range messages {
		if m.SSRC = d.sdp.FloorSSRC; m.SSRC == 0 {
			m.SSRC = d.relay.ssrc
		}
		d.reads(d.ctrl, d.ports.floor.port, m.Append(nil))
	}
}
