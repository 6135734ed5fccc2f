package edge

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

func message(headers ...string) *sip.Request {
	req := sip.NewRequest(sip.INVITE, sip.Uri{})
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		req.AppendHeader(sip.NewHeader(name, value))
	}
	return req
}

func TestRequestedTimer(t *testing.T) {
	for _, c := range []struct {
		headers []string
		want    string // the Session-Expires of the answer, or the reason for a refusal
	}{
		{nil, "1800;refresher=uas"},
		{[]string{"Supported: path, Timer"}, "1800;refresher=uac"},
		{[]string{"k: timer", "x: 600 ; Refresher=UAS"}, "600;refresher=uas"},
		{[]string{"Supported: timer", "Session-Expires: 99999999999"}, "1800;refresher=uac"},
		{[]string{"Supported: timer", "Session-Expires: 7200", "Min-SE: 3600"}, "3600;refresher=uac"},
		{[]string{"Supported: timer", "Session-Expires: 89"}, "the session interval is too short"},
		{[]string{"Session-Expires: 10"}, "90;refresher=uas"}, // it would not understand a 422
		{[]string{"Session-Expires: soon"}, `the Session-Expires: "soon" is not a number of seconds`},
	} {
		timer, f := requestedTimer(message(c.headers...))
		got := timerHeaders(timer)[0].Value()
		if f != nil {
			got = f.warning
		}
		if got != c.want {
			t.Errorf("%q: got %q, want %q", c.headers, got, c.want)
		}
	}
}

func TestTimerDue(t *testing.T) {
	for timer, want := range map[device.SessionTimer]time.Duration{
		{Interval: 1800 * time.Second}:                       900 * time.Second,
		{Interval: 1800 * time.Second, RadioRefreshes: true}: 1768 * time.Second,
		{Interval: 90 * time.Second, RadioRefreshes: true}:   60 * time.Second,
	} {
		if got := timerDue(timer).Sub(timer.Refreshed); got != want {
			t.Errorf("%+v: due after %v, want %v", timer, got, want)
		}
	}
}

func TestAnAnswerGrantsNoMoreThanWasOfferedAndIsAllowed(t *testing.T) {
	addr := netip.MustParseAddrPort("127.0.0.1:9")
	for _, c := range []struct {
		offer, want sdp.Floor
		terms       terms
	}{
		{sdp.Floor{Addr: addr}, sdp.Floor{}, terms{queueing: true, member: directory.Member{Priority: 9}}},
		{sdp.Floor{Addr: addr, Queueing: true, HasPriority: true, Priority: 200}, sdp.Floor{HasPriority: true, Priority: 9}, terms{member: directory.Member{Priority: 9}}},
		{sdp.Floor{Addr: addr, Queueing: true, HasPriority: true}, sdp.Floor{Queueing: true}, terms{queueing: true, member: directory.Member{ReceiveOnly: true}}},
	} {
		if got := c.terms.answer(sdp.Session{Floor: c.offer}).Floor; got != c.want {
			t.Errorf("offer %+v: answered %+v, want %+v", c.offer, got, c.want)
		}
	}
}
