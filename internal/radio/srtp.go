package radio

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// SRTPMode is whether a radio encrypts speech and floor control between itself and the server.
type SRTPMode string

// The modes. Any but the first needs TLS, which carries the keys.
const (
	NoSRTP       SRTPMode = ""
	OptionalSRTP SRTPMode = "optional" // keys under RTP/AVP (RFC 8643), and a plain call if the server has none
	RequiredSRTP SRTPMode = "required" // RTP/SAVP, and no plain call
)

func (cfg Config) checkSRTP() error {
	for _, suite := range cfg.Suites {
		if !slices.Contains(sdes.Suites(), suite) {
			return fmt.Errorf("the SRTP suite %q is not one of %v", suite, sdes.Suites())
		}
	}
	switch {
	case cfg.SRTP != NoSRTP && cfg.SRTP != OptionalSRTP && cfg.SRTP != RequiredSRTP:
		return fmt.Errorf("the SRTP mode is %q: want %s or %s", cfg.SRTP, OptionalSRTP, RequiredSRTP)
	case cfg.SRTP != NoSRTP && cfg.TLS == nil:
		return errors.New("SRTP needs TLS, which carries its keys")
	case len(cfg.Suites) > 2 || len(cfg.Suites) > 0 && cfg.SRTP == NoSRTP:
		return errors.New("one or two suites can be chosen, and only with SRTP")
	}
	return nil
}

// readSDP reads the server's description, and leaves in it the keys that the radio takes up.
func (r *Radio) readSDP(data []byte) (sdp.Session, error) {
	s, err := sdp.Parse(data)
	if err != nil {
		return s, err
	}
	s.Audio.Keys, s.Floor.Keys = r.chooseKey(s.Audio.Keys), r.chooseKey(s.Floor.Keys)
	switch {
	case s.Audio.EndToEnd:
		return s, errors.New("this radio cannot encrypt end to end")
	case s.Audio.Secure && !s.Audio.Keys.Keyed():
		return s, errors.New("the call needs SRTP, which this radio does not have in that suite")
	case r.cfg.SRTP == RequiredSRTP && !encrypted(s):
		return s, errors.New("this radio needs SRTP and SRTCP")
	}
	return s, nil
}

func (r *Radio) chooseKey(offered sdes.Keying) sdes.Keying {
	for _, c := range []sdes.Crypto{offered.Crypto, offered.Fallback} {
		if r.cfg.SRTP != NoSRTP && (len(r.cfg.Suites) == 0 || slices.Contains(r.cfg.Suites, c.Suite)) {
			return sdes.Keying{Crypto: c}
		}
	}
	return sdes.Keying{}
}

func encrypted(s sdp.Session) bool {
	return s.Audio.Keys.Keyed() && (s.Floor.Keys.Keyed() || !s.Floor.Addr.IsValid())
}

// withProposal adds keys to a first offer.
func (c *Call) withProposal(offer sdp.Session) sdp.Session {
	if cfg := c.radio.cfg; cfg.SRTP != NoSRTP {
		offer.Audio.Secure = cfg.SRTP == RequiredSRTP
		offer.Audio.Keys, offer.Floor.Keys = c.media.audioKeys.Propose(cfg.Suites...), c.media.floorKeys.Propose(cfg.Suites...)
	}
	return offer
}

// Rekey gives the call new keys, by a re-INVITE.
func (c *Call) Rekey(ctx context.Context) error {
	if err := c.modify(ctx, modification{rekey: true}); err != nil {
		return fmt.Errorf("changing the keys of the call of %s: %w", c.Target(), err)
	}
	return nil
}

// seal needs the media's lock.
func (m *media) seal(conn *net.UDPConn, packet []byte) ([]byte, error) {
	switch {
	case conn == m.audio && m.remote.Audio.Keys.Keyed():
		return m.audioKeys.SealRTP(packet)
	case conn == m.floor && m.remote.Floor.Keys.Keyed():
		return m.floorKeys.SealRTCP(packet)
	}
	return packet, nil
}

// unseal gives nothing for a packet that is forged or repeated.
func (m *media) unseal(conn *net.UDPConn, packet []byte) []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case conn == m.audio && m.remote.Audio.Keys.Keyed():
		packet, _ = m.audioKeys.OpenRTP(nil, packet)
	case conn == m.floor && m.remote.Floor.Keys.Keyed():
		packet, _ = m.floorKeys.OpenRTCP(nil, packet)
	}
	return packet
}
