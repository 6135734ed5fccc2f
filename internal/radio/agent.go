package radio

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/emiago/sipgo/sip"
)

const (
	// maxTransactions bounds the server's requests that are remembered, each for up to 32 s. Further ones are dropped.
	maxTransactions = 8192
	keepAlive       = "\r\n\r\n"
)

func init() {
	// MCPTT's requests are larger than the 1300 bytes that sipgo sends over UDP by default.
	sip.UDPMTUSize = max(sip.UDPMTUSize, 65535)
}

// ErrNoAnswer says that the server could not be reached, or did not answer in the time that the protocol allows.
var ErrNoAnswer = errors.New("no answer from the server")

var quiet = slog.New(slog.DiscardHandler)

// agent joins the sockets to sipgo's transactions. It stands in for sipgo's transaction layer, which gives each
// request a goroutine of its own: a radio must show an alert and its cancellation in the order in which they came.
type agent struct {
	network   string
	transport *sip.TransportLayer               // for UDP
	serve     func(*sip.Request, *sip.ServerTx) // must not block; an ACK has no transaction
	dialling  chan struct{}                     // held while a stream is made

	mu      sync.Mutex
	closed  bool
	local   sip.Addr
	tls     *tls.Config
	socket  *sip.UDPConnection
	sockets map[string]net.PacketConn // by their own address; first requests that race open one each
	streams map[string]*stream        // by hop
	clients map[string]*sip.ClientTx
	servers map[string]*sip.ServerTx
}

func newAgent(cfg Config, serve func(*sip.Request, *sip.ServerTx)) *agent {
	a := &agent{
		network:   "UDP",
		transport: sip.NewTransportLayer(net.DefaultResolver, sip.NewParser(), nil, sip.WithTransportLayerLogger(quiet)),
		serve:     serve,
		dialling:  make(chan struct{}, 1),
		local:     sip.Addr{IP: cfg.LocalIP.AsSlice()},
		sockets:   map[string]net.PacketConn{},
		streams:   map[string]*stream{},
		clients:   map[string]*sip.ClientTx{},
		servers:   map[string]*sip.ServerTx{},
	}
	if cfg.TLS != nil {
		a.network = "TLS"
	} else if cfg.TCP {
		a.network = "TCP"
	}
	a.expect(cfg.TLS, cfg.Server)
	a.transport.OnMessage(func(msg sip.Message) {
		if conn, err := a.transport.GetConnection(a.network, msg.Source()); err == nil {
			a.receive(msg, conn)
		}
	})
	return a
}

