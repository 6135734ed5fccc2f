package program

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestAwaitQuotesTheLogOfAProgramThatEnds(t *testing.T) {
	p, err := Start(filepath.Join(t.TempDir(), "sh.log"), "sh", "-c", "echo no such module; exit 3")
	if err != nil {
		t.Fatal(err)
	}
	err = p.Await(t.Context(), func() error { return errors.New("not yet") })
	if want := "it ended\nexit status 3\nsh.log ends with:\nno such module\n"; err == nil || err.Error() != want {
		t.Errorf("got %q, want %q", err, want)
	}
}

func TestTheCostOfATree(t *testing.T) {
	p, err := Start(filepath.Join(t.TempDir(), "sh.log"), "sh", "-c", "sleep 60 & sleep 60 & echo started; wait")
	if err != nil {
		t.Fatal(err)
	}
	defer p.Kill()
	if err := p.Await(t.Context(), func() error {
		if !strings.Contains(p.Output(), "started") {
			return errors.New("not yet")
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	tree := Tree(p.PID)
	if len(tree) != 3 || CPU(p.PID) == 0 || Resident(p.PID) == 0 || PeakResident(p.PID) == 0 {
		t.Errorf("the tree is %v, and its root has used %v and %d bytes", tree, CPU(p.PID), Resident(p.PID))
	}
}

func TestCPULiesBetweenTwoReadingsOfRusage(t *testing.T) {
	used := func() time.Duration {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			t.Fatal(err)
		}
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	const rounding = 2 * time.Microsecond
	if before, got, after := used(), CPU(os.Getpid()), used(); got < before || got > after+rounding {
		t.Errorf("got %v, want %v to %v", got, before, after)
	}
}
