package mcpt

import (
	"net/netip"
	"testing"
)

func FuzzDecodeBearer(f *testing.F) {
	for _, addr := range []string{"127.0.0.1:5000", "[::1]:5000"} {
		at := netip.MustParseAddrPort(addr)
		f.Add(BearerMessage{Type: MapGroup, Group: "sip:north@example.org", TMGI: "00000100f110", Subchannel: Subchannel{1, 2, at, at}}.Append(nil))
	}
	f.Add(BearerMessage{Type: UnmapGroup, Group: "sip:north@example.org"}.Append(nil))
	f.Add(BearerMessage{Type: GroupNotify, Status: StatusEmergency, ChangedBy: "sip:a@example.org", CallOngoing: true}.Append(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		read, err := DecodeBearer(data)
		if err != nil {
			return
		}
		if read.Type == UnmapGroup { // which names only its group
			read.TMGI, read.Subchannel = "", Subchannel{}
		}
		if again, err := DecodeBearer(read.Append(nil)); err != nil || again != read {
			t.Errorf("%+v reads back as %+v, %v", read, again, err)
		}
	})
}
