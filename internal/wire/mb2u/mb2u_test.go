package mb2u

import (
	"bytes"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt/tsharktest"
)

var (
	ipv4 = Packet{From: netip.MustParseAddrPort("127.0.0.1:5004"), To: netip.MustParseAddrPort("233.252.0.1:5006"), DSCP: 46}
	ipv6 = Packet{From: netip.MustParseAddrPort("[::1]:5004"), To: netip.MustParseAddrPort("[ff01::db8:0:1]:5006"), DSCP: 46}
)

func TestTsharkFindsTheHeadersRight(t *testing.T) {
	var packets [][]byte
	var want []string
	for _, p := range []Packet{ipv4, ipv6} {
		payloads := [][]byte{{1}, {1, 2}, bytes.Repeat([]byte{0xff}, 1499), {0, 0}}
		p.Payload = payloads[3]
		sum := p.Append(nil)
		payloads[3] = sum[len(sum)-4 : len(sum)-2] // with its own checksum as the payload, a packet sums to zero
		for _, p.Payload = range payloads {
			packet := p.Append([]byte("before"))[len("before"):]
			if got, err := Parse(packet); err != nil || !reflect.DeepEqual(got, p) {
				t.Errorf("%x is read as %v, %v", packet, got, err)
			}
			line := fmt.Sprintf("%s %s 46 5004 5006 1 %x", p.From.Addr(), p.To.Addr(), p.Payload)
			if p.To.Addr().Is4() {
				line += " 1"
			}
			packets, want = append(packets, packet), append(want, line)
		}
	}
	got := tsharktest.Fields(t, packets, []string{"udp.port==5004,data"}, "ip.src", "ipv6.src", "ip.dst", "ipv6.dst", "ip.dsfield.dscp", "ipv6.tclass.dscp",
		"udp.srcport", "udp.dstport", "udp.checksum.status", "udp.payload", "ip.checksum.status")
	if !slices.Equal(got, want) {
		t.Errorf("tshark reads\n%.100q, want\n%.100q", got, want)
	}
}

func TestDamageIsFound(t *testing.T) {
	for _, p := range []Packet{ipv4, ipv6} {
		p.Payload = []byte("speech")
		packet := p.Append(nil)
		for size := range packet {
			if _, err := Parse(packet[:size]); err == nil {
				t.Errorf("%x is taken for a whole packet", packet[:size])
			}
		}
		for i := 8; i < len(packet); i++ { // nothing guards IPv6's first words
			damaged := slices.Clone(packet)
			damaged[i] ^= 0x10
			if _, err := Parse(damaged); err == nil {
				t.Errorf("a change of byte %d in %x goes unnoticed", i, packet)
			}
		}
	}
}
