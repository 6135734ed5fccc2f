// Package monitoring reads the alert rules, the dashboard and the manual's table of metrics, and runs a real
// Prometheus, for the tests that hold them to the system.
package monitoring

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// RulesFile is the path of the alert rules.
func RulesFile() string { return filepath.Join(testkit.Root(), "charts/mcptt/monitoring/rules.yaml") }

// DashboardFile is the path of the dashboard.
func DashboardFile() string {
	return filepath.Join(testkit.Root(), "charts/mcptt/monitoring/dashboard.json")
}

// Rule is an alert rule.
type Rule struct {
	Alert       string            `json:"alert"`
	Expr        string            `json:"expr"`
	For         string            `json:"for,omitempty"`
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
}

// RuleFile is what Prometheus loads, and the spec of a PrometheusRule.
type RuleFile struct {
	Groups []struct {
		Name  string `json:"name"`
		Rules []Rule `json:"rules"`
	} `json:"groups"`
}

// Rules lists those of all groups.
func (f RuleFile) Rules() (all []Rule) {
	for _, group := range f.Groups {
		all = append(all, group.Rules...)
	}
	return all
}

// Rules reads RulesFile.
func Rules(t testing.TB) []Rule {
	var file RuleFile
	must(t, yaml.UnmarshalStrict(read(t, RulesFile()), &file))
	return file.Rules()
}

// Panel is one of the dashboard's.
type Panel struct {
	Type, Title string
	Datasource  struct{ UID string }
	Targets     []struct{ Expr string }
	Panels      []Panel // of a row that is folded
}

// Panels reads DashboardFile.
func Panels(t testing.TB) (all []Panel) {
	var dashboard Panel
	must(t, json.Unmarshal(read(t, DashboardFile()), &dashboard))
	for _, panel := range dashboard.Panels {
		all = append(append(all, panel), panel.Panels...)
	}
	return all
}

var selector = regexp.MustCompile(`\b(?:(?:mcptt|etcd|process)_\w+|up\b)(?:\{[^}]*\})?|\w+\{[^}]*\}`)

// Selectors finds the series that an expression reads.
func Selectors(expr string) []string { return selector.FindAllString(expr, -1) }

// Metric is a row of the manual's table.
type Metric struct {
	Type   string
	Labels []string // sorted
}

var metricRow = regexp.MustCompile("(?m)^\\| `(mcptt_\\w+)(?:\\{([\\w,]+)\\})?` \\| (\\w+) \\|")

// Manual is the text of the page on monitoring.
func Manual(t testing.TB) string {
	return string(read(t, filepath.Join(testkit.Root(), "docs/monitoring.md")))
}

// Documented gives the metrics in Manual, by name.
func Documented(t testing.TB) map[string]Metric {
	metrics := map[string]Metric{}
	for _, row := range metricRow.FindAllStringSubmatch(Manual(t), -1) {
		metrics[row[1]] = Metric{row[3], slices.Sorted(strings.FieldsSeq(strings.ReplaceAll(row[2], ",", " ")))}
	}
	return metrics
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
