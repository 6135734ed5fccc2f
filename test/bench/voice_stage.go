package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"runtime"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/netns"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/test/program"
)

const (
	// listenersPerSocket keeps one packet's copies within the least buffer that a socket gets.
	listenersPerSocket = 128
	// voiceClass is the TOS byte of a normal call by default, which the other contestants are given too.
	voiceClass = 40 << 2
	// copyPatience is how long a copy may take before it counts as lost.
	copyPatience  = 10 * time.Second
	rtpHeaderSize = 12
)

// stage is the network, the talker and the listeners, which are the same for every contestant.
type stage struct {
	where string
	// server is the contestants' address, in the benchmark's own namespace, and device its interface.
	server netip.Addr
	device string
	// radios has the rest, each at an address of its own in sources, as a fleet has them: the listeners, then the talker.
	radios    *netns.Namespace
	sources   netip.Prefix
	listeners []netip.AddrPort
	talker    *quietSocket

	sinks    []*quietSocket
	sequence uint16
}

func newStage(j *job, isolated bool, listeners int) (*stage, error) {
	s := &stage{where: "on loopback, as no network namespace can be made", server: loopback, device: "lo", sources: netip.MustParsePrefix("127.64.0.0/16")}
	if isolated {
		if err := s.connect(j); err != nil {
			return nil, err
		}
	}
	return s, s.radios.Do(func() (err error) {
		ip := s.sources.Addr().Next()
		for n := range listeners {
			if n%listenersPerSocket == 0 {
				sink, err := openQuietSocket(netip.IPv4Unspecified(), s.device)
				if err != nil {
					return err
				}
				j.atEnd(sink.close)
				s.sinks = append(s.sinks, sink)
			}
			s.listeners, ip = append(s.listeners, netip.AddrPortFrom(ip, s.sinks[n/listenersPerSocket].addr.Port())), ip.Next()
		}
		if s.talker, err = openQuietSocket(ip, s.device); err == nil {
			j.atEnd(s.talker.close)
		}
		return err
	})
}

// connect puts the radios behind a router at the other end of a veth.
func (s *stage) connect(j *job) (err error) {
	if s.radios, err = netns.New(); err != nil {
		return err
	}
	j.atEnd(s.radios.Close)
	s.where, s.device = "across a veth", netns.Device
	s.server, s.sources = netip.MustParseAddr("198.51.100.1"), netip.MustParsePrefix("198.18.0.0/16")
	var own *netns.Namespace
	return cmp.Or(
		own.Configure("link add %s type veth peer name %[1]s netns %s\naddr add %s/24 dev %[1]s\nlink set %[1]s up", s.device, s.radios.Path(), s.server),
		s.radios.Configure("addr add %s/24 dev %s\nlink set %[2]s up\nroute add local %s dev %[2]s", s.server.Next(), s.device, s.sources),
		own.Configure("route add %s via %s", s.sources, s.server.Next()))
}

// round gives the CPU for each copy of so many packets, in µs. That is all the time of the contestant's process, the
// talker's sending, in which a kernel path does its work, and what the kernel puts off to charge to neither.
func (s *stage) round(ctx context.Context, c *copier, packets int) (float64, error) {
	const warmUp = 3
	if c.before != nil {
		if err := c.before(); err != nil {
			return 0, err
		}
	}
	if _, err := s.talk(ctx, c, warmUp); err != nil {
		return 0, err
	}
	deferred := program.WatchSoftirqs()
	before := program.CPU(c.pid)
	sending, err := s.talk(ctx, c, packets)
	cost := program.CPU(c.pid) - before + sending + deferred()
	if err == nil && c.after != nil {
		err = c.after()
	}
	return cost.Seconds() * 1e6 / float64(packets*len(s.listeners)), err
}

// talk sends 50 packets a second, and gives the CPU that the sending took. Each packet's copies are collected just
// before the next is due.
func (s *stage) talk(ctx context.Context, c *copier, packets int) (sending time.Duration, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for n := 0; n < packets && err == nil; n++ {
		packet, next := s.nextPacket(c.payloadType), time.Now().Add(load.FrameTime)
		before := program.ThreadCPU()
		err = s.talker.send(packet, c.addr)
		sending += program.ThreadCPU() - before
		time.Sleep(time.Until(next) - time.Millisecond)
		if err == nil {
			err = cmp.Or(s.collect(packet), ctx.Err())
		}
		time.Sleep(time.Until(next))
	}
	return sending, err
}

// nextPacket has a frame of AMR-WB at 12.65 kbit/s, unlike the last.
func (s *stage) nextPacket(payloadType uint8) []byte {
	const ssrc, mode, speechBytes, samples = 1, 2, 32, 320
	s.sequence++
	be, speech := binary.BigEndian, make([]byte, speechBytes)
	be.PutUint16(speech, s.sequence)
	header := be.AppendUint32(be.AppendUint32(be.AppendUint16([]byte{0x80, payloadType}, s.sequence), uint32(s.sequence)*samples), ssrc)
	return amr.AppendPayload(header, false, amr.Frame{Type: mode, Good: true, Speech: speech})
}

// collect waits until each listener has the packet once, with any SSRC.
func (s *stage) collect(packet []byte) (err error) {
	const ssrcOffset = 8
	waiting := make(map[netip.AddrPort]bool, len(s.listeners))
	for _, listener := range s.listeners {
		waiting[listener] = true
	}
	check := func(to netip.AddrPort, got []byte) {
		switch {
		case len(got) != len(packet) || !bytes.Equal(got[:ssrcOffset], packet[:ssrcOffset]) || !bytes.Equal(got[rtpHeaderSize:], packet[rtpHeaderSize:]):
			err = fmt.Errorf("%s got %x for %x", to, got, packet)
		case !waiting[to]:
			err = fmt.Errorf("%s got a copy too many", to)
		}
		delete(waiting, to)
	}
	for start := time.Now(); time.Since(start) < copyPatience; time.Sleep(time.Millisecond) {
		for _, sink := range s.sinks {
			sink.drain(check)
		}
		if err != nil || len(waiting) == 0 {
			return err
		}
	}
	return fmt.Errorf("%d of %d listeners did not get packet %d", len(waiting), len(s.listeners), s.sequence)
}
