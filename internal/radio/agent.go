package radio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/emiago/sipgo/sip"
)

// maxTransactions bounds the server's requests that are remembered, each for up to 32 s. Further ones are dropped.
const maxTransactions = 8192

func init() {
	// MCPTT's requests are larger than the 1300 bytes that sipgo sends over UDP by default.
	sip.UDPMTUSize = max(sip.UDPMTUSize, 65535)
}

// ErrNoAnswer says that the server could not be reached, or did not answer in the time that the protocol allows.
var ErrNoAnswer = errors.New("no answer from the server")

var quiet = slog.New(slog.DiscardHandler)

// agent joins sipgo's transports to its transactions. It stands in for sipgo's transaction layer, which gives each
// request a goroutine of its own: a radio must show an alert and its cancellation in the order in which they came.
type agent struct {
	network   string
	transport *sip.TransportLayer
	serve     func(*sip.Request, *sip.ServerTx) // must not block; an ACK has no transaction

	mu      sync.Mutex
	closed  bool
	local   sip.Addr
	sockets map[string]io.Closer // UDP by its own address, TCP by the hop's
	clients map[string]*sip.ClientTx
	servers map[string]*sip.ServerTx
}

func newAgent(ip netip.Addr, tcp bool, serve func(*sip.Request, *sip.ServerTx)) *agent {
	a := &agent{
		network:   "UDP",
		transport: sip.NewTransportLayer(net.DefaultResolver, sip.NewParser(), nil, sip.WithTransportLayerLogger(quiet)),
		serve:     serve,
		local:     sip.Addr{IP: ip.AsSlice()},
		sockets:   map[string]io.Closer{},
		clients:   map[string]*sip.ClientTx{},
		servers:   map[string]*sip.ServerTx{},
	}
	if tcp {
		a.network = "TCP"
	}
	a.transport.OnMessage(func(msg sip.Message) {
		if msg.From() == nil || msg.To() == nil || msg.CallID() == nil {
			return
		}
		switch msg := msg.(type) {
		case *sip.Request:
			a.receiveRequest(msg)
		case *sip.Response:
			a.receiveResponse(msg)
		}
	})
	return a
}

func (a *agent) receiveResponse(res *sip.Response) {
	key, err := sip.ClientTxKeyMake(res)
	a.mu.Lock()
	defer a.mu.Unlock()
	if tx := a.clients[key]; err == nil && tx != nil {
		go tx.Receive(res) // It blocks until the response is taken.
	}
}

func (a *agent) receiveRequest(req *sip.Request) {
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
	conn, err := a.transport.GetConnection(a.network, req.Source())
	if err != nil {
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
	conn, err := a.transport.ClientRequestConnection(ctx, req)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoAnswer, err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	switch conn := conn.(type) {
	case *sip.UDPConnection:
		a.local.Port = conn.LocalAddr().(*net.UDPAddr).Port // From now on this socket serves every hop.
		a.sockets[conn.PacketAddr] = conn.PacketConn
	case *sip.TCPConnection:
		a.sockets[hop] = conn.Conn
	}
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
		return nil, fmt.Errorf("%w: %w", ErrNoAnswer, err)
	}
	return tx, nil
}

// keepAlive tells whether there is still a flow to hop, and keeps a NAT open for it. TCP has its own probes.
func (a *agent) keepAlive(hop netip.AddrPort) bool {
	conn, err := a.transport.GetConnection(a.network, hop.String())
	if err != nil {
		return a.network == "UDP"
	}
	if socket, ok := conn.(*sip.UDPConnection); ok {
		_, _ = socket.WriteTo([]byte("\r\n\r\n"), net.UDPAddrFromAddrPort(hop)) // Another follows.
	}
	return true
}

// flow is a connection that lasts as long as the radio. sipgo would count its users, and warn on the process's own
// log whenever one of them outlives it.
type flow struct{ sip.Connection }

func (flow) TryClose() (int, error) { return 1, nil }

func (a *agent) closeSockets() {
	for _, socket := range a.sockets {
		socket.Close()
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
