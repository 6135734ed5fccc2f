//go:build linux && !portable

package media

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit/netns"
)

func TestADatagramTooLongForItsPathGoesInPieces(t *testing.T) {
	near, far := netip.MustParsePrefix("198.51.100.1/24"), netip.MustParsePrefix("198.51.100.2/24")
	here, there := netns.PairFor(t, near, far)
	d := &radio{Leg: &Leg{}, t: t}
	var from *socket
	for _, err := range []error{
		here.Configure("link set %s mtu 576", netns.Device),
		there.Do(func() error { d.voice = udp(t, far.Addr()); return nil }),
		here.Do(func() (err error) { from, err = listen(near.Addr(), 0); return err }),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	defer from.close()
	from.metrics = newMetrics(nil)
	b := newBatch(from.metrics.voice.sent)
	packets := [][]byte{[]byte("short"), bytes.Repeat([]byte("long"), 200), []byte("last")}
	for _, packet := range packets {
		b.add(address(d.voice), 0, packet)
	}
	b.send(from)
	for _, packet := range packets {
		d.reads(d.voice, from.port, packet)
	}
}
