package mesh

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// protocol is raised by a change that an older pod could not follow; new fields are no such change. The release
	// that raises it still speaks the one before, its oldestProtocol, so that the two can share a mesh.
	protocol, oldestProtocol = 2, 1
	// A peer is suspected after missing this many heartbeats. They are counted, not timed, so that a pod that was
	// itself paused suspects nobody.
	heartbeat       = 100 * time.Millisecond
	missedBeats     = 5
	helloTimeout    = 2 * time.Second
	maxMessageBytes = 64 << 20
)

var (
	errProtocol = errors.New("no mesh protocol in common")
	errSelf     = errors.New("that is this pod")
	errReplaced = errors.New("another stream took its place")
	errSilent   = errors.New("it went silent")
	errTooLong  = errors.New("it sent a message that is too long")
	errBehind   = errors.New("it fell too far behind")
)

// hello is the first message in each direction.
type hello struct {
	Protocol int    `json:"protocol"`
	Oldest   int    `json:"oldest"`
	Pod      pod.ID `json:"pod"`
	Name     string `json:"name"`
	Port     uint16 `json:"port"`
	Secret   []byte `json:"secret"`
}

// stream is a connection of either protocol. One goroutine at a time may read, and one write.
type stream interface {
	remote() netip.Addr
	read() (frame, error)
	// write waits until the frames are on their way, and does not keep them.
	write(...frame) error
}

// link is the stream to one peer.
type link struct {
	peer   hello
	dialer pod.ID
	stream stream
	voice  *voicePeer
	out    outbox
	in     inbox
	sent   traffic
	missed atomic.Int32
	end    context.CancelCauseFunc
	ended  chan struct{}

	replaced   chan struct{} // closed by the link that takes its place
	delivering sync.Mutex
}

// answer serves a stream that a peer has dialled.
func (m *Mesh[M]) answer(ctx context.Context, s stream, greeted func()) error {
	settled := m.arrivals.begin()
	defer settled()
	theirs, err := m.greet(s)
	if err != nil {
		return err
	}
	greeted()
	return m.serve(ctx, s, theirs, theirs.Pod, settled, func() {})
}

func (m *Mesh[M]) greet(s stream) (theirs hello, err error) {
	if err := s.write(frame{data: compat.Marshal(m.hello)}); err != nil {
		return theirs, err
	}
	first, err := s.read()
	if err != nil {
		return theirs, err
	}
	switch err := compat.Unmarshal(first.data, &theirs); {
	case err != nil:
		return theirs, err
	case theirs.Oldest > m.hello.Protocol || m.hello.Oldest > theirs.Protocol:
		return theirs, fmt.Errorf("%w: %s speaks %d to %d, and this pod %d to %d; upgrade by one release at a time",
			errProtocol, theirs.Name, theirs.Oldest, theirs.Protocol, m.hello.Oldest, m.hello.Protocol)
	case theirs.Pod == m.config.Self:
		return theirs, errSelf
	}
	return theirs, nil
}

// serve runs a link until it ends. It calls settled once the link is admitted, and up once the handler knows of the peer.
func (m *Mesh[M]) serve(ctx context.Context, s stream, theirs hello, dialer pod.ID, settled, up func()) error {
	voice, err := newVoicePeer(netip.AddrPortFrom(s.remote(), theirs.Port), theirs.Secret)
	if err != nil {
		return err
	}
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	l := &link{
		peer: theirs, dialer: dialer, stream: s, voice: voice, sent: m.sentControl, end: end, ended: make(chan struct{}),
		replaced: make(chan struct{}),
		out:      outbox{wake: make(chan struct{}, 1)}, in: inbox{filled: make(chan struct{}, 1), emptied: make(chan struct{}, 1)},
	}
	defer close(l.ended)
	old, ok := m.admit(l)
	if settled(); !ok {
		return errReplaced
	}
	if old != nil {
		close(old.replaced)
		old.end(errReplaced)
		<-old.ended
	} else {
		m.log.Info("peer is up", "peer", theirs.Name, "pod", theirs.Pod)
	}
	go l.write(ctx)
	m.handler.PeerUp(theirs.Pod)
	up()
	go m.read(ctx, l)
	go m.deliverInTurn(ctx, l)
	if l.watch(ctx); !errors.Is(context.Cause(ctx), errSilent) {
		m.arrivals.await(l.replaced)
	}
	l.delivering.Lock() // waits for the last message; none is delivered once ctx has ended
	defer l.delivering.Unlock()
	m.retire(l, func() {
		m.log.Info("peer is down", "peer", theirs.Name, "pod", theirs.Pod, "cause", context.Cause(ctx))
		m.handler.PeerDown(theirs.Pod)
	})
	return context.Cause(ctx)
}

// watch returns when the link has ended, and ends it if the peer goes silent.
func (l *link) watch(ctx context.Context) {
	for wait.Beat(ctx, heartbeat) {
		if l.missed.Add(1) > missedBeats {
			l.end(errSilent)
		}
	}
}
