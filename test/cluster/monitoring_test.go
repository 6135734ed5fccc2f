package cluster

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/monitoring"
)

func TestMonitoringOptions(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "helm")
	s := shell{T: t}
	manifests := s.ask(render + `--set 'monitoring.serviceMonitor.enabled=true,monitoring.rules.enabled=true,monitoring.dashboard.enabled=true,` +
		`monitoring.labels.release=watch,monitoring.rules.disabled={MCPTTOneDataplane},monitoring.rules.alertLabels.team=radio' ` +
		`--set-json 'monitoring.from=[{"podSelector":{"matchLabels":{"app":"prometheus"}}}]'`)
	for text, want := range map[string]int{
		"kind: ServiceMonitor\n": 1, "name: mcptt-metrics\n": 1, "replacement: mcptt-$1\n": 1, "release: watch\n": 2,
		"[{port: http}]\n    from: [{\"podSelector\":{\"matchLabels\":{\"app\":\"prometheus\"}}}]": 3,
	} {
		if got := strings.Count(manifests, text); got != want {
			t.Errorf("%q is there %d times, want %d", text, got, want)
		}
	}

	var dashboard corev1.ConfigMap
	s.must(yaml.UnmarshalStrict(s.theOne("ConfigMap", manifests), &dashboard))
	source, err := os.ReadFile(monitoring.DashboardFile())
	s.must(err)
	if strings.TrimSpace(dashboard.Data["mcptt.json"]) != strings.TrimSpace(string(source)) || dashboard.Labels["grafana_dashboard"] != "1" {
		t.Errorf("the ConfigMap, with the labels %v, is not the dashboard for Grafana's sidecar", dashboard.Labels)
	}

	var rules struct {
		metav1.PartialObjectMetadata
		Spec monitoring.RuleFile `json:"spec"`
	}
	s.must(yaml.UnmarshalStrict(s.theOne("PrometheusRule", manifests), &rules))
	if got, want := len(rules.Spec.Rules()), len(monitoring.Rules(t))-1; got != want {
		t.Errorf("%d rules, want %d", got, want)
	}
	for _, rule := range rules.Spec.Rules() {
		if l := rule.Labels; rule.Alert == "MCPTTOneDataplane" || l["team"] != "radio" || l["namespace"] != rules.Namespace || l["severity"] == "" {
			t.Errorf("%s is there with the labels %v", rule.Alert, l)
		}
		for _, selector := range monitoring.Selectors(rule.Expr) {
			if !strings.Contains(selector, `{namespace="`+rules.Namespace+`",`) {
				t.Errorf("%s would see other releases through %s", rule.Alert, selector)
			}
		}
	}
	file, err := yaml.Marshal(rules.Spec)
	s.must(err)
	path := filepath.Join(t.TempDir(), "rules.yaml")
	s.must(os.WriteFile(path, file, 0o600))
	s.ask(testkit.Tool(t, "promtool") + " check rules " + path)
}

func TestMonitoringIsOffUnlessAskedFor(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "helm")
	// With null, the values are those of a release that had no monitoring.
	for _, values := range []string{"", "--set monitoring=null"} {
		manifests := shell{T: t}.ask(render + values)
		if strings.Contains(manifests, "component: metrics") || strings.Contains(manifests, "[{port: http}]\n    from:") {
			t.Errorf("with %q there is monitoring, or the HTTP ports are closed to Prometheus:\n%s", values, manifests)
		}
	}
	for values, want := range map[string]string{
		"monitoring.serviceMonitor.interval=15":                            "/monitoring/serviceMonitor/interval",
		"monitoring.rules.enabled=true,monitoring.rules.disabled={Button}": "has Button, which is no alert",
	} {
		if _, err := (shell{T: t}).try(render + "--set '" + values + "'"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", values, err, want)
		}
	}
}

// theOne gives the first manifest of a kind.
func (s shell) theOne(kind, manifests string) []byte {
	s.Helper()
	for manifest := range strings.SplitSeq(manifests, "\n---\n") {
		if strings.Contains(manifest, "\nkind: "+kind+"\n") {
			return []byte(manifest)
		}
	}
	s.Fatalf("there is no %s", kind)
	return nil
}
