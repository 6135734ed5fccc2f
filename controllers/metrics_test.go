package controllers_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// wantGauge waits until the sum of a gauge's series, of those with a label of this value if one is given, is as wanted.
func (r *rig) wantGauge(registry *prometheus.Registry, name, labelled, want string) {
	r.Helper()
	testkit.Eventually(r, fmt.Sprintf("%s %s is %s", name, labelled, want), func() error {
		families, err := registry.Gather()
		r.must(err)
		got, sum := "absent", 0.0
		for _, family := range families {
			for _, series := range family.GetMetric() {
				if family.GetName() == name && strings.Contains(fmt.Sprint(series.GetLabel()), labelled) {
					sum += series.GetGauge().GetValue()
					got = fmt.Sprint(sum)
				}
			}
		}
		if want == "over 1" && sum > 1 {
			return nil
		}
		return same(got, want)
	})
}

func TestOnlyTheLeaderCounts(t *testing.T) {
	r := newRig(t)
	first, second := prometheus.NewPedanticRegistry(), prometheus.NewPedanticRegistry()
	r.options.LeaderElection, r.options.Metrics = true, first
	r.startOperator()
	r.wantGauge(first, "mcptt_alerts", "", "0")
	r.must(applyYAML(t.Context(), "apiVersion: v1\nkind: Namespace\nmetadata: {name: ems}"))
	r.apply(user, medic, "")
	r.apply(group, north, "")
	r.wantGauge(first, "mcptt_dead_buttons", "ems", "1")
	r.wantGauge(first, "mcptt_resources_not_ready", "", "0")
	stopLeader := r.stopOperator
	r.options.Metrics = second
	r.startOperator()

	// The raise counts although it cannot be written, and the lag says so through every retry.
	r.intercept.Store(new(func(req *http.Request) error {
		if strings.HasSuffix(req.URL.Path, "/status") {
			return errors.New("the API server is away")
		}
		return nil
	}))
	r.raise(alertOf(medic))
	r.wantGauge(first, "mcptt_alerts_unacknowledged", "ems", "1")
	r.wantGauge(first, "mcptt_status_lag_seconds", "emergency", "over 1")
	r.intercept.Store(nil)
	r.wantGauge(first, "mcptt_status_lag_seconds", "", "0")

	r.wantGauge(first, "mcptt_operator_leader", "", "1")
	r.wantGauge(second, "mcptt_operator_leader", "", "0")
	r.wantGauge(second, "mcptt_alerts", "", "absent")
	stopLeader()
	r.wantGauge(second, "mcptt_alerts_unacknowledged", "ems", "1")
	r.wantGauge(second, "mcptt_dataplanes_live", "", "1")
	r.wantGauge(second, "mcptt_store_up", "", "1")
	r.server.Close()
	r.wantGauge(second, "mcptt_store_up", "", "0")
	r.wantGauge(second, "mcptt_alerts_unacknowledged", "ems", "1")
}
