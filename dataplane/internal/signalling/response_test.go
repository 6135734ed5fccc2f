package signalling

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// answeredAlike holds the answer that is written straight from a request to the one that sipgo builds.
func answeredAlike(t *testing.T, req *sip.Request) {
	t.Helper()
	if req.IsInvite() || req.IsAck() {
		return
	}
	stamp(req.Via(), source.Remote)
	r, headers := &Request{Request: req}, []sip.Header{sip.NewHeader("Expires", "1")}
	for status, parts := range map[Status]body.Parts{200: {{Type: "text/plain", Data: []byte("hi")}}, 401: nil} {
		var got draft
		got.response(r, status, parts, headers)
		if want := r.build(status, parts, headers).String(); string(got) != want {
			t.Errorf("got\n%q\nwant\n%q", got, want)
		}
	}
}

func TestAnAnswerIsWrittenAsSipgoWould(t *testing.T) {
	for _, edit := range [][2]string{
		{"OPTIONS", "REGISTER"},
		{"From: <sip:a@example.org>", `From: "A \"B\"" <sip:a@[::1]:5061;user=phone?x=y>;p="q r"`},
		{"To: <sip:b@example.org>", "To: B <tel:+1>;other;tag=2"},
		{"To:", "v: SIP/2.0/TCP [::1]:1;x=\"a b\", SIP/2.0/TLS h\r\nRecord-Route: <sip:p;lr>, <sip:q;lr>\r\nTo:"},
	} {
		msg, err := parseMessage([]byte(strings.ReplaceAll(options, edit[0], edit[1])))
		if err != nil {
			t.Fatal(err)
		}
		answeredAlike(t, msg.(*sip.Request))
	}
}

func TestWhatIsHeldWaitsInOrderAndHoldsUpNobodyElse(t *testing.T) {
	var sent []string
	s := &Stack{config: Config{PeerUp: func(pod.ID) bool { return true }, Relay: func(_ pod.ID, m Relayed) { sent = append(sent, string(m.Data)) }}}
	other := device.Flow{Transport: device.UDP, Remote: netip.MustParseAddrPort("127.0.0.1:4001")}
	if s.Hold(device.Flow{Transport: device.TCP, Remote: other.Remote}) || !s.Hold(source) {
		t.Fatal("it is not just UDP that can be held")
	}
	reused := []byte("a")
	_ = s.send(source, reused)
	reused[0] = 'b'
	_ = s.send(source, reused)
	_ = s.send(other, []byte("other"))
	s.Release()
	_ = s.send(source, []byte("c"))
	if s.Release(); !slices.Equal(sent, []string{"other", "a", "b", "c"}) {
		t.Errorf("sent %q", sent)
	}
}
