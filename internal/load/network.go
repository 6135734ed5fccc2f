package load

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"time"
)

const (
	maxSIPMessage = 8192
	maxMedia      = 1500
)

// loopbackSources leaves the addresses around 127.0.0.1 to the servers.
var loopbackSources = netip.MustParsePrefix("127.64.0.0/10")

// network gives the radios their addresses and sockets, and hands each what arrives for it, until the fleet's end.
type network interface {
	open() error
	// join is called with the radio's lock before each call, and leave after it.
	join(*Radio) error
	leave(*Radio)
}

// socket treats what it cannot send as lost on the way.
type socket interface {
	port() uint16
	// send sends data as one datagram or, if size is not 0, as several of that size.
	send(from netip.Addr, to netip.AddrPort, data []byte, size int)
}

// datagram is valid only until its handler returns.
type datagram struct {
	data    []byte
	from    netip.AddrPort
	arrived time.Time
}

type handler func(*Radio, datagram)

func sourcesFor(given netip.Prefix, servers []netip.AddrPort) (netip.Prefix, error) {
	elsewhere := func(s netip.AddrPort) bool { return !s.Addr().Is4() || !s.Addr().IsLoopback() }
	if !given.IsValid() && canShare && !slices.ContainsFunc(servers, elsewhere) {
		return loopbackSources, nil
	}
	if !given.IsValid() {
		conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(servers[0])) // which sends nothing
		if err != nil {
			return given, fmt.Errorf("finding the address that leads to %s: %w", servers[0], err)
		}
		defer conn.Close()
		ip := netip.MustParseAddrPort(conn.LocalAddr().String()).Addr().WithZone("")
		given = netip.PrefixFrom(ip, ip.BitLen())
	}
	for _, s := range servers {
		if s.Addr().Is4() != given.Addr().Is4() || given.Addr().IsLoopback() && !s.Addr().IsLoopback() {
			return given, fmt.Errorf("the server %s cannot be reached from %s", s, given)
		}
	}
	if !given.IsSingleIP() && (!canShare || !given.Addr().Is4()) {
		return given, errors.New("a range of source addresses needs Linux and IPv4")
	}
	return given.Masked(), nil
}

// ownSockets gives each radio a socket for SIP, and two more at its first call, all at one address.
type ownSockets struct{ fleet *Fleet }

func (o ownSockets) open() (err error) {
	for _, r := range o.fleet.Radios {
		r.ip = o.fleet.config.Sources.Addr()
		if err = o.listen(r, &r.sip, maxSIPMessage, (*Radio).onSIP); err != nil {
			return err
		}
	}
	return nil
}

func (o ownSockets) join(r *Radio) (err error) {
	if r.audio == nil {
		err = o.listen(r, &r.audio, maxMedia, (*Radio).onSpeech)
	}
	if r.floor == nil && err == nil {
		err = o.listen(r, &r.floor, maxMedia, (*Radio).onFloor)
	}
	return err
}

func (ownSockets) leave(*Radio) {}

// listen sets the socket before anything is read, for the handler answers through it.
func (o ownSockets) listen(r *Radio, into *socket, size int, handle handler) error {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: r.ip.AsSlice()})
	if errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("at one address each radio needs three sockets, and a range of addresses only a few for all: %w", err)
	} else if err != nil {
		return err
	}
	*into = ownSocket{conn, netip.MustParseAddrPort(conn.LocalAddr().String()).Port()}
	context.AfterFunc(o.fleet.life, func() { conn.Close() })
	go func() {
		for buf := make([]byte, size); o.fleet.life.Err() == nil; {
			if n, from, err := conn.ReadFromUDPAddrPort(buf); err == nil {
				handle(r, datagram{buf[:n], netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), time.Now()})
			}
		}
	}()
	return nil
}

type ownSocket struct {
	conn  *net.UDPConn
	local uint16
}

func (s ownSocket) port() uint16 { return s.local }

func (s ownSocket) send(_ netip.Addr, to netip.AddrPort, data []byte, size int) {
	if size == 0 {
		size = len(data)
	}
	for one := range slices.Chunk(data, size) {
		_, _ = s.conn.WriteToUDPAddrPort(one, to)
	}
}
