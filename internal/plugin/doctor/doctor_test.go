package doctor

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

func TestJudgingTheInstallation(t *testing.T) {
	working := func(health string, pods ...board.Pod) board.Board {
		return board.Board{System: board.System{Operator: "operator-0", Health: health, Dataplanes: make([]v1alpha1.Pod, 2), Pods: pods}}
	}
	down := working(v1alpha1.ReasonHealthy)
	down.System.Operator, down.Warnings = "", []board.Warning{{Reason: board.OperatorDown, Since: new(metav1.Now())}}
	for want, vitals := range map[string]board.Board{
		"operator=OK store=OK pods=OK store-1=Warning exit 0": working(v1alpha1.ReasonHealthy, board.Pod{Name: "store-0"}, board.Pod{Name: "store-1", Fault: "Pending"}),
		"operator=OK store=Fault stuck exit 2":                working(v1alpha1.ReasonStoreUnavailable),
		"operator=OK store=OK pods=Fault stuck exit 2":        working(v1alpha1.ReasonNoDataplane),
		"operator=Fault stuck exit 2":                         down,
		"operator=Unknown store=Unknown exit 3":               {},
	} {
		var in installation
		in.judge("mcptt-system", &vitals)
		var got strings.Builder
		for _, c := range in.checks {
			fmt.Fprintf(&got, "%s=%s ", c.Subject, c.Verdict)
		}
		if in.stuck {
			got.WriteString("stuck ")
		}
		status := 0
		if exit := interface{ ExitStatus() int }(nil); errors.As(outcome(in.checks), &exit) {
			status = exit.ExitStatus()
		}
		if fmt.Fprint(&got, "exit ", status); got.String() != want {
			t.Errorf("got %q, want %q", got.String(), want)
		}
	}
}

func TestRequiredTokensAreNoFault(t *testing.T) {
	p := prober{spec: v1alpha1.MCPTTSystemSpec{OIDC: &v1alpha1.OIDC{Required: true}}}
	if c := p.whyRefused(Check{}, target{}, &radio.Refusal{Status: 403}); c.Verdict != Unknown {
		t.Errorf("got %+v", c)
	}
}

func TestPodsPortsForTLS(t *testing.T) {
	f := flags{tls: true, tlsPort: 5061, servers: []string{"localhost:443"}}
	got := f.targets([]v1alpha1.Pod{{Name: "a", SIP: "127.0.0.1:5070"}, {Name: "b", SIP: "127.0.0.1:5071"}, {Name: "c", SIP: "[::1]:5060"}})
	if want := "[{a 127.0.0.1:5061 false} {b 127.0.0.1:5062 false} {c [::1]:5061 false} {localhost:443 localhost:443 true}]"; fmt.Sprint(got) != want {
		t.Errorf("got %v", got)
	}
}

func TestOneRemedyIsGivenOnce(t *testing.T) {
	var out strings.Builder
	Report{Checks: []Check{{"a", "SIP", Fault, "no\x1b[2J", "Open it."}, {"b", "SIP", Fault, "no", "Open it."}}}.print(&out)
	if want := "FAULT   a SIP   no[2J [1]\nFAULT   b SIP   no [1]\n\n[1] Open it.\n"; out.String() != want {
		t.Errorf("got %q", out.String())
	}
}
