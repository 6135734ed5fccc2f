// Package signalling is a pod's SIP stack below MCPTT: sockets, sipgo's parser and transactions, and dialogs as plain
// values. A flow's socket may be on another pod, and messages then pass through that pod in both directions.
//
// Everything but Listen, Run and Addr is called on the stack's loop, and calls back on it.
package signalling

import (
	"context"
	"fmt"
	"hash/maphash"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/emiago/sipgo/sip"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/overload"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// Relayed is a SIP message on its way between the pod that holds a flow's socket and the pod that serves it.
type Relayed struct {
	Flow device.Flow `json:"flow"`
	Data []byte      `json:"data"`
	// Outbound is for a message to be sent down the flow. Else it came up the flow.
	Outbound bool `json:"outbound,omitempty"`
	// Hops counts the pods that have passed a request on.
	Hops int `json:"hops,omitempty"`
	// Owner, with Outbound and no Data, is whom the flow is vouched for.
	Owner string `json:"owner,omitempty"`
}

// Config says where a stack listens and how it reaches other pods.
type Config struct {
	Self   pod.ID
	Listen netip.AddrPort
	// Advertise is the address at which radios reach Listen.
	Advertise netip.Addr
	// Contact is the host:port that all pods share, if there is one.
	Contact string
	TLS     TLS
	Loop    *loop.Loop
	// PeerUp and Relay are called from any goroutine, and do not block.
	PeerUp  func(pod.ID) bool
	Relay   func(pod.ID, Relayed)
	Metrics prometheus.Registerer
}

// Stack is a SIP stack.
type Stack struct {
	config   Config
	sockets  *sockets
	intake   *intake
	shedding *shedding
	held     held
	handle   func(*Request)
	log      *slog.Logger
	seed     maphash.Seed

	servers   map[transactionKey]*Request
	burden    int // the memory that servers take
	answers   answers
	unacked   map[requestKey]*Request          // INVITEs whose final response is being repeated
	proxied   map[transactionKey]*Request      // by origin
	forwarded *overload.Recent[uint64, pod.ID] // by the hash of a requestKey
	entrusted map[requestKey]*Request          // forwarded from a connection, and not yet answered
	clients   clients

	answered *prometheus.CounterVec
	dropped  *prometheus.CounterVec
	received map[device.Transport]prometheus.Counter
}

// Listen opens the SIP sockets. Nothing is read from them until Run.
func Listen(c Config) (*Stack, error) {
	sockets, err := listen(c, defaultLimits)
	if err != nil {
		return nil, fmt.Errorf("SIP: %w", err)
	}
	metrics := promauto.With(c.Metrics)
	s := &Stack{
		config: c, sockets: sockets, log: slog.With("part", "sip"), intake: newIntake(), seed: maphash.MakeSeed(), answers: newAnswers(),
		servers: map[transactionKey]*Request{}, unacked: map[requestKey]*Request{}, proxied: map[transactionKey]*Request{},
		forwarded: overload.NewRecent[uint64, pod.ID](2*sip.Timer_B, maxForwarded), entrusted: map[requestKey]*Request{},
		answered: metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "mcptt_sip_requests_total", Help: "SIP requests that were answered, by method and final status.",
		}, []string{"method", "status"}),
		dropped: metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "mcptt_sip_dropped_total", Help: "SIP messages that were not served.",
		}, []string{"reason"}),
	}
	s.shedding = newShedding(s.dropped)
	s.received = countReceived(metrics)
	s.watchLoad(metrics)
	sockets.receive = func(from device.Flow, data []byte, err error) { s.receive(from, data, 0, err) }
	return s, nil
}

// Addr is the advertised address.
func (s *Stack) Addr() netip.AddrPort { return s.sockets.own.Local }

// Handle sets the function that gets each new request, and each keep-alive on UDP. It must see to it that a request is
// answered or forwarded.
func (s *Stack) Handle(handle func(*Request)) { s.handle = handle }

// Run reads the sockets until ctx ends.
func (s *Stack) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(s.sockets.serveUDP)
	running.Go(s.sockets.serveStreams)
	s.refuseShed(ctx)
	s.Close()
	running.Wait()
}

// Close closes the sockets.
func (s *Stack) Close() { s.sockets.close() }

// Receive takes a message that another pod passed on. It may be called from any goroutine.
func (s *Stack) Receive(m Relayed) {
	switch {
	case m.Owner != "":
		s.sockets.vouch(m.Flow, m.Owner)
	case m.Outbound:
		_ = s.sockets.send(m.Flow, m.Data) // its transaction times out
		s.noteAnswer(m)
	default:
		s.receive(m.Flow, m.Data, max(m.Hops, 1), nil)
	}
}

// send does not keep data, and may be called from any goroutine.
func (s *Stack) send(to device.Flow, data []byte) error {
	if s.held.keep(to, data) {
		return nil
	}
	return s.sendNow(to, data)
}

func (s *Stack) sendNow(to device.Flow, data []byte) error {
	if s.config.PeerUp(to.Pod) {
		s.config.Relay(to.Pod, Relayed{Flow: to, Data: data, Outbound: true})
		return nil
	}
	return s.sockets.send(to, data)
}

// Usable reports whether a message can still go down a flow, as far as this pod knows.
func (s *Stack) Usable(f device.Flow) bool {
	return f.Transport == device.UDP || s.config.PeerUp(f.Pod) || f.Pod == s.config.Self && s.sockets.connected(f)
}

// Shared reports whether radios may reach this pod through an address that all pods share.
func (s *Stack) Shared() bool { return s.config.Contact != "" || s.config.TLS.Contact != "" }

func (s *Stack) count(method sip.RequestMethod, status Status) {
	if !Allows(method) {
		method = "other" // labels must not come from the wire
	}
	s.answered.WithLabelValues(string(method), strconv.Itoa(int(status))).Inc()
}

// Allow lists the methods that are served.
const Allow = "INVITE, ACK, BYE, CANCEL, UPDATE, REGISTER, PUBLISH, SUBSCRIBE, MESSAGE, INFO, OPTIONS"

var allowed = strings.Split(Allow, ", ")

// Allows reports whether a method is served.
func Allows(method sip.RequestMethod) bool { return slices.Contains(allowed, string(method)) }

// connection is a flow as sipgo's transactions want it.
type connection struct {
	stack *Stack
	flow  device.Flow
}

func (c connection) WriteMsg(msg sip.Message) error {
	return c.stack.send(c.flow, []byte(msg.String()))
}
func (c connection) LocalAddr() net.Addr  { return c.stack.sockets.udp.LocalAddr() }
func (connection) Ref(int) int            { return 1 }
func (connection) TryClose() (int, error) { return 1, nil }
func (connection) Close() error           { return nil }

// quiet is sipgo's logger: its transactions report ordinary loss as errors.
var quiet = slog.New(slog.DiscardHandler)
