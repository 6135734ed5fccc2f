//go:build linux && !portable && !race

package media

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

func TestNoAllocationPerPacket(t *testing.T) {
	far := onePort(t)
	near := newRig(t, Config{SendVoice: func(_ []pod.ID, frame []byte) { far.relay.ReceiveVoice(frame) }})
	near.SetPods([]pod.ID{"far"})
	a := near.join("a")
	listeners := []*radio{near.join("b"), near.join("c", aligned), far.join("d"), far.join("e", aligned)}
	listeners[0].SetDSCP(46)
	listeners[3].SetDSCP(34)
	near.grant(1, "a")
	datagram, buf := marshal(packet(a.sdp, radioSSRC, 1)), make([]byte, maxDatagram)
	to := netip.AddrPortFrom(loopback, a.ports.audio.port)
	a.say(1)
	for _, d := range listeners {
		d.hears(1) // which also sets a deadline for the reads below
	}
	for _, change := range []func(){
		func() { far.grant(0, "a") }, // voice ahead of the owner's message
		func() { far.grant(1, "a") },
		func() { near.SetRights("a", Rights{Duplex: true, SSRC: grantSSRC}) },
	} {
		change()
		allocations := testing.AllocsPerRun(200, func() { // of every goroutine
			_, err := a.voice.WriteToUDPAddrPort(datagram, to)
			for _, d := range listeners {
				if err == nil {
					_, err = d.voice.Read(buf)
				}
			}
			if err != nil {
				t.Fatal(err)
			}
		})
		if allocations != 0 {
			t.Errorf("%v allocations for each packet", allocations)
		}
	}
}

func TestNoAllocationPerEncryptedCopy(t *testing.T) {
	r := onePort(t)
	a, frame, buf := r.joinKeyed(Peer{Device: "a", IP: loopback}), remoteFrame(term, 1000, 1), make([]byte, maxDatagram)
	r.play(1)
	a.hears(1)
	f, _ := parseFrame(frame)
	if allocations := testing.AllocsPerRun(200, func() {
		f.voice.packet[3]++ // the sequence number
		r.relay.ReceiveVoice(frame)
		if _, err := a.voice.Read(buf); err != nil {
			t.Fatal(err)
		}
	}); allocations != 0 {
		t.Errorf("%v allocations for each copy", allocations)
	}
}

// BenchmarkFanOut copies a packet to 500 sockets. On loopback the time includes the kernel's delivery to each.
func BenchmarkFanOut(b *testing.B) {
	const listeners, backlog = 500, 50
	r := newRig(b, Config{})
	var radios []*radio
	for i := range listeners {
		radios = append(radios, r.join(fmt.Sprint(i)))
	}
	frame, waiting := remoteFrame(term, 1, 1), 0
	b.ReportAllocs()
	for b.Loop() {
		r.relay.ReceiveVoice(frame)
		if waiting++; waiting == backlog { // a full socket would drop, which is cheaper than to deliver
			b.StopTimer()
			for ; waiting > 0; waiting-- {
				for _, d := range radios {
					d.hears(1)
				}
			}
			b.StartTimer()
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*listeners), "ns/copy")
}
