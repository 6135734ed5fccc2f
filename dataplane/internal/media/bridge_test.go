package media

import (
	"errors"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestBridgesLeavePortsToOurOwnCalls(t *testing.T) {
	first, last := freeRange(t, maxSpread+2)
	relay := newRig(t, Config{FirstPort: first, LastPort: last}).relay
	open := func() (*Bridge, error) {
		b, err := relay.NewBridge(Peer{IP: loopback}, loopback, 1)
		if err == nil {
			t.Cleanup(b.Close)
		}
		return b, err
	}
	one, errOne := open()
	two, errTwo := open()
	if err := errors.Join(errOne, errTwo); err != nil || one.Partner.ports == two.Partner.ports {
		t.Fatalf("two bridges did not get ports of their own: %v", err)
	}
	if _, err := open(); !errors.Is(err, ErrNoPort) {
		t.Fatalf("a third got %v, want ErrNoPort", err)
	}
	one.Close()
	testkit.Eventually(t, "the ports are to be had again", func() error {
		_, err := open()
		return err
	})
}

// When a partner's pod fails, its talker's packets come from a new port before the re-INVITE that names it is served.
func TestAPartnersSDPWinsBackWhatAnotherLegHasLearnt(t *testing.T) {
	r := onePort(t)
	partners := func(id string) *radio {
		return r.admit(r.dial(Peer{Device: id, IP: loopback, Proxied: true, Partner: true}))
	}
	talker, listener := partners("talker"), partners("listener")
	talker.press(mcpt.Request)
	r.expect("talker Request")

	moved := talker.stranger()
	moved.press(mcpt.Release)
	r.expect("listener learnt", "listener Release")
	sdp := talker.sdp
	sdp.Audio, sdp.Floor = address(moved.voice), address(moved.ctrl)
	talker.SetRemote(sdp)
	r.expect("talker learnt", "listener learnt")

	moved.press(mcpt.Release)
	r.expect("talker Release")
	r.Broadcast(idle(1))
	listener.gets(idle(1))
}
