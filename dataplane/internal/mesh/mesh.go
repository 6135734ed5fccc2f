// Package mesh joins a pod to its peers: one TLS stream to each for control, and sealed UDP for voice.
package mesh

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// Handler hears from the mesh. One peer's calls come one at a time, and in order but for what Order allows; none may block.
type Handler[M any] interface {
	// PeerUp comes again whenever the stream is replaced. Messages may have been lost: send the peer all it needs.
	PeerUp(pod.ID)
	PeerDown(pod.ID)
	Receive(from pod.ID, m M)
	// ReceiveVoice must not keep the frame.
	ReceiveVoice(frame []byte)
}

// Config says who a pod is and where its peers are.
type Config struct {
	Self pod.ID
	Name string
	// Listen is the address for both TCP and UDP.
	Listen netip.AddrPort
	// Peers are host:port pairs. A name may stand for many pods, and this pod may be among them.
	Peers []string
	// TLS admits a peer, at either end of a stream.
	TLS     *tls.Config
	Metrics prometheus.Registerer
}

// Mesh carries messages of type M. It is safe for concurrent use.
type Mesh[M any] struct {
	config   Config
	codec    Codec[M]
	tls      *tls.Config
	handler  Handler[M]
	listener *net.TCPListener
	voice    *voice
	hello    hello
	log      *slog.Logger
	dropped  *prometheus.CounterVec

	sentControl, sentVoice traffic

	mu    sync.Mutex                       // held while links is replaced
	links atomic.Pointer[map[pod.ID]*link] // copied on write: the voice path reads it without a lock
	tried chan struct{}

	arrivals arrivals
}

// Listen opens the mesh's sockets. Nothing is sent or received until Run.
func Listen[M any](c Config, codec Codec[M]) (*Mesh[M], error) {
	if c.TLS == nil {
		return nil, errors.New("the mesh needs certificates")
	}
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(c.Listen))
	if err != nil {
		return nil, fmt.Errorf("mesh: %w", err)
	}
	port := listener.Addr().(*net.TCPAddr).AddrPort().Port()
	m := &Mesh[M]{
		config: c, codec: codec, tls: c.TLS.Clone(), listener: listener, log: slog.With("part", "mesh"), tried: make(chan struct{}),
		hello: hello{Protocol: protocol, Oldest: oldestProtocol, Pod: c.Self, Name: c.Name, Port: port, Secret: make([]byte, secretSize)},
		dropped: promauto.With(c.Metrics).NewCounterVec(prometheus.CounterOpts{
			Name: "mcptt_mesh_dropped_total", Help: "Messages and voice frames from other pods that were dropped.",
		}, []string{"reason"}),
	}
	m.sentControl, m.sentVoice = newTraffic(c.Metrics)
	m.tls.NextProtos, m.tls.DynamicRecordSizingDisabled = []string{directALPN, grpcALPN}, true
	_, _ = rand.Read(m.hello.Secret) // never fails
	m.links.Store(&map[pod.ID]*link{})
	if m.voice, err = listenVoice(netip.AddrPortFrom(c.Listen.Addr(), port), m.hello.Secret); err != nil {
		_ = listener.Close()
		return nil, fmt.Errorf("mesh: %w", err)
	}
	promauto.With(c.Metrics).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "mcptt_mesh_peers", Help: "Other dataplanes that this one is in touch with.",
	}, func() float64 { return float64(len(*m.links.Load())) })
	return m, nil
}

// Addr is where the mesh listens.
func (m *Mesh[M]) Addr() netip.AddrPort { return m.listener.Addr().(*net.TCPAddr).AddrPort() }

// Run serves the mesh until ctx ends.
func (m *Mesh[M]) Run(ctx context.Context, h Handler[M]) {
	m.handler = h
	server := m.newServer(ctx)
	var running sync.WaitGroup
	running.Go(func() { _ = server.Serve(m.listener) }) // ends with Stop
	running.Go(m.receiveVoice)
	m.discover(ctx)
	server.Stop()
	_ = m.voice.conn.Close()
	running.Wait()
}

// Tried is closed once every peer that was found at the start has been reached, or has failed to answer.
func (m *Mesh[M]) Tried() <-chan struct{} { return m.tried }

// Send never blocks and does not keep msg. A message to a pod that is down is lost.
func (m *Mesh[M]) Send(to pod.ID, msg M) {
	if l := (*m.links.Load())[to]; l != nil {
		l.send(m.codec.encodeFor(l, msg))
	}
}

// Queue is Send for a message that may wait for a Flush, so that several go in one packet.
func (m *Mesh[M]) Queue(to pod.ID, msg M) {
	if l := (*m.links.Load())[to]; l != nil {
		l.queue(m.codec.encodeFor(l, msg))
	}
}

// Flush sends what is queued for a pod. It never blocks.
func (m *Mesh[M]) Flush(to pod.ID) {
	if l := (*m.links.Load())[to]; l != nil {
		l.flush()
	}
}

// Broadcast is Send to every peer. It returns those that it sent to.
func (m *Mesh[M]) Broadcast(msg M) []pod.ID {
	links := *m.links.Load()
	if len(links) > 0 {
		f := m.codec.encode(msg)
		for _, l := range links {
			l.send(f)
		}
	}
	return slices.Collect(maps.Keys(links))
}

// Secret is a random value that only a pod and its peers know, or nil if that pod is down.
func (m *Mesh[M]) Secret(id pod.ID) []byte {
	if id == m.config.Self {
		return m.hello.Secret
	}
	if l := (*m.links.Load())[id]; l != nil {
		return l.peer.Secret
	}
	return nil
}

// admit makes l the link to its peer, unless a better one is there. Both pods dial, and both keep the stream that the
// lower ID dialled. It returns the link that l replaces.
func (m *Mesh[M]) admit(l *link) (old *link, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	links := maps.Clone(*m.links.Load())
	if old = links[l.peer.Pod]; old != nil && old.dialer < l.dialer {
		return nil, false
	}
	links[l.peer.Pod] = l
	m.links.Store(&links)
	return old, true
}

// retire removes l. If that leaves its peer without a link it calls down, before a new link can come up.
func (m *Mesh[M]) retire(l *link, down func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if links := maps.Clone(*m.links.Load()); links[l.peer.Pod] == l {
		delete(links, l.peer.Pod)
		m.links.Store(&links)
		down()
	}
}

// Up reports whether another pod is in touch.
func (m *Mesh[M]) Up(id pod.ID) bool { return (*m.links.Load())[id] != nil }

// Close closes the sockets of a mesh that is not to be Run.
func (m *Mesh[M]) Close() {
	_ = m.listener.Close()
	_ = m.voice.conn.Close()
}

// Peers lists the pods that are up, in order.
func (m *Mesh[M]) Peers() []pod.ID { return slices.Sorted(maps.Keys(*m.links.Load())) }
