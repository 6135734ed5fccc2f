package interop

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	beside "github.com/mcptt-operator/mcptt-operator/test/program"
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
	process *beside.Program
}

const outputLog = "output.log"

func (s *site) start(name string, args ...string) *program {
	s.Helper()
	dir := s.TempDir()
	process, err := beside.Start(filepath.Join(dir, outputLog), append([]string{testkit.Tool(s, name)}, args...)...)
	s.must(err)
	p := &program{s, process}
	s.Cleanup(func() {
		if process.Stop(); s.Failed() {
			logs, _ := filepath.Glob(filepath.Join(dir, "*.log"))
			for _, log := range logs {
				s.Logf("%s's %s:\n%s", name, filepath.Base(log), p.read(filepath.Base(log)))
			}
		}
	})
	return p
}

// kamailioCommand runs Kamailio with a configuration.
func (s *site) kamailioCommand(config string, args ...string) []string {
	return beside.Kamailio(testkit.Tool(s, "kamailio"), config, s.TempDir(), 64, 8, args...)
}

func (s *site) startKamailio(config string, args ...string) *program {
	return s.start("kamailio", s.kamailioCommand(config, args...)[1:]...)
}

func (p *program) read(log string) string {
	text, _ := os.ReadFile(filepath.Join(filepath.Dir(p.process.Log), log)) // it may be yet to come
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
