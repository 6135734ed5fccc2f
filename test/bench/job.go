package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/test/program"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const (
	defaultLimit = 15 * time.Minute
	briefLimit   = 2 * time.Minute
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// job is one run of a benchmark that starts its own processes. They end with it. It is not safe for concurrent use.
type job struct {
	settings
	name     string
	dir      string
	out      io.Writer
	cleanups []func()
}

func runAlone(ctx context.Context, dir string, s settings, b benchmark, out io.Writer) error {
	if b.ownNetwork {
		return runInOwnNetwork(ctx, dir, s, b, out)
	}
	limit := cmp.Or(b.limit, defaultLimit)
	if s.Brief {
		limit = briefLimit
	} else if b.suite == soakSuite {
		limit += s.Lasting
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	j := &job{settings: s, name: b.name, dir: dir, out: out}
	defer j.cleanUp()
	return b.alone(ctx, j)
}

// sized chooses between a benchmark's real measure and that of its brief form.
func sized[T any](j *job, full, brief T) T {
	if j.Brief {
		return brief
	}
	return full
}

// atEnd has something undone when the job ends, before all that was started earlier.
func (j *job) atEnd(undo func()) { j.cleanups = append(j.cleanups, undo) }

func (j *job) cleanUp() {
	for _, undo := range slices.Backward(j.cleanups) {
		undo()
	}
}

// part runs a part of the job, such as one size, whose processes end with it. Its name is in those of its profiles.
func (j *job) part(ctx context.Context, name string, run func(context.Context, *job) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	dir, err := os.MkdirTemp(j.dir, name+"-")
	if err != nil {
		return err
	}
	part := &job{settings: j.settings, name: j.name + "-" + name, dir: dir, out: j.out}
	defer part.cleanUp()
	if err := run(ctx, part); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// eachSize runs a part for each of -sizes.
func (j *job) eachSize(ctx context.Context, run func(ctx context.Context, j *job, users int) error) error {
	for _, users := range j.Sizes {
		if err := j.part(ctx, fmt.Sprint(users), func(ctx context.Context, j *job) error { return run(ctx, j, users) }); err != nil {
			return err
		}
	}
	return nil
}

// freeAddresses sets each to an address that is free on UDP and TCP, and that no other run takes while the job lasts.
func (j *job) freeAddresses(ip netip.Addr, addresses ...*string) error {
	for _, address := range addresses {
		port, release, err := standalone.ReservePort()
		if err != nil {
			return err
		}
		j.atEnd(release)
		*address = netip.AddrPortFrom(ip, port).String()
	}
	return nil
}

// installed finds a peer's program, or gives the error that skips the benchmark.
func installed(name string) (string, error) {
	path, err := exec.LookPath(name)
	if err != nil {
		return "", skip(name + " is not installed")
	}
	return path, nil
}

// start runs a command in the job's directory, with its output in NAME.log.
func (j *job) start(name string, command ...string) (*program.Program, error) {
	p, err := program.Start(filepath.Join(j.dir, name+".log"), command...)
	if err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	j.atEnd(p.Kill)
	return p, nil
}

// kamailio is a running Kamailio.
type kamailio struct {
	*program.Program
	addr string // on UDP
}

// startKamailio starts one on loopback, with so many MiB of shared memory, and waits until it answers an OPTIONS in any
// way. Its configuration names no address to listen on.
func (j *job) startKamailio(ctx context.Context, config string, sharedMiB int, args ...string) (*kamailio, error) {
	path, err := installed("kamailio")
	if err != nil {
		return nil, err
	}
	k, file := &kamailio{}, filepath.Join(j.dir, "kamailio.cfg")
	if err := cmp.Or(j.freeAddresses(loopback, &k.addr), os.WriteFile(file, []byte(config), 0o600)); err != nil {
		return nil, err
	}
	command := program.Kamailio(path, file, j.dir, sharedMiB, 16, append([]string{"-l", "udp:" + k.addr}, args...)...)
	if k.Program, err = j.start("kamailio", command...); err != nil {
		return nil, err
	}
	return k, k.Await(ctx, func() error { return askOptions(k.addr) })
}

func askOptions(addr string) error {
	conn, err := net.Dial("udp", addr)
	if err != nil {
		return err
	}
	defer conn.Close()
	request := fmt.Sprintf("OPTIONS sip:%s SIP/2.0\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%d\nMax-Forwards: 1\nFrom: <sip:bench@%[2]s>;tag=1\n"+
		"To: <sip:%[1]s>\nCall-ID: %[3]d\nCSeq: 1 OPTIONS\nContent-Length: 0\n\n", addr, conn.LocalAddr(), time.Now().UnixNano())
	_, err = conn.Write([]byte(strings.ReplaceAll(request, "\n", "\r\n")))
	if err := cmp.Or(err, conn.SetReadDeadline(time.Now().Add(100*time.Millisecond))); err != nil {
		return err
	}
	if _, err := conn.Read(make([]byte, maxDatagram)); err != nil {
		return fmt.Errorf("no answer to OPTIONS: %w", err)
	}
	return nil
}

// startSystem starts a `mcptt standalone` of the job's own. It sets the directory, and has profiles served.
func (j *job) startSystem(ctx context.Context, options system.Options) (*system.System, error) {
	options.Dir, options.Pprof = filepath.Join(j.dir, "standalone"), true
	sys, err := system.Start(ctx, options)
	if err == nil {
		j.atEnd(func() { _ = sys.Stop() }) // the benchmark's own checks say whether it worked
	}
	return sys, err
}
