//go:build linux

package load

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

const registrar = `#!KAMAILIO
children=1
auto_aliases=no
disable_tcp=yes
listen=udp:%s
loadmodule "sl.so"
loadmodule "pv.so"
loadmodule "usrloc.so"
loadmodule "registrar.so"
loadmodule "auth.so"
modparam("auth", "nonce_count", 1)
request_route {
	if (!pv_www_authenticate("$td", "secret", "0")) {
		if ($rc == -2) { sl_send_reply("403", "Forbidden"); exit; }
		www_challenge("$td", "1");
		exit;
	}
	save("location");
}
`

func TestRegistersAtKamailio(t *testing.T) {
	kamailio, err := exec.LookPath("kamailio")
	if err != nil {
		t.Skip("kamailio is not installed")
	}
	free, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server, dir := free.LocalAddr().String(), t.TempDir()
	free.Close()
	config := filepath.Join(dir, "kamailio.cfg")
	if err := os.WriteFile(config, fmt.Appendf(nil, registrar, server), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(kamailio, "-f", config, "-DD", "-E", "-Y", dir, "-w", dir)
	cmd.Stderr, cmd.SysProcAttr = t.Output(), &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = cmd.Process.Signal(syscall.SIGTERM), cmd.Wait() }()

	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	f := newFleet(t, Config{Servers: []string{server}, Password: "secret"}, 50)
	if err := errors.Join(f.Radios.Register(ctx, 8), f.Radios.LogOff(ctx, 0)); err != nil || f.Registration.Count() != 50 {
		t.Errorf("%d registered: %v", f.Registration.Count(), err)
	}
	wrong := newFleet(t, Config{Servers: []string{server}, Password: "wrong"}, 1)
	if err := wrong.Radios[0].Register(ctx); !errors.Is(err, Refusal{403, "Forbidden"}) {
		t.Errorf("a wrong password gives %v", err)
	}
}
