// Package testkit holds what the tests of several packages share.
package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"
)

// Patience is how long a test waits for something that must happen. It is generous because it is no measure of speed.
const Patience = 30 * time.Second

// Root is the repository's top directory.
func Root() string { return root() }

var root = sync.OnceValue(func() string {
	if _, file, _, _ := runtime.Caller(0); filepath.IsAbs(file) {
		return filepath.Join(filepath.Dir(file), "..", "..")
	}
	// With -trimpath the source's place is unknown, but a test starts in its package's directory.
	for dir := startedIn; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	return startedIn
})

var startedIn, _ = os.Getwd()

// Field gives the path of third-party reference data, which is kept beside the repository, or skips the test.
func Field(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", "field", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the reference data ../shared/field/%s is absent", name)
	}
	return path
}

// Tool gives the path of an outside program, from bin/ or PATH, or skips the test.
func Tool(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{filepath.Join(Root(), "bin", name), name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	t.Skipf("%s is not installed", name)
	return ""
}

// Eventually polls check until it returns nil, and fails the test with its last error when Patience runs out.
func Eventually(t testing.TB, what string, check func() error) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("waiting until %s: %v", what, err)
		}
		time.Sleep(10 * time.Millisecond)
	}
}
