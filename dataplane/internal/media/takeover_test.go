package media

import (
	"net/netip"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// A thief is a registered user at another IP, whose SDP says what it likes.

func TestThiefsSDPDoesNotCatchARadiosFirstPackets(t *testing.T) {
	for name, claim := range map[string]func(*radio) netip.AddrPort{
		"its very address": func(a *radio) netip.AddrPort { return address(a.ctrl) },
		"its IP":           func(a *radio) netip.AddrPort { return address(a.voice) },
	} {
		t.Run(name, func(t *testing.T) {
			r := onePort(t)
			a := r.joinNAT("a")
			r.admit(r.dial(Peer{Device: "thief", IP: elsewhere}), func(sdp *Remote) { sdp.Floor = claim(a) })
			a.press(mcpt.Request)
			r.expect("a learnt", "a Request")
			r.Send("thief", idle(1))
			r.Send("a", idle(2))
			a.gets(idle(2))
		})
	}
}

func TestThiefsSDPDoesNotCatchARadiosLastPackets(t *testing.T) {
	r := onePort(t)
	a := r.join("a")
	r.admit(r.dial(Peer{Device: "thief", IP: elsewhere}), func(sdp *Remote) { sdp.Floor = address(a.ctrl) })
	a.Close()
	a.press(mcpt.Request)
	r.dropped("unknown_source", 1)
}

func TestHostAtARadiosPrivateAddressCannotTakeItsLeg(t *testing.T) {
	r := onePort(t)
	a := r.dial(Peer{Device: "a", IP: loopback, NAT: true})
	host := *a
	host.voice, host.ctrl = udp(t, elsewhere), udp(t, elsewhere)
	r.admit(a, func(sdp *Remote) { sdp.Audio, sdp.Floor = address(host.voice), address(host.ctrl) })
	a.press(mcpt.Ack)
	r.expect("a learnt")
	host.press(mcpt.Request)
	host.say(1)
	r.dropped("unknown_source", 2)
	r.Broadcast(idle(1))
	a.gets(idle(1))
}

func TestPacketsFromAnotherAddressNeverActAsTheHolder(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a"), r.join("b")
	a.press(mcpt.Request)
	b.press(mcpt.Release)
	r.expect("a Request", "b Release")
	r.grant(1, "a")
	for _, ip := range []netip.Addr{loopback, elsewhere} {
		other := *a
		other.voice, other.ctrl = udp(t, ip), udp(t, ip)
		other.say(1)
		other.press(mcpt.Release)
	}
	r.dropped("unknown_source", 4)
	a.say(2)
	b.hears(2)
}

func TestLaterSDPCannotAimAtAThirdPartyEither(t *testing.T) {
	r := onePort(t)
	a, third := r.join("a"), address(udp(t, elsewhere))
	a.press(mcpt.Request)
	r.expect("a Request")
	r.admit(a, func(sdp *Remote) { sdp.Floor = third })
	a.say(1) // proves the other line
	r.expect("a media 11111111")
	r.Broadcast(idle(1))
	r.admit(a, func(sdp *Remote) { sdp.Audio = third })
	r.play(1)
	r.dropped("no_address", 2)
}

func TestSDPCannotAimAtThePodItself(t *testing.T) {
	sip := address(udp(t, loopback))
	r := newRig(t, Config{OtherPorts: []uint16{sip.Port()}})
	for i, peer := range []Peer{{Device: "same host", IP: loopback}, {Device: "proxied", IP: elsewhere, Proxied: true}} {
		a := r.dial(peer)
		r.admit(a, func(sdp *Remote) { sdp.Audio, sdp.Floor = netip.AddrPortFrom(loopback, a.ports.audio.port), sip })
		r.play(1)
		r.Broadcast(idle(1))
		r.dropped("no_address", 2*(i+1))
		a.Close()
	}
}

func TestProxyDoesNotVouchForThisHostOrItsLink(t *testing.T) {
	proxy := Peer{IP: netip.MustParseAddr("192.0.2.1"), Proxied: true}
	book := &addressBook{own: newOwnSockets(Config{Bind: loopback})}
	for addr, want := range map[string]bool{
		"192.0.2.7:4000": true, "127.0.0.9:4000": false, "[::1]:4000": false, "[::ffff:127.0.0.9]:4000": false, "169.254.1.1:4000": false, "[fe80::1]:4000": false,
	} {
		if p := (&path{leg: &Leg{peer: proxy}, book: book, sdp: plain(netip.MustParseAddrPort(addr))}); p.trusted() != want {
			t.Errorf("%s: want %t", addr, want)
		}
	}
}
