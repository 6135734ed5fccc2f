package demo_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/monitoring"
)

// monitored plays the incident while a real Prometheus scrapes it, or else without one.
func monitored(t *testing.T, dir standalone.Dir, processes []standalone.Process, play func() error) (err error) {
	played := false
	t.Run("under Prometheus", func(t *testing.T) {
		p := monitoring.Scrape(t, testkit.Tool(t, "prometheus"), processes)
		if played, err = true, play(); err != nil {
			return
		}
		for _, figure := range []string{
			`sum(mcptt_access_time_seconds_count{via="floor_request",level="normal"}) >= 2`,
			`sum(mcptt_access_time_seconds_count{via="upgrade",level="emergency"}) == 1`,
			`sum(mcptt_end_to_end_access_time_seconds_count{level="normal"}) == 1`,
			`sum(mcptt_alert_delivery_seconds_count) == 8`,
			`min(sum by (from) (mcptt_relay_time_seconds_count)) > 0`,
			`sum(mcptt_late_entry_seconds_count) == 0`,
			`sum(mcptt_alerts + mcptt_emergencies + mcptt_dead_buttons) + sum(mcptt_resources_not_ready) == 0`,
			`mcptt_dataplanes_live == 2`,
		} {
			p.Await(t, figure)
		}
		breakAWebhook(t, p, dir)
		afterwards(t, p, processes)
		p.Await(t, "mcptt_webhook_delay_seconds > 0")
		everyQueryHasData(t, p)
	})
	if !played {
		err = play()
	}
	t.Run("the metrics are well formed and as documented", func(t *testing.T) {
		for _, p := range processes {
			if p.HTTP != "" {
				checkMetrics(t, p)
			}
		}
	})
	return err
}

// breakAWebhook adds one whose Secret is missing, so that its events wait.
func breakAWebhook(t *testing.T, p *monitoring.Prometheus, dir standalone.Dir) {
	receiver := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(receiver.Close)
	said, err := exec.CommandContext(t.Context(), testkit.Tool(t, "kubectl"), "--kubeconfig", dir.Kubeconfig(), "--cache-dir", t.TempDir(),
		"patch", "mcpttsystem", "default", "-n", "mcptt-system", "--type=merge",
		"-p", `{"spec":{"webhooks":[{"name":"cad","url":"`+receiver.URL+`","signingSecret":"missing"}]}}`).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	p.Await(t, `mcptt_webhook_backlog{webhook="cad"}`)
}

// afterwards plays what the incident lacks: an alert that nobody hears at first, and late entry.
func afterwards(t *testing.T, p *monitoring.Prometheus, processes []standalone.Process) {
	const north = "sip:north@ems.mcptt.internal"
	ctx, cancel := context.WithTimeout(t.Context(), 4*testkit.Patience)
	defer cancel()
	pod := processes[slices.IndexFunc(processes, func(p standalone.Process) bool { return p.Role == standalone.RoleDataplane })]
	onAir := func(name string) *radio.Radio {
		r, err := radio.SwitchOn(ctx, radio.Config{Server: pod.SIP, TCP: true, ID: "sip:" + name + "@ems.mcptt.internal", Password: name + "-demo"})
		must(t, err)
		t.Cleanup(func() { r.Close() })
		must(t, r.Affiliate(ctx, north))
		return r
	}
	alone := onAir("medic-1")
	_, err := alone.Alert(ctx, north, nil)
	must(t, err)
	p.Await(t, `mcptt_alerts_unacknowledged{resource_namespace="ems"} == 1 and mcptt_oldest_unacknowledged_alert_age_seconds > 0`)
	p.Await(t, `ALERTS{alertname="MCPTTEmergencyStands",alertstate="firing",resource_namespace="ems"}`)
	onAir("medic-2")
	p.Await(t, `mcptt_alerts{resource_namespace="ems"} == 1 and mcptt_oldest_unacknowledged_alert_age_seconds == 0`)

	_, err = alone.Call(ctx, north, radio.CallOptions{})
	must(t, err)
	late := onAir("medic-3")
	call, err := late.AwaitCall(ctx, north)
	must(t, err)
	p.Await(t, `sum(mcptt_late_entry_seconds_count{via="invitation"}) == 1`)
	must(t, call.HangUp(ctx))
	_, err = late.Call(ctx, north, radio.CallOptions{})
	must(t, err)
	p.Await(t, `sum(mcptt_late_entry_seconds_count{via="join"}) == 1`)
}

func everyQueryHasData(t *testing.T, p *monitoring.Prometheus) {
	variables := strings.NewReplacer("$namespace", monitoring.Namespace, "$__rate_interval", "10m", "$__range", "1h")
	for _, panel := range monitoring.Panels(t) {
		for _, target := range panel.Targets {
			p.Await(t, variables.Replace(target.Expr))
		}
	}
	// A rule that does not fire gives nothing, as a misspelt one does. So each thing that it reads must be there.
	for _, rule := range monitoring.Rules(t) {
		_, err := p.Query(t.Context(), rule.Expr)
		must(t, err)
		for _, selector := range monitoring.Selectors(rule.Expr) {
			p.Await(t, selector)
		}
	}
}

// checkMetrics passes over those of etcd, Go and controller-runtime, which are not ours to name.
func checkMetrics(t *testing.T, p standalone.Process) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+p.HTTP+"/metrics", nil)
	must(t, err)
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(response.Body)
	must(t, err)
	documented := monitoring.Documented(t)
	for name, family := range families {
		if !strings.HasPrefix(name, "mcptt_") {
			continue
		}
		if problems, err := promlint.NewWithMetricFamilies([]*dto.MetricFamily{family}).Lint(); err != nil || len(problems) > 0 {
			t.Errorf("%s: %v %v", p.Name, problems, err)
		}
		var labels []string
		for _, label := range family.GetMetric()[0].GetLabel() {
			labels = append(labels, label.GetName())
		}
		slices.Sort(labels)
		if want := documented[name]; !strings.EqualFold(family.GetType().String(), want.Type) || !slices.Equal(labels, want.Labels) {
			t.Errorf("%s is a %v with the labels %v, but docs/monitoring.md has %v", name, family.GetType(), labels, want)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