// expect has new TLS connections check for the host of this server, unless the configuration names another.
func (a *agent) expect(config *tls.Config, server string) {
	if config != nil && config.ServerName == "" {
		config = config.Clone()
		config.ServerName, _, _ = net.SplitHostPort(server) // It has been resolved.
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.tls = config
}

func (a *agent) receive(msg sip.Message, conn sip.Connection) {
	if msg.From() == nil || msg.To() == nil || msg.CallID() == nil {
		return
	}
	switch msg := msg.(type) {
	case *sip.Request:
		a.receiveRequest(msg, conn)
	case *sip.Response:
		a.receiveResponse(msg)
	}
}

func (a *agent) receiveResponse(res *sip.Response) {
	key, err := sip.ClientTxKeyMake(res)
	a.mu.Lock()
	defer a.mu.Unlock()
	if tx := a.clients[key]; err == nil && tx != nil {
		go tx.Receive(res) // It blocks until the response is taken.
	}
}

func (a *agent) receiveRequest(req *sip.Request, conn sip.Connection) {
	key, err := sip.ServerTxKeyMake(req)
	if err != nil {
		return
	}
	a.mu.Lock()
	known, full := a.servers[key], len(a.servers) >= maxTransactions
	a.mu.Unlock()
	if known != nil {
		_ = known.Receive(req) // It fails only if the method contradicts the CSeq.
	}
	if req.IsAck() {
		a.serve(req, nil)
		return
	}
	if known != nil || full {
		return
	}
	if tx := sip.NewServerTx(key, req, flow{conn}, quiet); tx.Init() == nil && track(a, a.servers, key, tx) {
		a.serve(req, tx)
	}
}

// track keeps a transaction in its table until it ends, and tells whether the agent is still open.
func track[T sip.Transaction](a *agent, table map[string]T, key string, tx T) bool {
	tx.OnTerminate(func(string, error) {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(table, key)
	})
	a.mu.Lock()
	closed := a.closed
	table[key] = tx
	a.mu.Unlock()
	if closed {
		tx.Terminate()
	}
	return !closed
}

// connect gives the flow to hop and addresses the request to it.
func (a *agent) connect(ctx context.Context, req *sip.Request, hop string) (sip.Connection, error) {
	req.SetTransport(a.network)
	req.SetDestination(hop)
	a.mu.Lock()
	req.Laddr = a.local
	closed := a.closed
	a.mu.Unlock()
	if closed {
		return nil, ErrClosed
	}
	if a.network != "UDP" {
		s, err := a.stream(ctx, hop)
		if err != nil {
			return nil, err
		}
		local := s.LocalAddr().(*net.TCPAddr)
		req.Via().Host, req.Via().Port = local.IP.String(), local.Port
		return s, nil
	}
	conn, err := a.transport.ClientRequestConnection(ctx, req)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoAnswer, err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.socket = conn.(*sip.UDPConnection)
	a.sockets[a.socket.PacketAddr] = a.socket.PacketConn
	a.local.Port = conn.LocalAddr().(*net.UDPAddr).Port // From now on this socket serves every hop.
	if a.closed {
		a.closeSockets()
		return nil, ErrClosed
	}
	return conn, nil
}

// start sends a request in a new transaction.
func (a *agent) start(req *sip.Request, conn sip.Connection) (*sip.ClientTx, error) {
	key, err := sip.ClientTxKeyMake(req)
	if err != nil {
		return nil, err
	}
	tx := sip.NewClientTx(key, req, flow{conn}, quiet)
	if !track(a, a.clients, key, tx) {
		return nil, ErrClosed
	}
	if err := tx.Init(); err != nil {
		tx.Terminate()
		if s, ok := conn.(*stream); ok {
			<-s.lost
			return nil, errConnectionLost
		}
		return nil, fmt.Errorf("%w: %w", ErrNoAnswer, err)
	}
	return tx, nil
}

// keepAlive keeps a NAT open for the flow to hop, and shows a dataplane that has taken the flow over where it is.
func (a *agent) keepAlive(hop netip.AddrPort) {
	a.mu.Lock()
	socket, s := a.socket, a.streams[hop.String()]
	a.mu.Unlock()
	if s != nil {
		s.ping()
	} else if socket != nil {
		_, _ = socket.WriteTo([]byte(keepAlive), net.UDPAddrFromAddrPort(hop)) // Another follows.
	}
}

// lossOf gives a channel that is closed when a connection ends. That of UDP never is.
func lossOf(conn sip.Connection) <-chan struct{} {
	if f, ok := conn.(flow); ok {
		if s, ok := f.Connection.(*stream); ok {
			return s.lost
		}
	}
	return nil
}

// flow is a connection that lasts as long as the radio. sipgo would count its users, and warn on the process's own
// log whenever one of them outlives it.
type flow struct{ sip.Connection }

func (flow) TryClose() (int, error) { return 1, nil }

func (a *agent) closeSockets() {
	for _, socket := range a.sockets {
		socket.Close()
	}
	for _, s := range a.streams {
		s.socket.Close()
	}
}

func (a *agent) close() {
	a.mu.Lock()
	a.closed = true
	a.closeSockets()
	clients, servers := slices.Collect(maps.Values(a.clients)), slices.Collect(maps.Values(a.servers))
	a.mu.Unlock()
	for _, tx := range clients {
		tx.Terminate()
	}
	for _, tx := range servers {
		tx.Terminate()
	}
}
