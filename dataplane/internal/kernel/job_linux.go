package kernel

import (
	"encoding/binary"
	"runtime"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"
)

// jobs is how many the program has. Senders whose datagrams fall on the same one take turns.
const jobs = 32

const (
	idle uint32 = iota
	armed
	running
	done
)

// sharedJob is the program's struct job, in memory that both see. Whoever moves its state from armed owns the rest.
type sharedJob struct {
	state   atomic.Uint32
	device  uint32
	socket  Socket
	source  [16]byte
	head    [MinPayload]byte
	length  uint32
	copies  uint32
	failed  uint32
	targets [MaxTargets + 1]sharedTarget
}

type sharedTarget struct {
	ip       [16]byte
	from, to [2]byte
}

func (s *sharedTarget) set(t Target) {
	s.ip = t.To.Addr().As16()
	binary.BigEndian.PutUint16(s.from[:], t.From)
	binary.BigEndian.PutUint16(s.to[:], t.To.Port())
}

// place is where the program looks for the job of a datagram to this target.
func (t Target) place() int { return int(t.To.Addr().As16()[15]^uint8(t.To.Port())) % jobs }

func (s *sharedJob) arm(j Job) {
	way := j.Hop.route.Value()
	s.device, s.socket, s.source = way.device, j.Socket, way.source.As16()
	s.head, s.length = [MinPayload]byte(j.Payload), uint32(len(j.Payload))
	s.copies, s.failed = uint32(len(j.Targets)-1), 0
	for i, t := range j.Targets {
		s.targets[i].set(t)
	}
	s.targets[len(j.Targets)] = s.targets[0]
	s.state.Store(armed)
}

// withdraw reports whether the program took the job. After it, the program cannot.
func (s *sharedJob) withdraw() (taken bool) {
	for !s.state.CompareAndSwap(armed, idle) {
		if s.state.Load() == done {
			return true
		}
		runtime.Gosched() // the datagram had to wait, as for ARP, and is leaving on another CPU just now
	}
	return false
}

// Copy calls send, which must send the payload from the job's socket to the first target. If the program took the job,
// the others have had their copies, but for those that failed. If not, none has, nor will.
func (c *Copier) Copy(j Job, send func()) (failed int, taken bool) {
	place := j.Targets[0].place()
	c.turns[place].Lock()
	defer c.turns[place].Unlock()
	if c.shared == nil {
		send()
		return 0, false
	}
	s := &c.shared[place]
	s.arm(j)
	send()
	if !s.withdraw() {
		c.missed.Add(1)
		return 0, false
	}
	c.taken.Add(1)
	return int(s.failed), true
}

// Prepare makes a socket's packets the same whether it sends them or the program copies them: an automatic flow label
// would differ by target. It needs no rights.
func Prepare(conn syscall.RawConn) (socket Socket) {
	_ = conn.Control(func(fd uintptr) { // fails only when closed
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_AUTOFLOWLABEL, 0) // an IPv4 socket has none
		if cookie, err := unix.GetsockoptUint64(int(fd), unix.SOL_SOCKET, unix.SO_COOKIE); err == nil {
			socket = Socket(cookie)
		}
	})
	return socket
}
