package interop

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// output runs a program to its end, which must be a success.
func (s *site) output(input, program string, args ...string) string {
	s.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(s.Context(), testkit.Tool(s, program), args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		s.Fatalf("%s: %v\n%s\nIts input was:\n%s", program, err, &stderr, input)
	}
	return string(out)
}

// program runs beside a test, in a directory of its own. A test that fails shows the logs that are there.
type program struct {
	*site
	cmd *exec.Cmd
}

const outputLog = "output.log"

func (s *site) start(name string, args ...string) *program {
	s.Helper()
	cmd := exec.CommandContext(s.Context(), testkit.Tool(s, name), args...)
	cmd.Dir, cmd.SysProcAttr = s.TempDir(), standalone.ChildAttributes()
	log, err := os.Create(filepath.Join(cmd.Dir, outputLog))
	s.must(err)
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, testkit.Patience
	s.must(cmd.Start())
	p := &program{s, cmd}
	s.Cleanup(func() {
		if _ = cmd.Wait(); s.Failed() {
			logs, _ := filepath.Glob(filepath.Join(cmd.Dir, "*.log"))
			for _, log := range logs {
				s.Logf("%s's %s:\n%s", name, filepath.Base(log), p.read(filepath.Base(log)))
			}
		}
	})
	return p
}

func (p *program) read(log string) string {
	text, _ := os.ReadFile(filepath.Join(p.cmd.Dir, log)) // it may be yet to come
	return string(text)
}

func (p *program) awaitLog(log, text string) {
	p.Helper()
	testkit.Eventually(p, text, func() error {
		if !strings.Contains(p.read(log), text) {
			return fmt.Errorf("it is not in %s", log)
		}
		return nil
	})
}

func (s *site) testdata(name string) string {
	path, err := filepath.Abs(filepath.Join("testdata", name))
	s.must(err)
	return path
}

// freePort is free on UDP and TCP. Give an IP that only the program will use, so that it stays free.
func (s *site) freePort(ip string) string {
	s.Helper()
	for {
		datagrams := s.listen(ip)
		defer datagrams.Close()
		if stream, err := net.Listen("tcp", datagrams.LocalAddr().String()); err == nil {
			defer stream.Close()
			return fmt.Sprint(stream.Addr().(*net.TCPAddr).Port)
		}
	}
}
