package main

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// quietSocket is a UDP socket that no thread waits for, so a datagram costs its sender no wake-up.
type quietSocket struct {
	fd   int
	addr netip.AddrPort
}

func openQuietSocket(ip netip.Addr, device string) (*quietSocket, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	err = cmp.Or(unix.BindToDevice(fd, device), unix.SetsockoptInt(fd, unix.SOL_IP, unix.IP_PKTINFO, 1))
	if err == nil {
		err = unix.Bind(fd, &unix.SockaddrInet4{Addr: ip.As4()})
	}
	bound, nameErr := unix.Getsockname(fd)
	if err := cmp.Or(err, nameErr); err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("opening a socket at %s: %w", ip, err)
	}
	return &quietSocket{fd, netip.AddrPortFrom(ip, uint16(bound.(*unix.SockaddrInet4).Port))}, nil
}

func (s *quietSocket) close() { unix.Close(s.fd) }

func (s *quietSocket) send(packet []byte, to netip.AddrPort) error {
	return os.NewSyscallError("sendto", unix.Sendto(s.fd, packet, 0, &unix.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}))
}

// drain gives each datagram that has come, with the address that it was sent to.
func (s *quietSocket) drain(take func(to netip.AddrPort, datagram []byte)) {
	buf, control := make([]byte, maxDatagram), make([]byte, unix.CmsgSpace(unix.SizeofInet4Pktinfo))
	for {
		n, _, _, _, err := unix.Recvmsg(s.fd, buf, control, 0)
		if err != nil {
			return
		}
		info := (*unix.Inet4Pktinfo)(unsafe.Pointer(&control[unix.CmsgLen(0)]))
		take(netip.AddrPortFrom(netip.AddrFrom4(info.Addr), s.addr.Port()), buf[:n])
	}
}

var bareLoop = newHelper("bare-loop", serveBareLoop)

func startBareLoop(ctx context.Context, j *job, s *stage) (*copier, error) {
	args := make([]string, 1)
	if err := j.freeAddresses(s.server, &args[0]); err != nil {
		return nil, err
	}
	for _, listener := range s.listeners {
		args = append(args, listener.String())
	}
	p, err := j.start("bare-loop", bareLoop.command(args...)...)
	if err != nil {
		return nil, err
	}
	return &copier{pid: p.PID, addr: netip.MustParseAddrPort(args[0]), payloadType: amrPayloadType}, p.Await(ctx, func() error {
		if !strings.Contains(p.Output(), "listening") {
			return errors.New("it does not listen")
		}
		return nil
	})
}

// serveBareLoop sends what comes to its first argument to all the others, with the least work that sendmmsg allows: one
// call, on headers that are made once, from a socket that has the options and that no poller watches.
func serveBareLoop() error {
	local := netip.MustParseAddrPort(os.Args[1])
	conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(local))
	if err != nil {
		return err
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	out, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err := cmp.Or(err, unix.Bind(out, &unix.SockaddrInet4{Addr: local.Addr().As4()}), unix.SetsockoptInt(out, unix.SOL_IP, unix.IP_TOS, voiceClass),
		unix.SetsockoptInt(out, unix.SOL_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DO)); err != nil {
		return err
	}
	packet := &unix.Iovec{Base: &make([]byte, maxDatagram)[0]}
	headers := make([]struct {
		unix.Msghdr
		_ uint32
	}, len(os.Args)-2)
	for i, arg := range os.Args[2:] {
		to := netip.MustParseAddrPort(arg)
		name := &unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: to.Addr().As4()}
		binary.BigEndian.PutUint16((*[2]byte)(unsafe.Pointer(&name.Port))[:], to.Port())
		headers[i].Msghdr = unix.Msghdr{Name: (*byte)(unsafe.Pointer(name)), Namelen: unix.SizeofSockaddrInet4, Iov: packet, Iovlen: 1}
	}
	fmt.Println("listening")
	return raw.Read(func(fd uintptr) bool {
		for { // a copy that is not sent is missed by its listener
			n, _, errno := unix.RawSyscall(unix.SYS_READ, fd, uintptr(unsafe.Pointer(packet.Base)), maxDatagram)
			if errno != 0 {
				return false
			}
			packet.SetLen(int(n))
			_, _, _ = unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(out), uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), 0, 0, 0)
		}
	})
}
