package netns

import (
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// rerunVariable names the test that has started this process.
const rerunVariable = "MCPTT_TEST_RERUN_BY"

// RerunBy is the name of the test whose Rerun this process is, or empty.
func RerunBy() string { return os.Getenv(rerunVariable) }

// Rerun runs the package's tests that match a pattern in a process that is wholly in a new namespace, as code needs
// that starts goroutines. The wrapper, such as setpriv, may be empty. It fails if they do, and gives their output.
func Rerun(t *testing.T, pattern string, wrapper ...string) string {
	t.Helper()
	if RerunBy() != "" {
		t.Skip("this is a rerun already")
	}
	n, err := New()
	if errors.Is(err, ErrUnavailable) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	defer n.Close()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	line := n.Wrap(append(wrapper, self, "-test.v", "-test.timeout=5m", "-test.run="+pattern)...)
	cmd := exec.CommandContext(t.Context(), line[0], line[1:]...)
	cmd.Env = append(os.Environ(), rerunVariable+"="+t.Name())
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("in a network namespace: %v\n%s", err, out)
	}
	return string(out)
}

// Inside reports whether a top-level test is in its own Rerun. If not, it has run that, and the test is to return.
func Inside(t *testing.T, wrapper ...string) bool {
	t.Helper()
	if RerunBy() == t.Name() {
		return true
	}
	if out := Rerun(t, "^"+regexp.QuoteMeta(t.Name())+"$", wrapper...); strings.Contains(out, "--- SKIP") {
		t.Skip(out)
	}
	return false
}
