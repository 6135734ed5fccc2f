package load

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"time"
)

const (
	canShare = true
	// radiosPerBank keeps a message for every radio of a bank within one socket's buffer.
	radiosPerBank = 1024
	// listenEvery is how often speech is collected. Nothing waits on those sockets, so that a packet costs its sender
	// no wake-up, and the kernel notes when each arrived.
	listenEvery = 5 * time.Millisecond
)

// sharedSockets gives each radio an address of its own, by which the radios that share a socket are told apart.
type sharedSockets struct {
	fleet *Fleet
	first uint32 // radio 0's address
	banks []*bank
	calls atomic.Int32
	wake  chan struct{}
}

// bank is the sockets of some neighbouring radios.
type bank struct {
	sip, audio, floor *sharedSocket
	calls             atomic.Int32
}

func newSharedSockets(f *Fleet) network {
	return &sharedSockets{fleet: f, first: binary.BigEndian.Uint32(f.config.Sources.Addr().AsSlice()) + 1, wake: make(chan struct{}, 1)}
}

func (s *sharedSockets) open() error {
	f := s.fleet
	if room := int64(1)<<(32-f.config.Sources.Bits()) - 2; int64(len(f.Radios)) > room {
		return fmt.Errorf("%s has addresses for %d radios, not for %d", f.config.Sources, room, len(f.Radios))
	}
	for n, r := range f.Radios {
		r.ip = netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, s.first+uint32(n))))
		if n%radiosPerBank == 0 || n == len(f.Radios)-1 {
			conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: r.ip.AsSlice()})
			if err != nil {
				return fmt.Errorf("%s must be this machine's, as by \"ip route add local %[1]s dev lo\": %w", f.config.Sources, err)
			}
			conn.Close()
		}
		if n%radiosPerBank == 0 {
			if err := s.openBank(); err != nil {
				return err
			}
		}
		b := s.banks[n/radiosPerBank]
		r.sip, r.audio, r.floor = b.sip, b.audio, b.floor
	}
	for _, b := range s.banks {
		go b.sip.serve()
		go b.floor.serve()
	}
	go s.listen()
	return nil
}

func (s *sharedSockets) openBank() (err error) {
	b := &bank{}
	open := func(handle handler, waited bool) (socket *sharedSocket) {
		if err != nil {
			return nil
		}
		if socket, err = openShared(s, handle, waited); err == nil {
			context.AfterFunc(s.fleet.life, func() { socket.file.Close() })
		}
		return socket
	}
	b.sip, b.audio, b.floor = open((*Radio).onSIP, true), open((*Radio).onSpeech, false), open((*Radio).onFloor, true)
	s.banks = append(s.banks, b)
	return err
}

func (s *sharedSockets) radioAt(ip [4]byte) *Radio {
	if n := binary.BigEndian.Uint32(ip[:]) - s.first; n < uint32(len(s.fleet.Radios)) {
		return s.fleet.Radios[n]
	}
	return nil
}

func (s *sharedSockets) join(r *Radio) error {
	s.banks[r.Index/radiosPerBank].calls.Add(1)
	if s.calls.Add(1) == 1 {
		offer(s.wake, struct{}{})
	}
	return nil
}

func (s *sharedSockets) leave(r *Radio) {
	s.banks[r.Index/radiosPerBank].calls.Add(-1)
	s.calls.Add(-1)
}

// listen collects the speech of the banks that have a radio in a call.
func (s *sharedSockets) listen() {
	for s.fleet.life.Err() == nil {
		if s.calls.Load() == 0 {
			select {
			case <-s.wake:
			case <-s.fleet.life.Done():
			}
		}
		time.Sleep(listenEvery)
		for _, b := range s.banks {
			if b.calls.Load() > 0 {
				b.audio.collect()
			}
		}
	}
}
