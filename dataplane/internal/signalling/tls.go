package signalling

import (
	"bufio"
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/connlimit"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// TLS says how a stack speaks TLS. The zero value is for one that does not.
type TLS struct {
	Listen netip.AddrPort
	// Contact is the host:port that all pods share for TLS, if there is one.
	Contact string
	// Server shows the pod's certificate to whoever connects, and Client to the peers that it dials.
	Server, Client *tls.Config
	// Only refuses UDP and TCP.
	Only bool
}

var errPeersChanged = errors.New("the certificates that are trusted changed during the handshake")

// complaints paces what anybody can cause to be logged.
var complaints = rate.Sometimes{Interval: 10 * time.Second}

// welcome is the server's side of the handshake. Only those who may be a peer are asked for a certificate: a radio
// might put the question to its user. One that proves nothing is served as a radio would be.
func (c *conn) welcome() (net.Conn, error) {
	s, from := c.sockets, c.flow.Remote
	s.mu.Lock()
	peers, config := s.peers, s.tls.Server
	s.mu.Unlock()
	asked := peers.expect(from.Addr())
	if asked {
		config = config.Clone()
		config.ClientAuth, config.SessionTicketsDisabled = tls.RequestClientCert, true
	}
	stream, err := c.socket.Handshake(config)
	if errors.Is(err, connlimit.ErrPlain) {
		c.turnAwayPlain()
	}
	if err != nil {
		slog.Debug("a TLS handshake failed", "part", "sip", "from", from, "error", err)
		return nil, err
	}
	chain := stream.ConnectionState().PeerCertificates
	names, doubt := peers.certify(from.Addr(), chain)
	if doubt != nil {
		complaints.Do(func() {
			slog.Warn("a client's certificate is no partner's or proxy's", "part", "sip", "from", from, "error", doubt)
		})
	}
	s.mu.Lock()
	c.welcomed, c.asked, c.chain, c.flow.Certified = true, asked, chain, names
	s.mu.Unlock()
	if !c.outlasts(peers) {
		return nil, errPeersChanged
	}
	if names != "" {
		c.socket.Vouch("certificate of " + names)
		c.holdToCertificate()
	}
	return stream, nil
}

// turnAwayPlain tells a client that sends SIP to the port for TLS what is wrong. The handshake's deadline still holds.
func (c *conn) turnAwayPlain() {
	if data, err := readMessage(bufio.NewReaderSize(c.socket, 2048)); err == nil {
		_, _ = c.socket.Write(rawResponse(data, sip.StatusBadRequest, Warning(c.flow.Local.String(), "this port takes only TLS")))
	}
}

// greet is the client's side of the handshake. Nothing is sent to a server that is not the flow's peer.
func (c *conn) greet(peers *peers) (net.Conn, error) {
	s, peer := c.sockets, peers.byLabel[c.flow.Certified]
	stream := tls.Client(c.socket, peer.identity.Dialling(s.tls.Client))
	_ = stream.SetDeadline(time.Now().Add(s.limits.HandshakeTime)) // if it is closed, the handshake says so
	if err := stream.Handshake(); err != nil {
		return nil, fmt.Errorf("TLS with %s: %w", c.flow.Remote, err)
	}
	_ = stream.SetDeadline(time.Time{})
	s.mu.Lock()
	c.chain = stream.ConnectionState().PeerCertificates
	s.mu.Unlock()
	if !c.outlasts(peers) {
		return nil, errPeersChanged
	}
	c.holdToCertificate()
	return stream, nil
}

// isAlert reports whether the far end has ended TLS with a reason. In TLS 1.3 a refusal of our certificate comes so,
// after the handshake.
func isAlert(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && op.Op == "remote error"
}

// cannotDial is nil if a flow of TLS has a peer to expect, and the pod a certificate to show. It needs the lock.
func (s *sockets) cannotDial(to device.Flow) error {
	peer := s.peers.byLabel[to.Certified]
	switch {
	case peer == nil:
		return errors.New("it is not set up for TLS")
	case s.tls.Client == nil:
		return errors.New("this dataplane has no certificate for TLS")
	}
	return peer.fault
}

func (s *sockets) noteFault(to device.Flow, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil && isAlert(s.faults[to]) {
		return // the handshake went well last time too
	}
	if delete(s.faults, to); err != nil && len(s.faults) < maxDialled {
		s.faults[to] = err
	}
}

// noteHeard is for a peer that has sent SIP, and so has taken our certificate.
func (s *sockets) noteHeard(from device.Flow) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.faults, from)
}

// Fault says why a flow that CertifiedFlowTo gave leads nowhere, if that is known.
func (s *Stack) Fault(to device.Flow) error {
	s.sockets.mu.Lock()
	defer s.sockets.mu.Unlock()
	if err := s.sockets.cannotDial(to); err != nil {
		return err
	}
	return s.sockets.faults[to]
}

// CertifiedFlowTo gives a flow of TLS from this pod to a peer. It is dialled.
func (s *Stack) CertifiedFlowTo(label string, remote netip.AddrPort) device.Flow {
	f := s.sockets.flow(device.TLS, remote)
	f.Certified = label
	return f
}

// TLSOnly reports whether the pod refuses UDP and TCP.
func (s *Stack) TLSOnly() bool { return s.config.TLS.Only }

// turnsAway counts a message, and refuses it if it is plain and must not be.
func (s *Stack) turnsAway(from device.Flow, data []byte) bool {
	if len(data) > 0 && from.Pod == s.config.Self {
		s.received[from.Transport].Inc()
	}
	if from.Secure() || !s.TLSOnly() {
		return false
	}
	if len(data) > 0 {
		s.reject(from, data, "plain", sip.StatusForbidden, "plain SIP is refused: use TLS at "+cmp.Or(s.config.TLS.Contact, s.TLSAddr().String()))
	}
	return true
}

func countReceived(metrics promauto.Factory) map[device.Transport]prometheus.Counter {
	all := metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "mcptt_sip_received_total", Help: "SIP messages that arrived at this pod's sockets, by transport.",
	}, []string{"transport"})
	counters := map[device.Transport]prometheus.Counter{}
	for _, transport := range []device.Transport{device.UDP, device.TCP, device.TLS} {
		counters[transport] = all.WithLabelValues(string(transport))
	}
	return counters
}
