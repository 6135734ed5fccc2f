package mesh

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/peer"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	// protocol is raised by a change that an older pod could not follow; new fields are no such change. The release
	// that raises it still speaks the one before, its oldestProtocol, so that the two can share a mesh.
	protocol, oldestProtocol = 1, 1
	// A peer is suspected after missing this many heartbeats. They are counted, not timed, so that a pod that was
	// itself paused suspects nobody.
	heartbeat    = 100 * time.Millisecond
	missedBeats  = 5
	helloTimeout = 2 * time.Second
	// maxQueued bounds the messages that wait for one peer. Past it the stream is made anew, and both catch up.
	maxQueued       = 1 << 15
	maxMessageBytes = 64 << 20
	// A fixed window turns off gRPC's bandwidth probes, which would double the packets of a floor request.
	window = 4 << 20

	serviceName = "mcptt.Mesh"
	streamName  = "Link"
)

var (
	errProtocol = errors.New("no mesh protocol in common")
	errSelf     = errors.New("that is this pod")
	errReplaced = errors.New("another stream took its place")
	errSilent   = errors.New("it went silent")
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

// stream is either end of a gRPC stream.
type stream interface {
	Context() context.Context
	SendMsg(any) error
	RecvMsg(any) error
}

// rawCodec passes bytes through, so that a broadcast is encoded once. An empty message is a heartbeat.
type rawCodec struct{}

func (rawCodec) Name() string                  { return "mcptt" }
func (rawCodec) Marshal(v any) ([]byte, error) { return v.([]byte), nil }
func (rawCodec) Unmarshal(data []byte, v any) error {
	*v.(*[]byte) = data
	return nil
}

func (m *Mesh[M]) service() *grpc.ServiceDesc {
	return &grpc.ServiceDesc{ServiceName: serviceName, Streams: []grpc.StreamDesc{{
		StreamName: streamName, ServerStreams: true, ClientStreams: true,
		Handler: func(_ any, s grpc.ServerStream) error {
			theirs, err := m.greet(s)
			if err != nil {
				return err
			}
			return m.serve(s, theirs, theirs.Pod, func() {})
		},
	}}}
}

// link is the stream to one peer.
type link struct {
	peer   hello
	dialer pod.ID
	voice  *voicePeer
	queue  chan []byte
	missed atomic.Int32
	end    context.CancelCauseFunc
	ended  chan struct{}

	delivering sync.Mutex
}

func (l *link) send(data []byte) {
	select {
	case l.queue <- data:
	default:
		l.end(errBehind)
	}
}

func (m *Mesh[M]) greet(s stream) (theirs hello, err error) {
	if err := s.SendMsg(compat.Marshal(m.hello)); err != nil {
		return theirs, err
	}
	var data []byte
	if err := s.RecvMsg(&data); err != nil {
		return theirs, err
	}
	switch err := compat.Unmarshal(data, &theirs); {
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

// serve runs a link until it ends. It calls up once the handler knows of the peer.
func (m *Mesh[M]) serve(s stream, theirs hello, dialer pod.ID, up func()) error {
	remote, _ := peer.FromContext(s.Context())
	addr := netip.AddrPortFrom(remote.Addr.(*net.TCPAddr).AddrPort().Addr().Unmap(), theirs.Port)
	voice, err := newVoicePeer(addr, theirs.Secret)
	if err != nil {
		return err
	}
	ctx, end := context.WithCancelCause(s.Context())
	defer end(nil)
	l := &link{peer: theirs, dialer: dialer, voice: voice, queue: make(chan []byte, maxQueued), end: end, ended: make(chan struct{})}
	defer close(l.ended)
	old, ok := m.admit(l)
	if !ok {
		return errReplaced
	}
	if old != nil {
		old.end(errReplaced)
		<-old.ended
	} else {
		m.log.Info("peer is up", "peer", theirs.Name, "pod", theirs.Pod)
	}
	go l.write(ctx, s)
	m.handler.PeerUp(theirs.Pod)
	up()
	go m.read(ctx, l, s)
	l.watch(ctx)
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
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-beat.C:
			if l.missed.Add(1) > missedBeats {
				l.end(errSilent)
			}
		}
	}
}

// read hands messages on from its own goroutine: each further one on the way would add to the time to a floor grant.
func (m *Mesh[M]) read(ctx context.Context, l *link, s stream) {
	for {
		var data []byte
		if err := s.RecvMsg(&data); err != nil {
			l.end(err)
			return
		}
		if l.missed.Store(0); len(data) == 0 {
			continue
		}
		var msg M
		if err := compat.Unmarshal(data, &msg); err != nil {
			m.dropped.WithLabelValues("malformed").Inc()
			m.log.Error("cannot read a peer's message", "peer", l.peer.Name, "error", err)
			continue
		}
		l.delivering.Lock()
		if ctx.Err() == nil {
			m.handler.Receive(l.peer.Pod, msg)
		}
		l.delivering.Unlock()
	}
}

func (l *link) write(ctx context.Context, s stream) {
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()
	for {
		var data []byte
		select {
		case <-ctx.Done():
			return
		case <-beat.C:
		case data = <-l.queue:
		}
		if err := s.SendMsg(data); err != nil {
			l.end(err)
			return
		}
	}
}
