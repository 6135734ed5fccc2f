package signalling

import (
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

// peers are the servers that prove who they are with a certificate. A value never changes.
type peers struct{ byLabel map[string]*peer }

type peer struct {
	directory.PeerTLS
	identity *pki.Peer
	fault    error // instead of an identity
}

func (p *peer) at(addr netip.Addr) bool {
	return slices.ContainsFunc(p.Sources, func(source netip.Prefix) bool { return source.Contains(addr) })
}

func (p *peer) is(other directory.PeerTLS) bool {
	return p.Name == other.Name && p.CA == other.CA && slices.Equal(p.Sources, other.Sources)
}

// expect reports whether a peer may connect from an address.
func (all *peers) expect(from netip.Addr) bool {
	for _, p := range all.byLabel {
		if p.at(from) {
			return true
		}
	}
	return false
}

// certify gives what a flow's Certified is to be for a client's chain: several partners may be behind one gateway.
// Doubt says why a chain proves nothing.
func (all *peers) certify(from netip.Addr, chain []*x509.Certificate) (labels string, doubt error) {
	var proven []string
	for label, p := range all.byLabel {
		if len(chain) == 0 || p.identity == nil || !p.at(from) {
			continue
		}
		if err := p.identity.Verify(chain, x509.ExtKeyUsageClientAuth); err != nil {
			doubt = errors.Join(doubt, fmt.Errorf("as %s: %w", label, err))
		} else {
			proven = append(proven, label)
		}
	}
	if len(proven) == 0 {
		return "", doubt
	}
	slices.Sort(proven)
	return strings.Join(proven, " "), nil
}

// outlasts reports whether a handshake stands, though the peers may have changed since it began. A later change is left to review.
func (c *conn) outlasts(began *peers) bool {
	c.sockets.mu.Lock()
	now := c.sockets.peers
	c.sockets.mu.Unlock() // the loop sends under it, and must not wait for signatures
	return now == began || now.stillAdmit(c)
}

// holdToCertificate ends a connection when its peer's certificate does.
func (c *conn) holdToCertificate() {
	c.sockets.mu.Lock()
	defer c.sockets.mu.Unlock()
	if !c.closed() {
		c.expiry = time.AfterFunc(time.Until(c.chain[0].NotAfter), c.revoke)
	}
}

func (c *conn) revoke() {
	c.sockets.mu.Lock()
	defer c.sockets.mu.Unlock()
	c.cutOff(uncertified)
}

// SetPeers says, by label, who is known by a certificate. A connection that no longer proves what it did is closed.
func (s *Stack) SetPeers(wanted map[string]directory.PeerTLS) { s.sockets.setPeers(wanted) }

func (s *sockets) setPeers(wanted map[string]directory.PeerTLS) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if maps.EqualFunc(s.peers.byLabel, wanted, (*peer).is) {
		return
	}
	all := &peers{byLabel: map[string]*peer{}}
	for label, given := range wanted {
		p := s.peers.byLabel[label]
		if p == nil || !p.is(given) {
			p = &peer{PeerTLS: given}
			p.identity, p.fault = pki.NewPeer(given.Name, []byte(given.CA))
		}
		all.byLabel[label] = p
	}
	s.peers = all
	clear(s.faults)
	go s.review() // signatures take too long for the loop
}

func (s *sockets) review() {
	var shaken []*conn
	s.mu.Lock()
	all := s.peers
	for _, c := range s.conns {
		if c.welcomed || c.chain != nil {
			shaken = append(shaken, c)
		}
	}
	s.mu.Unlock()
	for _, c := range shaken {
		if !all.stillAdmit(c) {
			c.revoke()
		}
	}
}

// stillAdmit reports whether a handshake that was made under other peers would end the same under these.
func (all *peers) stillAdmit(c *conn) bool {
	from := c.flow.Remote.Addr()
	switch {
	case c.dialled:
		p := all.byLabel[c.flow.Certified]
		return p != nil && p.identity != nil && p.identity.Verify(c.chain, x509.ExtKeyUsageServerAuth) == nil
	case !c.asked: // It may be a peer that came before it was known. That has to come again, to be asked; a radio need not.
		return !all.expect(from) || !c.socket.Stranger()
	}
	labels, _ := all.certify(from, c.chain)
	return labels == c.flow.Certified || c.flow.Certified == "" && !c.socket.Stranger()
}
