package controllers_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestTheSampleRegroups(t *testing.T) {
	r := withSamples(t)
	manifests, err := os.ReadFile(filepath.Join(testkit.Root(), "config", "samples", "regroup", "regroup.yaml"))
	r.must(err)
	r.must(applyYAML(t.Context(), string(manifests)))
	for _, name := range []string{"ems/warehouse-fire", "ems/roof-team"} {
		r.wantCondition("MCPTTGroup", name, "Active", "True/Regrouped", "")
		r.wantCondition("MCPTTGroup", name, "ResolvedRefs", "True/Resolved", "")
	}
	r.wantCondition("MCPTTGroup", "ems/warehouse-fire", "SecurityLevelRaised", "True/ConstituentIsHigher", "spec.securityLevel is 1, but a constituent has 2")

	err = applyYAML(t.Context(), strings.Replace(string(manifests), "regroupTemplate: true", "regroupTemplate: true\n  groups: [north]", 1))
	if err == nil || !strings.Contains(err.Error(), "leave out groups and regroup") {
		t.Errorf("a template with constituents got %v", err)
	}
}
