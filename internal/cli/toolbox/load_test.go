package toolbox

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
)

func TestLoadRefusesBadInput(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	t.Setenv("MCPTT_PASSWORD", "secret")
	const run = "run --server 127.0.0.1:9 "
	for line, want := range map[string]string{
		"run":                                   `required flag(s) "server" not set`,
		"run --server 127.0.0.1":                "missing port",
		"manifests --members 2":                 "3 to 10000 members",
		"manifests --users 5":                   "take 1000 users, but --users is 5",
		"manifests --groups 20000":              "1 to 10000 groups",
		"manifests --groups 10000 --members 20": "1 to 100000 users, not 200000",
		"manifests -n Load":                     `the namespace "Load" is not valid`,
		run + "--rate NaN":                      "calls a second, not NaN",
		run + "--alerts -1":                     "alerts a second, not -1",
		run + "--pause 2s":                      "half the groups' hang time",
		run + "--for 0":                         "--for must be at least 1s",
		run + "-o yaml":                         "want table or json",
		run + "--sources here":                  "want an IP address",
		run + "--sources 127.9.0.0/30":          "addresses",
		run + "--late-entries 50":               "must be 0 to 1",
		run + "--burst 1ms":                     "a burst must last",
		run + "--domain Not_A_DNS_Name":         "is not a DNS name",
	} {
		var out strings.Builder
		if status := Execute(t.Context(), strings.Fields("mcptt load "+line), &out, &out); status != 1 || !strings.Contains(out.String(), want) {
			t.Errorf("%s: got %d and %q, want %q", line, status, &out, want)
		}
	}
}

func TestALackOfGroupsIsNotTakenForTheServersCapacity(t *testing.T) {
	lacking := load.Report{Calls: 7, Generator: load.Generator{NoIdleGroup: 1}, Faults: []string{"no idle group"}}
	slow, both := load.Report{Calls: 7, Faults: []string{"slow"}}, lacking
	both.Faults = []string{"slow", "no idle group"}
	const exact, bound = "capacity: 2 calls a second", "capacity: at least 2 calls a second; apply more groups to find the server's limit"
	for _, c := range []struct {
		steps []load.Report
		want  string
	}{
		{[]load.Report{{}, lacking, {}}, bound},
		{[]load.Report{{}, slow, lacking}, bound},
		{[]load.Report{{}, lacking, slow}, exact},
		{[]load.Report{{}, both}, exact},
	} {
		result := loadResult{Capacity: 2}
		for _, step := range c.steps {
			result.add(step)
		}
		if got := result.conclusion(); got != c.want {
			t.Errorf("after %+v: got %q, want %q", c.steps, got, c.want)
		}
	}
}
