package bearer

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit/pcf"
)

func TestPriorityFollowsTheLegUpAndDown(t *testing.T) {
	p, core := start(t)
	emergency := leg(0, 15)
	emergency.MayPreempt, emergency.Preemptable = true, false
	for _, step := range []struct {
		want                                Leg
		priority, capability, vulnerability string
	}{
		{leg(0, 0), "PRIO_1", "NOT_PREEMPT", "PREEMPTABLE"},
		{emergency, "PRIO_16", "MAY_PREEMPT", "NOT_PREEMPTABLE"},
		{emergency, "PRIO_16", "MAY_PREEMPT", "NOT_PREEMPTABLE"},
		{leg(0, 0), "PRIO_1", "NOT_PREEMPT", "PREEMPTABLE"},
	} {
		p.Set("a", step.want)
		p.reach(census{established: 1})
		s := holds(t, core, step.priority)[0]
		for n, mediaType := range map[int]string{1: "AUDIO", 2: "APPLICATION"} {
			c := s.MedComponents[n]
			if c.MedType != mediaType || c.ResPrio != step.priority || c.PreemptCap != step.capability || c.PreemptVuln != step.vulnerability {
				t.Errorf("component %d for %+v is %+v", n, step.want, c)
			}
		}
	}
	p.counts(1, "sessions", "established")
	p.End("a")
	p.reach(census{})
	holds(t, core)
	operations(t, core, "create", "update", "update", "delete")
}

func TestFlowsAndAddressesChange(t *testing.T) {
	p, core := start(t)
	p.Set("a", leg(0, 0))
	p.reach(census{established: 1})

	want := leg(1, 0)
	want.Floor = Flow{}
	want.Audio.Remote = netip.MustParseAddrPort("[::ffff:127.0.0.2]:6000")
	p.Set("a", want)
	p.reach(census{established: 1})
	if got := holds(t, core, "PRIO_1")[0].Flows(); !slices.Equal(got, []string{
		"permit in 17 from 127.0.0.2 6000 to 127.0.0.1 40002", "permit out 17 from 127.0.0.1 40002 to 127.0.0.2 6000",
	}) {
		t.Errorf("the flows are %q", got)
	}
	operations(t, core, "create", "update")

	want.UE = netip.MustParseAddr("::1%lo")
	want.Audio = Flow{netip.MustParseAddrPort("[::]:40002"), netip.AddrPortFrom(want.UE, 6000)}
	p.Set("a", want)
	p.reach(census{established: 1})
	if s := holds(t, core, "PRIO_1")[0]; s.UEIPv6 != "::1" || s.Flows()[0] != "permit in 17 from ::1 6000 to any 40002" {
		t.Errorf("after the UE's address changed: %+v", s)
	}
}

func TestTLSIsVerified(t *testing.T) {
	t.Parallel()
	core := pcf.StartTLS(t)
	wary := newPod(t, core.URL()).run()
	wary.Set("a", leg(0, 0))
	wary.counts(1, "requests_total", "create", "unanswered")

	p := newPod(t, core.URL())
	p.http.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: core.Roots()}
	p.run().Set("b", leg(1, 3))
	p.reach(census{established: 1})
	holds(t, core, "PRIO_4")
}

func TestLiveLegsMoveWithThePolicyFunction(t *testing.T) {
	t.Parallel()
	first, second := pcf.Start(t), pcf.Start(t)
	p := newPod(t, "").run()
	p.Set("a", leg(0, 0))
	p.reach(census{})
	p.SetPolicyFunction(first.URL() + "/")
	p.SetPolicyFunction("pcf:7777")
	p.reach(census{established: 1})
	holds(t, first, "PRIO_1")

	first.Kill()
	p.SetPolicyFunction(second.URL())
	p.reach(census{established: 1, deleting: 1})
	holds(t, second, "PRIO_1")

	first.Recover()
	p.SetPolicyFunction("")
	p.reach(census{})
	holds(t, first)
	holds(t, second)
}

