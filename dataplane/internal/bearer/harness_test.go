package bearer

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/pcf"
)

// pod is a Client with its callbacks served.
type pod struct {
	*Client
	t        *testing.T
	registry *prometheus.Registry
	created  sync.Map // leg to resource
	stop     func()
}

func newPod(t *testing.T, apiRoot string) *pod {
	p := &pod{t: t, registry: prometheus.NewRegistry()}
	server := httptest.NewUnstartedServer(nil)
	p.Client = New(Config{
		NotifyURI: "http://" + server.Listener.Addr().String() + "/n5", Metrics: p.registry,
		Created: func(leg, resource string) { p.created.Store(leg, resource) },
	})
	server.Config.Handler, server.Config.Protocols = p.Handler(), new(http.Protocols)
	server.Config.Protocols.SetUnencryptedHTTP2(true)
	server.Start()
	t.Cleanup(server.Close)
	p.SetPolicyFunction(apiRoot)
	return p
}

func (p *pod) run() *pod {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { p.Run(ctx) })
	p.stop = func() { cancel(); running.Wait() }
	p.t.Cleanup(p.stop)
	return p
}

func start(t *testing.T) (*pod, *pcf.PCF) {
	t.Parallel()
	core := pcf.Start(t)
	return newPod(t, core.URL()).run(), core
}

func leg(n int, priority uint8) Leg {
	local, ue := netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("127.0.0.2")
	flow := func(port int) Flow {
		return Flow{netip.AddrPortFrom(local, uint16(40000+port)), netip.AddrPortFrom(ue, uint16(50000+port))}
	}
	return Leg{Audio: flow(2 * n), Floor: flow(2*n + 1), UE: ue, ResourcePriority: priority, Preemptable: true}
}

// reach waits until the client's sessions are in these states.
func (p *pod) reach(want census) {
	p.t.Helper()
	testkit.Eventually(p.t, fmt.Sprintf("the sessions are %+v", want), func() error {
		if got := p.census(); got != want {
			return fmt.Errorf("they are %+v", got)
		}
		return nil
	})
}

// counts waits until a counter or gauge, with these label values in the order of their names, is at least n.
func (p *pod) counts(n float64, name string, values ...string) {
	p.t.Helper()
	testkit.Eventually(p.t, fmt.Sprint(name, values, " reaches ", n), func() error {
		families, err := p.registry.Gather()
		for _, family := range families {
			for _, m := range family.GetMetric() {
				var got []string
				for _, label := range m.GetLabel() {
					got = append(got, label.GetValue())
				}
				if family.GetName() == "mcptt_bearer_"+name && slices.Equal(got, values) && m.GetCounter().GetValue()+m.GetGauge().GetValue() >= n {
					return err
				}
			}
		}
		return fmt.Errorf("the metrics are %v", families)
	})
}

func received(t *testing.T, core *pcf.PCF, n int) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprint(n, " requests arrive"), func() error {
		if got := len(core.Requests()); got < n {
			return fmt.Errorf("%d have", got)
		}
		return nil
	})
}

func operations(t *testing.T, core *pcf.PCF, want ...string) {
	t.Helper()
	var got []string
	for _, r := range core.Requests() {
		got = append(got, r.Operation)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the requests were %v, want %v", got, want)
	}
}

// holds checks the priorities of the policy function's app sessions, in any order, and returns the sessions.
func holds(t *testing.T, core *pcf.PCF, want ...string) []pcf.Session {
	t.Helper()
	sessions := core.Sessions()
	var got []string
	for _, s := range sessions {
		got = append(got, s.ResPrio)
	}
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Fatalf("the policy function holds %v, want %v", got, want)
	}
	return sessions
}
