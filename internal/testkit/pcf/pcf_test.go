package pcf

import (
	"cmp"
	"encoding/json"
	"net/http"
	"reflect"
	"strings"
	"testing"
)

const (
	plainJSON  = "application/json"
	mergePatch = "application/merge-patch+json"
	downlink   = "permit out 17 from 127.0.0.1 40000 to 127.0.0.2 50000"
	valid      = `{"ascReqData": {"notifUri": "http://127.0.0.1/n5", "suppFeat": "900", "ueIpv4": "127.0.0.2",
		"resPrio": "PRIO_1", "evSubsc": {"events": [{"event": "QOS_NOTIF"}]},
		"medComponents": {"1": {"medCompN": 1, "medType": "AUDIO", "marBwUl": "41 Kbps", "preemptCap": "NOT_PREEMPT",
			"medSubComps": {"1": {"fNum": 1, "fDescs": ["` + downlink + `"]}}}}}}`
)

// send gives the status of the answer, and the detail if it is a refusal.
func send(t *testing.T, method, url, contentType, body string) (int, string) {
	t.Helper()
	request, err := http.NewRequest(method, url, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Content-Type", contentType)
	transport := &http.Transport{Protocols: http2Only()}
	defer transport.CloseIdleConnections()
	response, err := transport.RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	var problem struct {
		Status int
		Detail string
	}
	if response.StatusCode >= 400 {
		err := json.NewDecoder(response.Body).Decode(&problem)
		if err != nil || problem.Status != response.StatusCode || response.Header.Get("Content-Type") != "application/problem+json" {
			t.Fatalf("a %d without ProblemDetails: %+v, %v", response.StatusCode, problem, err)
		}
	}
	return response.StatusCode, problem.Detail
}

func expect(t *testing.T, want int, method, url, contentType, body string) {
	t.Helper()
	if got, detail := send(t, method, url, contentType, body); got != want {
		t.Fatalf("%s %s: %d %s, want %d", method, url, got, detail, want)
	}
}

func TestLifeOfAnAppSession(t *testing.T) {
	p := Start(t)
	expect(t, 201, "POST", p.URL()+collection, plainJSON, valid)
	expect(t, 303, "POST", p.URL()+collection, plainJSON, valid)
	resource := p.Sessions()[0].Resource
	expect(t, 200, "PATCH", resource, mergePatch,
		`{"ascReqData": {"resPrio": "PRIO_16", "medComponents": {"1": {"medCompN": 1, "preemptCap": null}}}}`)
	s := p.Sessions()[0]
	if audio := s.MedComponents[1]; s.ResPrio != "PRIO_16" || audio.PreemptCap != "" || audio.MedType != "AUDIO" || s.Flows()[0] != downlink {
		t.Errorf("after the patch: %+v", s)
	}
	expect(t, 204, "POST", resource+"/delete", "", "")
	expect(t, 404, "POST", resource+"/delete", "", "")
	expect(t, 404, "PATCH", resource, mergePatch, `{}`)
}

func TestWrongCreatesAreRefused(t *testing.T) {
	p := Start(t)
	const ue = `"ueIpv4": "127.0.0.2",`
	for _, c := range []struct{ old, new, fault string }{
		{valid, `{`, "unexpected end"},
		{valid, `[]`, "not an object"},
		{valid, `{}`, "/ascReqData: is required"},
		{`"notifUri": "http://127.0.0.1/n5",`, ``, "notifUri: is required"},
		{`http://127.0.0.1/n5`, `/n5`, "not an http or https URI"},
		{`"suppFeat": "900",`, ``, "suppFeat: is required"},
		{`"900"`, `900`, "not a string"},
		{`"900"`, `"0x900"`, "not hexadecimal"},
		{ue, ``, "exactly one of"},
		{ue, ue + `"ueIpv6": "::1",`, "exactly one of"},
		{ue, `"ueIpv4": "::1",`, "not an Ipv4Addr"},
		{ue, `"ueIpv6": "::ffff:127.0.0.2",`, "not an Ipv6Addr"},
		{ue, `"ueIpv6": "::1%lo",`, "not an Ipv6Addr"},
		{ue, `"ueMac": "00:00:00:00:00:00",`, "not a MacAddr48"},
		{`"resPrio"`, `"resprio"`, "resprio: is not allowed"},
		{`PRIO_1`, `PRIO_0`, "not a ReservPriority"},
		{`PRIO_1`, `PRIO_17`, "not a ReservPriority"},
		{`QOS_NOTIF`, `QOS`, "events/0/event"},
		{`[{"event": "QOS_NOTIF"}]`, `[]`, "cannot have 0 items"},
		{`"medCompN": 1,`, ``, "medCompN: is required"},
		{`"medCompN": 1`, `"medCompN": 2`, "differs from the key"},
		{`"fNum": 1`, `"fNum": 1.5`, "not an integer"},
		{`AUDIO`, `audio`, "medType"},
		{`41 Kbps`, `41 kbps`, "not a BitRate"},
		{`41 Kbps`, `41Kbps`, "not a BitRate"},
		{`"NOT_PREEMPT"`, `null`, "preemptCap"},
		{downlink, downlink + `","` + downlink + `","` + downlink, "cannot have 3 items"},
		{`permit`, `deny`, "not a flow description"},
		{`out 17`, `out udp`, "not a flow description"},
		{`127.0.0.1 40000`, `127.0.0.1:40000`, "not a flow description"},
		{`50000`, `70000`, "not a flow description"},
		{`50000`, `50000 frag`, "not a flow description"},
	} {
		status, detail := send(t, "POST", p.URL()+collection, plainJSON, strings.Replace(valid, c.old, c.new, 1))
		if violations := p.TakeViolations(); status != 400 || !strings.Contains(detail, c.fault) || len(violations) != 1 {
			t.Errorf("%s for %s: %d %q with %d violations, want 400 %q", c.new, c.old, status, detail, len(violations), c.fault)
		}
	}
	if sessions := p.Sessions(); len(sessions) != 0 {
		t.Errorf("refused requests made %v", sessions)
	}
}

func TestOtherWrongRequestsChangeNothing(t *testing.T) {
	p := Start(t)
	expect(t, 201, "POST", p.URL()+collection, plainJSON, valid)
	before := p.Sessions()
	for _, c := range []struct {
		status                          int
		method, path, contentType, body string
	}{
		{status: 400, body: `{"resPrio": "PRIO_2"}`},
		{status: 400, body: `{"ascReqData": {"ueIpv4": "127.0.0.3"}}`},
		{status: 400, body: `{"ascReqData": {"notifUri": "http://127.0.0.1/"}}`},
		{status: 400, body: `{"ascReqData": {"suppFeat": "0"}}`},
		{status: 400, body: `{"ascReqData": {"resPrio": null}}`},
		{status: 400, body: `{"ascReqData": {"medComponents": {}}}`},
		{status: 400, body: `{"ascReqData": {"medComponents": {"1": {"resPrio": "PRIO_2"}}}}`},
		{status: 415, body: `{}`, contentType: plainJSON},
		{status: 404, method: "DELETE"},
		{status: 400, method: "POST", path: "/delete", contentType: plainJSON, body: `{}`},
	} {
		expect(t, c.status, cmp.Or(c.method, "PATCH"), before[0].Resource+c.path, cmp.Or(c.contentType, mergePatch), c.body)
		if violations := p.TakeViolations(); len(violations) != 1 || !reflect.DeepEqual(p.Sessions(), before) {
			t.Errorf("%+v: violations %q, sessions %+v", c, violations, p.Sessions())
		}
	}
}

func TestHTTP1IsNotServed(t *testing.T) {
	p := Start(t)
	if response, err := http.Post(p.URL()+collection, plainJSON, strings.NewReader(valid)); err == nil {
		response.Body.Close()
		t.Errorf("HTTP/1.1 got %s", response.Status)
	}
}
