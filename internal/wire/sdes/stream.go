package sdes

import (
	"errors"
	"sync"
	"time"
)

const (
	// Overhead is the most that sealing adds to a packet.
	Overhead = 20
	// formerLasts is how long packets under a replaced key are still taken.
	formerLasts = 2 * time.Second
)

// Stream is one end's keys for one m= line. The zero value has none. It is safe for concurrent use.
//
// It makes the keys that it sends with, and takes none from outside. So whoever carries a call on, with a new Stream,
// cannot use a key with an index that has been used.
type Stream struct {
	mu      sync.Mutex
	agreed  Crypto    // the other end's attribute; without its key if that was left behind at another pod
	offered []*sender // until the answer chooses
	out     *sender
	in      *receiver
	renew   bool // the other end has changed its key, and may have started afresh in both directions

	former      *receiver
	formerUntil time.Time
}

// Take takes the other end's offer or answer, and reports whether it brings a new key.
func (s *Stream) Take(remote Keying) (news bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c, resumed := remote.Crypto, s.agreed.Suite != ""
	for _, offered := range s.offered {
		if offered.crypto.Suite == c.Suite {
			s.out = offered
		}
	}
	if s.agreed, s.offered = c, nil; s.out != nil && s.out.crypto.Suite != c.Suite {
		s.out = nil
	}
	switch {
	case c.Key == Key{}:
		s.in, s.former = nil, nil
		return false
	case s.in.has(c):
		return false
	case s.former.has(c): // with its record of what has been received
		s.in, s.former = s.former, s.in
	default:
		s.in, s.former = newReceiver(c, resumed), s.in
	}
	s.renew, s.formerUntil = s.former != nil, time.Now().Add(formerLasts)
	return true
}

func (r *receiver) has(c Crypto) bool {
	return r != nil && r.crypto.Suite == c.Suite && r.crypto.Key == c.Key
}

// Propose gives the attributes of a first offer: a key for each of at most two suites, by default the usual ones.
func (s *Stream) Propose(suites ...Suite) Keying {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(suites) == 0 {
		suites = []Suite{AES128GCM, AES128CM}
	}
	s.offered = []*sender{newSender(1, suites[0])}
	k := Keying{Crypto: s.offered[0].crypto}
	if len(suites) > 1 {
		s.offered = append(s.offered, newSender(2, suites[1]))
		k.Fallback = s.offered[1].crypto
	}
	return k
}

// Offer gives the attribute of a later offer: the key in use, or a first one. A nil or plain stream has none.
func (s *Stream) Offer() Keying { return s.describe(false) }

// Answer gives the attribute that answers the offer last taken. A new key is answered with a new key.
func (s *Stream) Answer() Keying { return s.describe(true) }

// Renew makes the next Offer or Answer bring a new key.
func (s *Stream) Renew() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.out = nil
}

func (s *Stream) describe(answer bool) Keying {
	if s == nil {
		return Keying{}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, known := ciphers[s.agreed.Suite]; !known {
		return Keying{}
	}
	if s.out == nil || answer && s.renew {
		s.out = newSender(0, s.agreed.Suite)
	}
	s.out.crypto.Tag, s.renew = s.agreed.Tag, false
	return Keying{Crypto: s.out.crypto}
}

// AwaitsKey reports whether the stream is to be encrypted, and the other end's key is missing.
func (s *Stream) AwaitsKey() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.agreed.Suite != "" && s.in == nil
}

// SealRTP encrypts in place, if the packet has Overhead to spare. It may renumber the packet, and refuses a repeat.
func (s *Stream) SealRTP(packet []byte) ([]byte, error) { return s.seal(packet, (*sender).sealRTP) }

// SealRTCP encrypts in place, if the packet has Overhead to spare.
func (s *Stream) SealRTCP(packet []byte) ([]byte, error) { return s.seal(packet, (*sender).sealRTCP) }

func (s *Stream) seal(packet []byte, with func(*sender, []byte) ([]byte, error)) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.out == nil {
		return nil, ErrNoKey
	}
	return with(s.out, packet)
}

// OpenRTP authenticates a packet, and decrypts it into dst, which is other memory.
func (s *Stream) OpenRTP(dst, packet []byte) ([]byte, error) {
	return s.open(dst, packet, (*receiver).openRTP)
}

// OpenRTCP is OpenRTP for SRTCP.
func (s *Stream) OpenRTCP(dst, packet []byte) ([]byte, error) {
	return s.open(dst, packet, (*receiver).openRTCP)
}

func (s *Stream) open(dst, packet []byte, with func(*receiver, []byte, []byte) ([]byte, error)) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.in == nil {
		return nil, ErrNoKey
	}
	plain, err := with(s.in, dst, packet)
	if err != nil && s.former != nil && time.Now().Before(s.formerUntil) {
		if plain, again := with(s.former, dst, packet); !errors.Is(again, ErrUnauthentic) {
			return plain, again
		}
	}
	return plain, err
}
