package media

import (
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func aligned(sdp *Remote) { sdp.OctetAligned, sdp.PayloadType = true, 104 }

// need skips the test on a host without the address.
func need(t *testing.T, ip netip.Addr) {
	probe, err := listen(ip, 0)
	if err != nil {
		t.Skip(err)
	}
	probe.close()
}

func TestHolderIsHeardByEveryoneElseInTheirOwnFormat(t *testing.T) {
	for _, ip := range []netip.Addr{loopback, netip.IPv6Loopback()} {
		t.Run(ip.String(), func(t *testing.T) {
			need(t, ip)
			r := newRig(t, Config{Bind: ip})
			a, b, c := r.join("a"), r.join("b", aligned), r.join("c", func(sdp *Remote) { sdp.PayloadType = 97 })
			r.grant(1, "a")
			a.say(65535, 2, 1, 2) // a wrap, a loss, a swap and a duplicate all show
			b.hears(65535, 2, 1, 2)
			c.hears(65535, 2, 1, 2)
			r.grant(2, "b")
			b.say(7)
			a.hears(7) // and none of its own before
			c.hears(7)
			r.counts("mcptt_media_received_total", "voice", 5)
			r.counts("mcptt_media_sent_total", "voice", 10)
		})
	}
}

func TestOnePortServesBothFamilies(t *testing.T) {
	need(t, netip.IPv6Loopback())
	r := newRig(t, Config{Bind: netip.IPv6Unspecified()})
	r.ip = netip.IPv6Loopback()
	six := r.join("six")
	r.ip = loopback
	four := r.join("four")
	r.grant(1, "six")
	six.say(1)
	four.hears(1)
	r.grant(2, "four")
	four.say(2)
	six.hears(2)
}

func TestHeaderIsRewritten(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a"), r.join("b")
	r.grant(1, "a")
	sent, want := packet(a.sdp, radioSSRC, 1), packet(b.sdp, grantSSRC, 1)
	sent.Marker, want.Marker = true, true
	sent.CSRC, sent.Padding, sent.Header.PaddingSize = []uint32{1, 2}, true, 4
	if err := sent.SetExtension(1, []byte("secret")); err != nil {
		t.Fatal(err)
	}
	a.sendAudio(marshal(sent))
	b.reads(b.voice, b.ports.audio.port, marshal(want))
}

func TestOnlyTheHoldersSpeechPasses(t *testing.T) {
	r := onePort(t)
	a, b, c := r.join("a"), r.join("b"), r.join("c", aligned)
	a.say(1)
	r.expect("a media 11111111")
	r.grant(1, "a")
	b.say(2)
	r.expect("b media 11111111")
	r.dropped("not_holder", 2)

	report, _ := (&rtcp.ReceiverReport{SSRC: radioSSRC}).Marshal()
	a.sendAudio(report)
	a.write(a.voice, a.ports.audio.port+1, report)
	a.sendAudio(nil)
	a.sendAudio(append([]byte{0x40}, marshal(packet(a.sdp, radioSSRC, 3))[1:]...)) // version 1
	a.sendAudio(append(marshal(packet(a.sdp, radioSSRC, 4)), make([]byte, maxDatagram)...))
	a.sendAudio(marshal(packet(Remote{PayloadType: 101}, radioSSRC, 5)))
	a.keepAlive()
	noData := packet(c.sdp, radioSSRC, 6)
	noData.Payload = amr.AppendPayload(nil, true, amr.Frame{Type: amr.NoData})
	c.sendAudio(marshal(noData))
	a.say(7)
	c.hears(7)
	r.expect("a media 11111111") // at once for a new grant, and nothing for the rest
	for reason, want := range map[string]int{"rtcp": 2, "malformed": 2, "oversize": 1, "payload_type": 1, "keep_alive": 2} {
		r.dropped(reason, want)
	}

	a.sendAudio(marshal(packet(a.sdp, radioSSRC, 8))[:20])
	r.dropped("bad_payload", 1)
	r.grant(1, "")
	a.say(9)
	r.dropped("not_holder", 3)
	r.play(10)
	c.hears(10)
}

func TestVoiceIsLimitedInRate(t *testing.T) {
	r := onePort(t)
	a := r.dial(Peer{Device: "a", IP: loopback})
	a.voiceRate = rate.NewLimiter(0, 2)
	r.admit(a)
	r.grant(1, "a")
	a.say(1, 2, 3, 4, 5)
	r.dropped("rate_limit", 3)
}

func TestWhoListens(t *testing.T) {
	r := onePort(t)
	deaf, removed, closed := r.join("deaf", func(sdp *Remote) { sdp.Deaf = true }), r.join("removed"), r.join("closed")
	unopened := r.dial(Peer{Device: "unopened", IP: loopback})
	unopened.SetRemote(unopened.sdp)
	r.Add("unopened", unopened.Leg)
	r.Remove("removed")
	closed.Close()
	closed.Close()
	r.Add("closed", closed.Leg)
	r.play(1)
	r.counts("mcptt_media_sent_total", "voice", 0)
	removed.say(1)
	r.dropped("no_call", 1)

	r.admit(deaf, func(sdp *Remote) { sdp.Deaf = false })
	r.Add("removed", removed.Leg)
	unopened.Open()
	r.play(2)
	for _, d := range []*radio{deaf, removed, unopened} {
		d.hears(2)
	}
	r.Close()
	r.play(3)
	r.dropped("no_call", 2)
}

func TestClosingAnOldSessionLeavesTheNewOne(t *testing.T) {
	r := onePort(t)
	a, old := r.join("a"), r.Session
	r.Session = r.relay.NewSession(callKey, r)
	r.Add("a", a.Leg)
	old.Close()
	r.play(1)
	a.hears(1)
}

func TestMoreListenersThanOneSystemCallTakes(t *testing.T) {
	r := onePort(t)
	var radios []*radio
	for i := range 1100 {
		radios = append(radios, r.join(fmt.Sprint(i)))
	}
	r.play(1)
	r.Broadcast(idle(1))
	for _, d := range radios {
		d.hears(1)
		d.gets(idle(1))
	}
}

func TestUnreachableListenerDoesNotStopTheRest(t *testing.T) {
	r := onePort(t)
	var radios []*radio
	for i := range 8 {
		radios = append(radios, r.join(fmt.Sprint(i)))
		r.admit(r.dial(Peer{Device: fmt.Sprint("v6-", i), IP: loopback, Proxied: true}), func(sdp *Remote) {
			sdp.Audio = netip.AddrPortFrom(netip.IPv6Loopback(), uint16(4000+i)) // which an IPv4 socket refuses
		})
	}
	r.play(1)
	for _, d := range radios {
		d.hears(1)
	}
	r.dropped("send_failed", 8)
}

func TestVoiceCrossesToOtherPodsOnce(t *testing.T) {
	far, others := onePort(t), []pod.ID{"far", "farther"}
	near := newRig(t, Config{SendVoice: func(to []pod.ID, frame []byte) {
		if !slices.Equal(to, others) {
			t.Errorf("sent to %v", to)
		}
		far.relay.ReceiveVoice(frame)
	}})
	near.SetPods(others)
	far.SetPods([]pod.ID{"near"}) // with no SendVoice: it must not pass a frame on
	a, b, c := near.join("a", aligned), far.join("b"), far.join("c", aligned)
	near.grant(1, "a")
	a.say(1, 2)
	b.hears(1, 2)
	c.hears(1, 2)
	near.counts("mcptt_media_sent_total", "mesh", 4)
	far.counts("mcptt_media_received_total", "mesh", 2)
}

func TestFramesOfWhichGrantsPass(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a"), r.join("b")
	receive := func(term pod.Term, number uint64, sequence uint16) {
		r.relay.ReceiveVoice(remoteFrame(term, number, sequence))
	}
	r.grant(5, "remote")
	receive(term, 4, 1)
	receive(term, 5, 2)
	r.grant(5, "")
	receive(term, 5, 3) // still in flight when the floor went idle
	r.grant(6, "a")
	receive(term, 5, 4)
	receive(term, 6, 5) // from the pod that a has just left
	receive(term, 7, 6) // ahead of the owner's message
	receive(term, 6, 7)
	a.say(8)
	r.dropped("stale_grant", 4)
	receive(term.Next("new owner"), 1, 9)
	receive(term, 7, 10)
	receive(term.Next("new owner"), 1, 11)
	a.hears(2, 3, 6, 9, 11)
	b.hears(2, 3, 5, 6, 9, 11)
}

func TestTalkerIsHeardThroughAChangeOfOwner(t *testing.T) {
	r := onePort(t)
	a := r.join("a")
	next := term.Next("new owner")
	r.grant(5, "remote")
	r.SetGrant(Grant{Term: next, Number: 6, Holder: "remote", SSRC: grantSSRC})
	r.relay.ReceiveVoice(remoteFrame(term, 5, 1))
	r.relay.ReceiveVoice(remoteFrame(next, 6, 2))
	r.SetGrant(Grant{Term: next, Number: 7, Holder: "another", SSRC: grantSSRC})
	r.relay.ReceiveVoice(remoteFrame(term, 5, 3))
	r.relay.ReceiveVoice(remoteFrame(next, 7, 4))
	a.hears(1, 2, 4)
}

func TestStrayFrameDoesNotSilenceACallForGood(t *testing.T) {
	var g gate
	now := time.Now()
	g.set(Grant{Term: term, Number: 1, Holder: "a"})
	g.admitFrame(&frame{term: 9}, now)
	if _, why := g.admitLeg("a", now.Add(overtakeMemory-1)); why != dropStaleGrant {
		t.Errorf("just after a newer grant's voice: %v", why)
	}
	if _, why := g.admitLeg("a", now.Add(overtakeMemory)); why != notDropped {
		t.Errorf("long after: %v", why)
	}
}

func TestMediaReportsAreSpacedOut(t *testing.T) {
	var r report
	start, first, second := time.Now(), Grant{Holder: "a", Number: 1}, Grant{Holder: "a", Number: 2}
	for _, step := range []struct {
		ms    time.Duration
		grant Grant
		want  bool
	}{
		{0, Grant{}, true}, {20, Grant{}, false}, {40, first, true}, {289, first, false}, {290, first, true},
		{300, second, true}, {320, Grant{}, false}, {550, Grant{}, true},
	} {
		if got := r.due(step.grant, start.Add(step.ms*time.Millisecond)); got != step.want {
			t.Errorf("at %d ms: %t", step.ms, got)
		}
	}
}

func TestChurnWhileTalking(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a"), r.join("b")
	r.grant(1, "a")
	visitor := r.dial(Peer{IP: loopback}).sdp
	var wg sync.WaitGroup
	for id := range 3 {
		wg.Go(func() {
			for range 200 {
				leg, err := r.relay.NewLeg(Peer{IP: loopback})
				if err != nil {
					t.Error(err)
					return
				}
				r.Add(fmt.Sprint(id), leg)
				r.Broadcast(mcpt.Message{Type: mcpt.Idle}, "a", "b")
				leg.SetRemote(visitor)
				leg.Open()
				leg.Close()
			}
		})
	}
	for n := range uint16(200) {
		a.say(n)
		b.hears(n)
	}
	wg.Wait()
}

func FuzzReceiveVoice(f *testing.F) {
	f.Add(remoteFrame(term, 1, 1))
	f.Add(remoteFrame(term, 1, 1)[:frameFixedSize+3])
	r := onePort(f)
	r.join("a")
	r.join("b", aligned)
	f.Fuzz(func(t *testing.T, data []byte) {
		before := slices.Clone(data)
		if r.relay.ReceiveVoice(data); !slices.Equal(data, before) {
			t.Fatal("the caller's frame was changed")
		}
	})
}

func TestARadioThatAnsweredWithAnotherPayloadTypeMaySendWithEither(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a", func(sdp *Remote) { sdp.Offered = 110 }), r.join("b")
	r.grant(1, "a")
	a.say(1)
	a.sendAudio(marshal(packet(Remote{PayloadType: 110}, radioSSRC, 2)))
	b.hears(1, 2)
}
