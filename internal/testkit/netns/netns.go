// Package netns makes network namespaces with no way out, and joins them by veths. It needs Linux, iproute2 and
// util-linux, and CAP_SYS_ADMIN and CAP_NET_ADMIN.
package netns

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// Device is the name of each end of the veth that Pair makes.
const Device = "eth0"

// ErrUnavailable is wrapped by New's error if this process may not make a namespace, or lacks the tools.
var ErrUnavailable = errors.New("no network namespace can be made")

// Namespace lasts until it is closed and its sockets and processes have gone. Nil stands for the process's own.
type Namespace struct{ file *os.File }

// New makes a namespace in which loopback is up.
func New() (*Namespace, error) {
	for _, name := range []string{"ip", "nsenter"} {
		if _, err := exec.LookPath(tool(name)); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
	}
	file, err := create()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	n := &Namespace{file}
	if err := n.Configure("link set lo up"); err != nil {
		n.Close()
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return n, nil
}

// Pair makes two namespaces with a veth between them, whose ends have these addresses.
func Pair(first, second netip.Prefix) (a, b *Namespace, err error) {
	if a, err = New(); err != nil {
		return nil, nil, err
	}
	if b, err = New(); err == nil {
		const up = "addr add %s dev " + Device + "\nlink set " + Device + " up"
		err = errors.Join(
			a.Configure("link add %s type veth peer name %[1]s netns %s", Device, b.Path()),
			a.Configure(up, first), b.Configure(up, second))
	}
	if err != nil {
		a.Close()
		b.Close()
		return nil, nil, err
	}
	return a, b, nil
}

// PairFor is Pair for the length of a test, which it skips where no namespace can be made.
func PairFor(t testing.TB, first, second netip.Prefix) (a, b *Namespace) {
	t.Helper()
	a, b, err := Pair(first, second)
	if errors.Is(err, ErrUnavailable) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(a.Close)
	t.Cleanup(b.Close)
	return a, b
}

// Close lets the namespace go.
func (n *Namespace) Close() {
	if n != nil {
		n.file.Close()
	}
}

// Path names the namespace to other programs, until Close.
func (n *Namespace) Path() string {
	if n == nil {
		return fmt.Sprintf("/proc/%d/ns/net", os.Getpid())
	}
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), n.file.Fd())
}

// Do calls f in the namespace. A socket that f opens belongs to it for good; a goroutine that f starts is not in it.
func (n *Namespace) Do(f func() error) error {
	if n == nil {
		return f()
	}
	return within(n.file, f)
}

// Wrap gives the command line that runs args in the namespace. The program keeps the ID of the process that is started.
func (n *Namespace) Wrap(args ...string) []string {
	if n == nil {
		return args
	}
	return append([]string{tool("nsenter"), "--net=" + n.Path()}, args...)
}

// Run runs a program in the namespace, with a script for its input.
func (n *Namespace) Run(script, program string, args ...string) error {
	line := n.Wrap(append([]string{tool(program)}, args...)...)
	cmd := exec.Command(line[0], line[1:]...)
	cmd.Stdin = strings.NewReader(script)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s %s: %w: %s", program, strings.Join(args, " "), err, out)
	}
	return nil
}

// Configure runs lines of ip(8) commands in the namespace.
func (n *Namespace) Configure(format string, args ...any) error {
	return n.Run(fmt.Sprintf(format, args...), "ip", "-batch", "-")
}

// tool also looks where only root's PATH does.
func tool(name string) string {
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	return name
}
