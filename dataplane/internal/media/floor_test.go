package media

import (
	"net/netip"
	"testing"

	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestFloorMessagesGoUp(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a"), r.join("b")
	a.press(mcpt.Request, mcpt.Ack, mcpt.Granted, 7, mcpt.QueuePositionRequest, mcpt.Release)
	a.press(7)
	a.sendFloor([]byte("noise"))
	a.sendFloor(nil)
	b.press(mcpt.Request)
	r.expect("a Request", "a QueuePositionRequest", "a Release", "b Request")
	r.dropped("unexpected_message", 3)
	r.dropped("malformed", 1)
}

func TestFloorMessagesGoDown(t *testing.T) {
	r := newRig(t, Config{})
	a, b := r.join("a"), r.join("b", func(sdp *Remote) { sdp.FloorSSRC = 77 })
	r.join("listener", func(sdp *Remote) { sdp.Floor = netip.AddrPort{} })
	r.Broadcast(idle(1))
	r.Broadcast(idle(2), "a")
	r.Send("a", idle(3))
	r.Send("listener", idle(4))
	r.Send("nobody", idle(4))
	r.Broadcast(idle(5))
	a.gets(idle(1), idle(3), idle(5))
	b.gets(idle(1), idle(2), idle(5))
	r.counts("mcptt_media_sent_total", "floor", 6)
	r.dropped("no_address", 0)
}

func TestFloorMessagesAreHeldUntilOpen(t *testing.T) {
	r := onePort(t)
	a := r.dial(Peer{Device: "a", IP: loopback})
	r.Add("a", a.Leg)
	for n := range uint16(maxHeld + 1) {
		r.Send("a", idle(n))
	}
	r.Broadcast(idle(maxHeld + 1))
	a.sdp.FloorSSRC = 77
	a.SetRemote(a.sdp)
	r.expect("a learnt")
	r.counts("mcptt_media_sent_total", "floor", 0)
	a.Open()
	a.Open()
	r.Send("a", idle(maxHeld+2))
	for n := range uint16(maxHeld + 1) {
		a.gets(idle(2 + n))
	}
	r.dropped("held_overflow", 2)
}

func TestFloorFloodStopsAtItsOwnLeg(t *testing.T) {
	r := onePort(t)
	a := r.dial(Peer{Device: "a", IP: loopback})
	a.floorRate = rate.NewLimiter(0, 2)
	r.admit(a).press(mcpt.Request, mcpt.Request, mcpt.Request, mcpt.Request, mcpt.Request)
	r.join("b").press(mcpt.Request)
	r.expect("a Request", "a Request", "b Request")
	r.dropped("rate_limit", 3)
}

func TestReleaseDoesNotOvertakeTheLastSyllable(t *testing.T) {
	r := onePort(t)
	var number uint64
	r.onFloor = func(leg string, m mcpt.Message) { // as a floor would, from inside the handler
		if m.Type == mcpt.Release {
			r.grant(number, "")
			return
		}
		number++
		r.grant(number, leg)
		r.Send(leg, mcpt.Message{Type: mcpt.Granted})
	}
	a, b := r.join("a"), r.join("b")
	burst := []uint16{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}
	for range 300 {
		a.press(mcpt.Request)
		a.gets(mcpt.Message{Type: mcpt.Granted})
		a.say(burst...)
		a.press(mcpt.Release)
		b.hears(burst...)
	}
}
