package media

import (
	"errors"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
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
