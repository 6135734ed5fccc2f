package mb2u

import (
	"net/netip"
	"reflect"
	"testing"
)

func FuzzParse(f *testing.F) {
	for _, addr := range []string{"127.0.0.1:5000", "[::1]:5000"} {
		at := netip.MustParseAddrPort(addr)
		f.Add(Packet{From: at, To: at, DSCP: 46, Payload: []byte("odd")}.Append(nil))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		read, err := Parse(data)
		if err != nil {
			return
		}
		if again, err := Parse(read.Append(nil)); err != nil || !reflect.DeepEqual(again, read) {
			t.Errorf("%+v reads back as %+v, %v", read, again, err)
		}
	})
}
