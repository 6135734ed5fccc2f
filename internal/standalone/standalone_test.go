package standalone

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an error with %q", err, part)
		}
	}
}

func script(t *testing.T, dir, name, body string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must(t, os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o700))
	return path
}

// doomed describes a system whose API server fails, while its other children never get ready.
func doomed(t *testing.T, apiServer string) Options {
	bin := t.TempDir()
	script(t, bin, apiServerProgram, apiServer)
	return Options{Dir: t.TempDir(), Dataplanes: 1, StoreMembers: 1, Executable: script(t, bin, "mcptt", "exec sleep 600")}
}

func run(t *testing.T, options Options) error {
	return Run(t.Context(), options, func(Dir, []Process) { t.Fatal("the system got ready") })
}

func TestBadOptions(t *testing.T) {
	dir := t.TempDir()
	for want, options := range map[string]Options{
		"--dir is empty":                       {StoreMembers: 1},
		"--dataplanes is -1":                   {Dir: dir, StoreMembers: 1, Dataplanes: -1},
		"--dataplanes is 33":                   {Dir: dir, StoreMembers: 1, Dataplanes: 33},
		"--store-members is 0":                 {Dir: dir},
		"--sip-port is 65535: want 0 to 65534": {Dir: dir, StoreMembers: 1, Dataplanes: 2, SIPPort: 65535},
	} {
		wantError(t, run(t, options), want)
	}
}

func TestAChildThatDiesFailsTheStartWithItsLastWords(t *testing.T) {
	options := doomed(t, "echo first run; exit 3")
	stale := Dir(options.Dir).processList()
	must(t, os.WriteFile(stale, []byte("[]"), 0o600))
	wantError(t, run(t, options), "apiserver ended (exit status 3)", "apiserver.log ends with:\n  first run")
	if _, err := os.Stat(stale); !os.IsNotExist(err) {
		t.Errorf("the stale list of processes: %v", err)
	}

	script(t, filepath.Dir(options.Executable), apiServerProgram, "echo second run")
	wantError(t, run(t, options), "exit status 0", "apiserver.log ends with:\n  second run")
}

func TestASIPPortInUse(t *testing.T) {
	holder, err := net.ListenPacket("udp", address(0))
	must(t, err)
	defer holder.Close()
	options := doomed(t, "exit")
	options.SIPPort = holder.LocalAddr().(*net.UDPAddr).Port
	wantError(t, run(t, options), "--sip-port", fmt.Sprint(options.SIPPort), "address already in use")
}

func TestTheNumberOfStoreMembersIsFixed(t *testing.T) {
	options := doomed(t, "exit")
	wantError(t, run(t, options), "apiserver ended")
	options.StoreMembers = 3
	wantError(t, run(t, options), "made with --store-members 1")
}

func TestDamagedState(t *testing.T) {
	options := doomed(t, "exit")
	must(t, os.WriteFile(Dir(options.Dir).state(), []byte("{"), 0o600))
	wantError(t, run(t, options), "state.json is damaged")
}
