package sdp

import (
	"maps"
	"net/netip"
	"slices"
	"testing"
)

func FuzzParseBearers(f *testing.F) {
	f.Add(MarshalBearers(netip.MustParseAddrPort("[ff01::1]:5000"))) // which never leaves its host
	f.Fuzz(func(t *testing.T, data []byte) {
		read, err := ParseBearers(data)
		if err != nil || len(read.General) >= maxBearerLines {
			return
		}
		general := slices.SortedFunc(maps.Values(read.General), netip.AddrPort.Compare)
		again, err := ParseBearers(MarshalBearers(general...))
		if err != nil || !slices.Equal(slices.SortedFunc(maps.Values(again.General), netip.AddrPort.Compare), general) {
			t.Errorf("%v reads back as %v, %v", general, again.General, err)
		}
	})
}
