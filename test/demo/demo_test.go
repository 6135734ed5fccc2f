package main

import (
	"io"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestTheIncident(t *testing.T) {
	t.Chdir(testkit.Root())
	var out strings.Builder
	if err := play(t.Context(), t.TempDir(), &transcript{out: io.MultiWriter(&out, t.Output())}); err != nil {
		t.Fatal(err)
	}
	rest := out.String()
	for _, want := range []string{
		"registered at dataplane-0 over TCP", "registered at dataplane-1 over UDP",
		"heard 100 frames of medic-2",
		"ALERT by medic-1 (North County EMS) at 48.8580, 2.2945",
		"Floor Revoke: pre-empted", "heard 100 frames of medic-1",
		"Emergency   medic-1", "call ended", "Emergency   medic-1",
		"cancelled by dispatch-1", "Normal",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing or out of order", want)
		}
	}
	for line := range strings.SplitSeq(out.String()+byHand, "\n") {
		if len(line) > 110 || strings.Contains(line, "\x1b") {
			t.Errorf("not a plain line of at most 110 columns: %q", line)
		}
	}
}

func TestCellsAreFoundByPosition(t *testing.T) {
	const (
		header = "NAME    STATE       RAISED BY   IN CALL   AGE\n"
		north  = "north   Emergency   medic-1               9s\n"
		south  = "south   Normal                  5         9s\n"
	)
	for _, c := range []struct {
		table string
		want  row
		fits  bool
	}{
		{header + north, row{"RAISED BY": "medic-1", "IN CALL": "", "AGE": "9s"}, true},
		{header + south, row{"RAISED BY": "", "IN CALL": "5"}, true},
		{header + south, row{"IN CALL": ""}, false},
		{header + north + south, row{"STATE": "Emergency"}, false},
		{header + north, row{"RAISED BY": filled}, true},
		{header + south, row{"RAISED BY": filled}, false},
		{header + north, row{"NO SUCH COLUMN": ""}, false},
		{"", row{"STATE": "Normal"}, false},
	} {
		if got := c.want.fitsAll(c.table); got != c.fits {
			t.Errorf("%q fits: got %t, want %t, in\n%s", c.want, got, c.fits, c.table)
		}
	}
}