func TestAdoption(t *testing.T) {
	p, core := start(t)
	p.Set("handed over", leg(0, 0))
	p.reach(census{established: 1})
	p.Set("left at shutdown", leg(1, 1))
	p.Set("ended", leg(2, 2))
	p.reach(census{established: 3})
	p.Forget("handed over")
	p.End("handed over")
	p.End("ended")
	p.reach(census{established: 1})
	p.stop()
	holds(t, core, "PRIO_1", "PRIO_2")

	adopter := newPod(t, core.URL()).run()
	p.created.Range(func(name, resource any) bool {
		adopter.Adopt(name.(string), resource.(string))
		return true
	})
	want := leg(5, 15)
	want.Floor = Flow{}
	adopter.Set("handed over", want)
	adopter.End("left at shutdown")
	adopter.End("ended")
	adopter.reach(census{established: 1})
	s := holds(t, core, "PRIO_16")[0]
	if s.NotifURI != p.config.NotifyURI || s.EvSubsc.NotifURI != adopter.config.NotifyURI || len(s.MedComponents) != 1 {
		t.Errorf("the adopted app session is %+v", s)
	}
}

func TestNotifications(t *testing.T) {
	p, core := start(t)
	p.Set("a", leg(0, 0))
	p.reach(census{established: 1})
	s := holds(t, core, "PRIO_1")[0]
	for event, label := range map[string]string{allocationSucceeded: "allocated", allocationFailed: "allocation_failed", "PLMN_CHG": "other"} {
		if err := s.Notify(event); err != nil {
			t.Fatal(err)
		}
		p.counts(1, "notifications_total", label)
	}
	if err := s.Terminate("ALL_SDF_DEACTIVATION"); err != nil {
		t.Fatal(err)
	}
	p.reach(census{refused: 1})
	holds(t, core)
	p.Set("a", leg(0, 15))
	p.reach(census{established: 1})
	operations(t, core, "create", "delete", "create")
}

func TestBadInputChangesNothing(t *testing.T) {
	p, core := start(t)
	p.Set("a", leg(0, 0))
	p.reach(census{established: 1})
	resource := core.Sessions()[0].Resource
	for _, c := range []struct {
		status             int
		method, path, body string
	}{
		{405, "GET", "/terminate", ""},
		{404, "POST", "/other", "{}"},
		{400, "POST", "/terminate", "{"},
		{400, "POST", "/terminate", `{"resUri": "` + resource + `"}`},
		{404, "POST", "/terminate", `{"resUri": "` + resource + `0", "termCause": "PS_TO_CS_HO"}`},
		{400, "POST", "/notify", `{"evNotifs": []}`},
		{413, "POST", "/notify", strings.Repeat(" ", maxBody+1)},
	} {
		w := httptest.NewRecorder()
		p.Handler().ServeHTTP(w, httptest.NewRequest(c.method, c.path, strings.NewReader(c.body)))
		if w.Code != c.status || w.Header().Get("Content-Type") != "application/problem+json" {
			t.Errorf("%s %s %.80q: %d %s, want %d", c.method, c.path, c.body, w.Code, w.Body, c.status)
		}
	}
	p.Set("a", leg(0, 16))
	p.Set("b", Leg{})
	p.counts(2, "dropped_total", "invalid_leg")
	p.reach(census{established: 1})
	operations(t, core, "create")
}

func TestResourceStaysAtThePolicyFunction(t *testing.T) {
	root, err := parseRoot("http://localhost/core")
	if err != nil {
		t.Fatal(err)
	}
	const path = "/core/npcf-policyauthorization/v1/app-sessions/7"
	for location, ok := range map[string]bool{
		"http://localhost" + path: true, "http://LOCALHOST:80" + path: true, path: true, "app-sessions/7": true,
		path + "/events-subscription": true,
		"":                            false, "/other": false, "%": false, path + "?x": false, path + strings.Repeat("7", maxResourceLength): false,
		"https://localhost" + path: false, "http://localhost:81" + path: false, "//127.0.0.2" + path: false, "http://user@localhost" + path: false,
	} {
		if got, err := root.resource(location); (err == nil) != ok || (ok && got != "http://localhost"+path) {
			t.Errorf("%.80q gave %q, %v", location, got, err)
		}
	}
}
