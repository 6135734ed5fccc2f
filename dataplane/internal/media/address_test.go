package media

import (
	"net/netip"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestBehindNATEachAddressIsLearntOnce(t *testing.T) {
	r := onePort(t)
	a := r.joinNAT("a")
	other := a.stranger()
	r.play(1)
	r.Broadcast(idle(1))
	r.dropped("no_address", 2)

	other.sendFloor([]byte("noise"))
	a.press(mcpt.Ack)
	other.press(mcpt.Request)
	a.press(mcpt.Release)
	r.expect("a learnt", "a Release")

	other.sendAudio(marshal(packet(Remote{PayloadType: 0}, radioSSRC, 1)))
	a.keepAlive()
	other.say(1)
	r.dropped("unknown_source", 3)

	a.SetRemote(a.sdp) // a re-INVITE that changes nothing
	r.play(2)
	r.Broadcast(idle(2))
	a.hears(2)
	a.gets(idle(2))

	r.admit(a, func(sdp *Remote) { sdp.Floor = netip.AddrPortFrom(elsewhere, 5002) })
	other.press(mcpt.Request)
	r.expect("a learnt", "a Request")
	r.play(3)
	a.hears(3)
}

func TestPacketThatOvertakesTheSDPIsLearntFrom(t *testing.T) {
	r := onePort(t)
	a := r.dial(Peer{Device: "a", IP: loopback, NAT: true})
	a.keepAlive()
	a.press(mcpt.Ack)
	r.dropped("unknown_source", 2)
	r.admit(a, private)
	r.play(1)
	r.Broadcast(idle(1))
	a.hears(1)
	a.gets(idle(1))
}

func TestNothingIsLearntFromAThirdIP(t *testing.T) {
	r := onePort(t)
	a := r.admit(r.dial(Peer{Device: "a", IP: elsewhere, NAT: true}), private)
	a.press(mcpt.Request)
	a.say(1)
	r.dropped("unknown_source", 2)
}

func TestAddressIsLearntFromTheSDPsIP(t *testing.T) {
	r := onePort(t)
	a := r.admit(r.dial(Peer{Device: "a", IP: elsewhere}))
	a.stranger().press(mcpt.Request)
	r.expect("a learnt", "a Request")
}

func TestNothingIsLearntWhileTwoLegsCouldBeMeant(t *testing.T) {
	r := onePort(t)
	a, b := r.joinNAT("a"), r.dial(Peer{Device: "b", IP: loopback})
	a.press(mcpt.Request)
	r.dropped("ambiguous_source", 1)
	r.admit(b)
	a.press(mcpt.Request)
	b.press(mcpt.Release)
	a.press(mcpt.Request)
	r.expect("b Release", "a learnt", "a Request")
	r.dropped("ambiguous_source", 2)
}

func TestPacketFromTheSDPsAddressPinsBothAndWinsBack(t *testing.T) {
	r := onePort(t)
	a := r.join("a")
	other := a.stranger()
	other.press(mcpt.Request)
	r.expect("a learnt", "a Request")
	a.say(1)
	r.expect("a learnt", "a media 11111111")
	other.press(mcpt.Request)
	other.say(1)
	r.dropped("unknown_source", 2)
	r.Broadcast(idle(1))
	a.gets(idle(1))
}

func TestSDPCannotAimMediaAtAThirdParty(t *testing.T) {
	r := onePort(t)
	a := r.admit(r.dial(Peer{Device: "a", IP: elsewhere}))
	r.play(1)
	r.Broadcast(idle(1))
	r.dropped("no_address", 2)
	a.press(mcpt.Request) // the address is its own after all
	r.expect("a learnt", "a Request")
	r.play(2)
	r.Broadcast(idle(2))
	a.hears(2)
	a.gets(idle(2))

	proxied := r.admit(r.dial(Peer{Device: "proxied", IP: elsewhere, Proxied: true}))
	r.play(3)
	proxied.hears(3)
}

func TestProofOfOneIPDoesNotVouchForAnother(t *testing.T) {
	r := onePort(t)
	a := r.join("a", func(sdp *Remote) { sdp.Audio = netip.AddrPortFrom(elsewhere, 4000) })
	a.press(mcpt.Request)
	r.expect("a Request")
	if to := r.members()[0].members[0].audio; to.IsValid() {
		t.Errorf("voice would go to %v", to)
	}
}

func TestOnlyUnicastAddressesAreTrusted(t *testing.T) {
	for _, addr := range []string{"0.0.0.0:4000", "[::]:4000", "224.0.0.1:4000", "127.0.0.1:0"} {
		p := path{leg: &Leg{peer: Peer{Proxied: true}}, book: &addressBook{own: newOwnSockets(Config{})}, sdp: plain(netip.MustParseAddrPort(addr))}
		if p.trusted() {
			t.Errorf("%s is trusted", addr)
		}
	}
}

func TestSDPCannotTakeOverAnotherLegsAddress(t *testing.T) {
	for name, join := range map[string]func(*rig) *radio{
		"from its SDP": func(r *rig) *radio { return r.join("a") },
		"learnt": func(r *rig) *radio {
			a := r.joinNAT("a")
			a.press(mcpt.Ack)
			r.expect("a learnt")
			return a
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := onePort(t)
			a := join(r)
			b := r.join("b", func(sdp *Remote) { sdp.Floor = address(a.ctrl) })
			b.say(1)
			r.expect("b media 11111111")
			a.press(mcpt.Request)
			r.expect("a Request")
			r.Send("b", idle(1))
			r.Send("a", idle(2))
			a.gets(idle(2))

			a.Close() // as when a radio has restarted, and its old leg ends
			r.expect("b learnt")
			a.press(mcpt.Request)
			r.expect("b Request")
		})
	}
}

func TestLastPacketsOfAClosedLegAreNotLearntByAnother(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a"), r.join("b")
	a.Close()
	a.say(1)
	a.press(mcpt.Release)
	r.dropped("unknown_source", 2)
	r.play(1)
	b.hears(1)

	b.Close()
	r.joinNAT("a") // the same device calls again, through the same mapping
	a.press(mcpt.Request)
	r.expect("a learnt", "a Request")
}

func TestClosedLegsLeaveNothingBehind(t *testing.T) {
	r := onePort(t)
	a := r.joinNAT("a")
	a.press(mcpt.Ack)
	r.expect("a learnt")
	for _, d := range []*radio{a, r.join("b"), r.join("c", private), r.dial(Peer{Device: "d", IP: loopback})} {
		d.Close()
		d.SetRemote(d.sdp)
	}
	for _, b := range []*addressBook{a.ports.audioBook, a.ports.floorBook} {
		b.retire(a.sdp.Audio, "a", time.Now().Add(3*linger))
		if len(b.inUse)+len(b.named)+len(b.learning)+len(b.behindNAT)+len(a.ports.devices)+len(r.legs) != 0 || len(b.retired) != 1 {
			t.Errorf("left: %+v, devices %v, legs %v", b, a.ports.devices, r.legs)
		}
	}
}
