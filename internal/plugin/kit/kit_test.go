package kit

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestTableAlignsPaintedAndWideText(t *testing.T) {
	var out strings.Builder
	Table(&out, [][]string{{"NAME", "STATE"}, {Painter(true).Paint(Red, "消防"), "x"}, {"é", ""}})
	if want := "NAME   STATE\n\x1b[1;31m消防\x1b[0m   x\né\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	if got := Painter(false).Paint(Red, "a\x1b[2Jb\n"); strings.ContainsAny(got, "\x1b\n") {
		t.Errorf("a terminal gets %q", got)
	}
	if got := Cell("=1+1"); got != "'=1+1" {
		t.Errorf("a spreadsheet gets %q", got)
	}
}

func TestOnlyAYesConfirms(t *testing.T) {
	for answer, yes := range map[string]bool{"y\n": true, " YES": true, "": false, "\n": false, "yes please\n": false} {
		cmd := &cobra.Command{}
		cmd.SetContext(t.Context())
		cmd.SetIn(strings.NewReader(answer))
		cmd.SetErr(io.Discard)
		err := Confirm(cmd, "Sure?")
		if exit, _ := errors.AsType[exitError](err); (err == nil) != yes || !yes && exit.status != No {
			t.Errorf("%q gives %v", answer, err)
		}
	}
}

func TestNoKubeconfigIsNoClusterOnLocalhost(t *testing.T) {
	t.Setenv("KUBECONFIG", t.TempDir()+"/none")
	t.Setenv("KUBERNETES_SERVICE_HOST", "")
	if _, err := BindCluster(&cobra.Command{}).Connect(); err == nil || !strings.Contains(err.Error(), "no cluster is configured") {
		t.Errorf("got %v", err)
	}
}
