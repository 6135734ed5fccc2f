package body

import (
	"reflect"
	"testing"
)

func TestACircularIsWhatEachRecipientWouldBeWritten(t *testing.T) {
	info := Info{CallingUserID: "sip:ann@localhost", Alert: True, Organization: "A & E", PersonDown: true}
	for _, others := range []Parts{nil, {Location{Latitude: 48, Longitude: 2}.Part()}} {
		circular := NewCircular(info, others)
		var buf []byte
		for _, info.RequestURI = range []string{"sip:a-long-name@localhost", "sip:b&c@localhost", "", "sip:mcptt-boundary@localhost", "sip:d@localhost"} {
			whole := circular.For(info.RequestURI, buf)
			buf = whole.Data
			got, err := Split(Join(whole))
			if want := append(Parts{info.Part()}, others...); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("for %q: %v\n%s\nwant\n%s", info.RequestURI, err, got, want)
			}
		}
	}
}
