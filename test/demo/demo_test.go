// Package demo_test plays the demo, with a watcher beside it.
package demo_test

import (
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/demo"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

func TestTheIncident(t *testing.T) {
	t.Setenv("KUBEBUILDER_ASSETS", filepath.Dir(testkit.Tool(t, "kube-apiserver")))
	t.Setenv("TMPDIR", t.TempDir())
	options := demo.Options{Executable: system.Binary(), Watch: watch(t)}
	var out strings.Builder
	if err := demo.Play(t.Context(), options, io.MultiWriter(&out, t.Output())); err != nil {
		t.Fatal(err)
	}
	rest := out.String()
	for _, want := range []string{
		"registered at dataplane-0 over TCP", "registered at dataplane-1 over UDP",
		"heard 100 frames of medic-2",
		"ALERT by medic-1 (North County EMS) at 48.8580, 2.2945",
		"Floor Revoke: pre-empted", "heard 100 frames of medic-1",
		"Emergency   medic-1", "$ mcptt status", "EMERGENCY  north", "call ended", "Emergency   medic-1",
		"cancelled by dispatch-1", "Normal",
		"ALERT by medic-3", "$ mcptt cancel", "alert cancelled", "Normal",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing or out of order", want)
		}
	}
	for line := range strings.SplitSeq(out.String(), "\n") {
		if len(line) > 110 && !strings.Contains(line, options.Executable) || strings.Contains(line, "\x1b") {
			t.Errorf("not a plain line of at most 110 columns: %q", line)
		}
	}
}
