package monitoring

import (
	"io/fs"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const ruleTests = "testdata/rules_test.yaml"

func TestRulesFireWhenTheyShould(t *testing.T) {
	promtool := testkit.Tool(t, "promtool")
	for _, args := range [][]string{{"check", "rules", "--lint-fatal", RulesFile()}, {"test", "rules", ruleTests}} {
		if said, err := exec.CommandContext(t.Context(), promtool, args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", args, err, said)
		}
	}
}

func TestEveryRuleIsComplete(t *testing.T) {
	cases, manual := string(read(t, ruleTests)), Manual(t)
	for _, rule := range Rules(t) {
		severity := rule.Labels["severity"]
		for what, has := range map[string]bool{
			"a severity":                  slices.Contains([]string{"info", "warning", "critical"}, severity),
			"a summary":                   rule.Annotations["summary"] != "",
			"a description of what to do": rule.Annotations["description"] != "",
			"a case in which it fires":    strings.Contains(cases, `ALERTS{alertname="`+rule.Alert+`",alertstate="firing"}`),
			"a case in which it does not": strings.Contains(cases, "alertname: "+rule.Alert+", exp_alerts: []"),
			"its row in the manual":       strings.Contains(manual, "| `"+rule.Alert+"` | "+severity+" |"),
		} {
			if !has {
				t.Errorf("%s lacks %s", rule.Alert, what)
			}
		}
		for _, selector := range Selectors(rule.Expr) {
			if !strings.Contains(selector, "{job=") {
				t.Errorf("%s: %s must begin with the job, where the chart adds the namespace", rule.Alert, selector)
			}
		}
	}
	if rows, rules := strings.Count(manual, "\n| `MCPTT"), len(Rules(t)); rows != rules {
		t.Errorf("the manual has %d alerts, and there are %d", rows, rules)
	}
}

func TestEveryPanelFollowsTheVariables(t *testing.T) {
	panels := Panels(t)
	if panels[0].Title != "Emergencies" {
		t.Errorf("%q is on top", panels[0].Title)
	}
	for _, panel := range panels {
		if panel.Type != "row" && (panel.Datasource.UID != "${datasource}" || len(panel.Targets) == 0) {
			t.Errorf("%q has %d queries to %q", panel.Title, len(panel.Targets), panel.Datasource.UID)
		}
		for _, target := range panel.Targets {
			for _, selector := range Selectors(target.Expr) {
				if !strings.Contains(selector, `namespace=~"$namespace"`) {
					t.Errorf("%q mixes systems in %s", panel.Title, selector)
				}
			}
		}
	}
}

// The source is read because some metrics appear only with a feature, or with their first sample.
func TestTheManualHasEveryMetric(t *testing.T) {
	name, documented, inCode := regexp.MustCompile(`[^:]"(mcptt_\w+)"`), Documented(t), map[string]string{}
	for _, dir := range []string{"controllers", "dataplane", "internal"} {
		must(t, filepath.WalkDir(filepath.Join(testkit.Root(), dir), func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
				for _, found := range name.FindAllSubmatch(read(t, path), -1) {
					inCode[string(found[1])] = path
				}
			}
			return err
		}))
	}
	delete(inCode, "mcptt_id") // a claim of tokens
	for metric, path := range inCode {
		if documented[metric].Type == "" {
			t.Errorf("%s, of %s, is not in docs/monitoring.md", metric, path)
		}
	}
	for metric := range documented {
		if inCode[metric] == "" {
			t.Errorf("docs/monitoring.md has %s, and the code does not", metric)
		}
	}
}
