package radio

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

const (
	maxDatagram = 4096 // holds the largest packet of speech or floor control
	maxControl  = 32   // holds the control message with a datagram's traffic class
	// formerGrace is how long the server may go on sending from an address that it has moved the call away from.
	formerGrace = time.Second
	maxFormer   = 32
)

// media is a call's speech and floor control. Its lock is taken after the radio's and before the log's.
type media struct {
	call                 *Call
	audio, floor         *net.UDPConn
	floorSSRC            uint32
	audioKeys, floorKeys sdes.Stream

	mu          sync.Mutex
	remote      sdp.Session
	receiveType uint8 // the payload type in our own description
	reading     bool
	former      []formerAddress
	moved       bool // the server's addresses are new, and have had no keep-alive yet

	grant  *grant // nil unless we hold the floor
	denial error  // why the last request failed or the last grant ended; nil while one is open
	// answeredAt is when an answer granted the floor, until Floor Granted follows. Floor messages from before may come between.
	answeredAt time.Time
	sequence   floorSequence
	changed    signal // grant or denial

	next    rtp.Header // of the next packet to send
	heard   []Packet
	arrived signal
	bursts  []burst // those going on: two with dual floor
	seen    *seen   // nil unless the radio can receive bearers
	asked   bool    // for the floor, at some time
}

// formerAddress is one that an earlier description named. A server that was cut off may send from it for a long time.
type formerAddress struct {
	addr   netip.AddrPort
	until  time.Time
	strays int
}

func newMedia(c *Call) (*media, error) {
	local := net.UDPAddrFromAddrPort(netip.AddrPortFrom(c.radio.cfg.LocalIP, 0))
	audio, err := net.ListenUDP("udp", local)
	if err != nil {
		return nil, fmt.Errorf("opening a port for speech: %w", err)
	}
	if c.radio.cfg.ReadDSCP {
		if err := askForDSCP(audio); err != nil {
			audio.Close()
			return nil, fmt.Errorf("asking for the DSCP of speech: %w", err)
		}
	}
	floor, err := net.ListenUDP("udp", local)
	if err != nil {
		audio.Close()
		return nil, fmt.Errorf("opening a port for floor control: %w", err)
	}
	return &media{
		call: c, audio: audio, floor: floor, floorSSRC: rand.Uint32() | 1, seen: newSeen(c),
		next: rtp.Header{Version: 2, SSRC: rand.Uint32() | 1, SequenceNumber: uint16(rand.Uint32())},
	}, nil
}

// setRemote takes the server's description. granted says that it grants our implicit floor request.
func (m *media) setRemote(remote sdp.Session, receiveType uint8, granted bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.moved = m.moved || remote.Audio.Addr != m.remote.Audio.Addr || remote.Floor.Addr != m.remote.Floor.Addr
	for _, addr := range []netip.AddrPort{m.remote.Audio.Addr, m.remote.Floor.Addr} {
		m.former = appendBounded(m.former, formerAddress{addr: addr, until: time.Now().Add(formerGrace)}, maxFormer)
	}
	m.former = slices.DeleteFunc(m.former, func(f formerAddress) bool { return f.addr == remote.Audio.Addr || f.addr == remote.Floor.Addr })
	m.remote, m.receiveType = remote, receiveType
	m.audioKeys.Take(remote.Audio.Keys)
	m.floorKeys.Take(remote.Floor.Keys)
	// Floor control may have overtaken the answer, and then it knows better.
	if granted && m.denial == nil {
		if m.grant == nil {
			m.answeredAt = time.Now()
		}
		m.gain(remote.Floor.AudioSSRC)
	}
}

// open says that the server knows our addresses. Whatever it sent earlier has waited in the sockets, so that the
// events of a call follow its start.
func (m *media) open() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.reading {
		m.reading = true
		go m.read(m.audio, func(datagram []byte, at time.Time, dscp uint8) { m.receiveSpeech(datagram, at, dscp, nil) })
		go m.read(m.floor, func(datagram []byte, at time.Time, _ uint8) { m.receiveFloor(datagram, at, false) })
		go m.keepOpen(m.call.life)
	}
	if m.moved {
		m.moved = false
		m.keepAlive()
	}
}

func (m *media) read(conn *net.UDPConn, receive func(datagram []byte, at time.Time, dscp uint8)) {
	buf, control := make([]byte, maxDatagram), make([]byte, maxControl)
	for {
		n, controlLen, _, from, err := conn.ReadMsgUDPAddrPort(buf, control)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err == nil && !m.hasLeft(from) {
			receive(m.unseal(conn, buf[:n]), time.Now(), dscpIn(control[:controlLen]))
		}
	}
}

// Strays counts the packets that were ignored for coming from a server that the call has left, and not gone back to.
func (c *Call) Strays() (packets int) {
	c.media.mu.Lock()
	defer c.media.mu.Unlock()
	for _, f := range c.media.former {
		packets += f.strays
	}
	return packets
}

// hasLeft does not hold for an address that was never named: its packets may overtake the description.
func (m *media) hasLeft(addr netip.AddrPort) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	i := slices.IndexFunc(m.former, func(f formerAddress) bool { return f.addr == addr && time.Now().After(f.until) })
	if i >= 0 {
		m.former[i].strays++
	}
	return i >= 0
}

func (m *media) keepOpen(ctx context.Context) {
	for pause(ctx, keepAliveInterval) == nil {
		m.mu.Lock()
		m.keepAlive()
		m.mu.Unlock()
	}
}

// keepAlive opens a NAT's mappings for both ports, and shows the server where they are. Another one follows if it fails.
func (m *media) keepAlive() {
	_ = m.sendFloor(ack(mcpt.Idle))
	_ = m.sendRTP(nil, m.clock(time.Now()), false) // RFC 6263
}

func (m *media) close() {
	m.audio.Close()
	m.floor.Close()
	m.mu.Lock()
	defer m.mu.Unlock()
	m.lose(ErrCallEnded)
}

func (m *media) write(conn *net.UDPConn, packet []byte, to netip.AddrPort) error {
	if m.call.life.Err() != nil {
		return context.Cause(m.call.life)
	}
	if to.Addr().IsUnspecified() { // On hold.
		return nil
	}
	packet, err := m.seal(conn, packet)
	if errors.Is(err, sdes.ErrNoKey) { // Its keys are changing, so it is lost as it might be on the way.
		return nil
	} else if err == nil {
		_, err = conn.WriteToUDPAddrPort(packet, to)
	}
	return err
}
