package media

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestPortRanges(t *testing.T) {
	for _, c := range []struct {
		first, last uint16
		want        []uint16
	}{
		{4000, 4002, []uint16{4000}}, {4001, 4011, []uint16{4002, 4006}}, {65530, 65535, []uint16{65530}},
		{4000, 4001, nil}, {4001, 4003, nil}, {0, 100, nil}, {5000, 4000, nil}, {4000, 0, nil},
	} {
		if got, err := audioPorts(c.first, c.last); !slices.Equal(got, c.want) || (err == nil) != (c.want != nil) {
			t.Errorf("%d-%d gives %v, %v; want %v", c.first, c.last, got, err, c.want)
		}
	}
}

// freeRange finds ports for some sets, below those that the system hands out.
func freeRange(t *testing.T, sets int) (first, last uint16) {
search:
	for range 100 {
		first = uint16(10000 + setStride*rand.N(2000))
		last = first + uint16(sets*setStride) - 1
		for port := first; port <= last; port++ {
			s, err := listen(loopback, port)
			if err != nil {
				continue search
			}
			s.close()
		}
		return first, last
	}
	t.Fatal("no free range of ports")
	return 0, 0
}

func TestRangeOpensLazilyAroundBusyPorts(t *testing.T) {
	first, last := freeRange(t, 2)
	r := newRig(t, Config{FirstPort: first, LastPort: last})
	busy, err := listen(loopback, first+floorOffset)
	if err != nil {
		t.Fatal(err)
	}
	peer := Peer{Device: "a", IP: loopback}
	if audio, floor := r.newLeg(peer).Ports(); audio != first+4 || floor != first+6 {
		t.Errorf("ports %d and %d in a range from %d", audio, floor, first)
	}
	if _, err := r.relay.NewLeg(peer); !errors.Is(err, ErrNoPort) || !strings.Contains(err.Error(), `device "a"`) {
		t.Errorf("with no port left for the device: %v", err)
	}
	busy.close()
	if audio, _ := r.newLeg(peer).Ports(); audio != first {
		t.Errorf("port %d, want %d, which is free again", audio, first)
	}
	r.relay.Close()
	if _, err := r.relay.NewLeg(peer); !errors.Is(err, errClosed) {
		t.Errorf("after Close: %v", err)
	}
	if audio, _ := newRig(t, Config{FirstPort: first, LastPort: last}).newLeg(peer).Ports(); audio != first {
		t.Errorf("port %d was not freed", first)
	}
}

func TestOneDevicesLegsNeverShare(t *testing.T) {
	r := newRig(t, Config{})
	legs := map[uint16]*Leg{}
	var last uint16
	for range maxFreeSets {
		leg := r.newLeg(Peer{Device: "dispatcher", IP: loopback})
		audio, floor := leg.Ports()
		if legs[audio] != nil || audio%2 != 0 || leg.ports.rtcp.port != audio+1 || floor == audio {
			t.Fatalf("ports %d and %d", audio, floor)
		}
		legs[audio], last = leg, audio
	}
	if _, err := r.relay.NewLeg(Peer{Device: "dispatcher", IP: elsewhere}); !errors.Is(err, ErrNoPort) {
		t.Errorf("past the limit: %v", err)
	}
	legs[last].Close()
	if audio, _ := r.newLeg(Peer{Device: "dispatcher", IP: loopback}).Ports(); audio != last {
		t.Errorf("port %d, want the freed %d", audio, last)
	}
}

func TestLegsShareUnlessTheyCouldBeConfused(t *testing.T) {
	r := newRig(t, Config{})
	r.relay.unopened = r.relay.unopened[:2]
	a := r.joinNAT("a")
	if other := r.newLeg(Peer{Device: "other", IP: netip.MustParseAddr("127.0.0.3"), NAT: true}); other.ports != a.ports {
		t.Error("a leg from another IP does not share")
	}
	b := r.join("b")
	if b.ports == a.ports {
		t.Error("a leg shares with a learner although a port was left")
	}
	if r.join("c").ports != b.ports {
		t.Error("with no port left, a leg without NAT gets in the way of one behind NAT")
	}
	r.newLeg(Peer{Device: "proxied", IP: loopback, NAT: true, Proxied: true}).Close()
	if _, err := r.relay.NewLeg(Peer{Device: "d", IP: loopback, NAT: true}); !errors.Is(err, ErrNoPort) || !strings.Contains(err.Error(), "NAT at 127.0.0.1") {
		t.Errorf("behind NAT with no port left: %v", err)
	}
	a.press(mcpt.Ack)
	a.keepAlive()
	r.expect("a learnt")
	r.dropped("keep_alive", 1)
	if r.joinNAT("d").ports != a.ports {
		t.Error("a leg behind NAT does not share with one that has been heard")
	}
}

func TestManyRadiosOnOneHostTakeFewPorts(t *testing.T) {
	r := newRig(t, Config{})
	for i := range 10_000 {
		r.newLeg(Peer{Device: fmt.Sprint(i), IP: loopback})
	}
	if got := len(r.relay.ports); got != maxSpread {
		t.Errorf("%d sets of ports, want %d", got, maxSpread)
	}
	r.joinNAT("nat").press(mcpt.Request)
	r.expect("nat learnt", "nat Request")
}

func BenchmarkLegAmong10000(b *testing.B) {
	r := newRig(b, Config{})
	sdp := r.dial(Peer{IP: loopback}).sdp
	for i := range 10_000 {
		r.newLeg(Peer{Device: fmt.Sprint(i), IP: loopback})
	}
	for b.Loop() {
		leg := r.newLeg(Peer{Device: "one more", IP: loopback})
		leg.SetRemote(sdp)
		leg.Close()
	}
}
