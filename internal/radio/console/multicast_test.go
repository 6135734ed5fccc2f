package console

import (
	"net"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/radio/internal/peer"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

func TestMulticastFlags(t *testing.T) {
	for want, b := range map[string]Bearers{
		"needs --multicast":    {ServiceAreas: []int{1}},
		"address and port":     {At: "127.0.0.1"},
		"such as 127.0.0.1":    {At: "127.0.0.1:0"},
		"number from 0 to 655": {At: "127.0.0.1:5100", ServiceAreas: []int{65536}},
		"--service-area is -1": {At: "127.0.0.1:5100", ServiceAreas: []int{-1}},
	} {
		if err := b.configure(&radio.Config{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", b, err, want)
		}
	}
}

func TestReportsTheBearersOfItsServiceArea(t *testing.T) {
	free, err := net.ListenPacket("udp", "127.0.0.1:0")
	peer.Must(t, err)
	peer.Must(t, free.Close())
	r := start(t, Options{Bearers: Bearers{At: free.LocalAddr().String(), ServiceAreas: []int{7}}}, strings.NewReader(""))
	r.ok(sip.REGISTER)
	r.shows("registered")
	r.Message(
		body.Part{Type: body.TypeSDP, Data: sdp.MarshalBearers(netip.MustParseAddrPort("233.252.0.1:5000"), netip.MustParseAddrPort("233.252.0.2:5000"))},
		body.Usage{Bearers: []body.AnnouncedBearer{
			{TMGI: "000001", ServiceAreas: []uint16{1}, GeneralLine: 2}, {TMGI: "000002", ServiceAreas: []uint16{1, 7}, GeneralLine: 3},
		}}.Part(),
	)
	request := r.Expect(sip.MESSAGE)
	want := &body.ListeningReport{Listening: true, General: true, TMGIs: []string{"000002"}}
	if got := peer.Read(t, request, body.TypeUsage, body.ParseUsage).Report; !reflect.DeepEqual(got, want) {
		t.Errorf("it reports %+v", got)
	}
	r.Reply(request, sip.StatusOK)
	r.shows("bearers announced=000001 announced=000002")
	r.shows("listening tmgi=000002")
}
