package load

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	batchSize    = 64
	socketBuffer = 4 << 20
	// maxCollected bounds one bank's turn, so that a flood at one does not starve the others. It is a full buffer.
	maxCollected = 16384
)

// sharedSocket is one port at all the fleet's addresses.
type sharedSocket struct {
	owner  *sharedSockets
	handle handler
	waited bool // by the runtime's poller
	file   *os.File
	raw    syscall.RawConn
	local  uint16
	drops  uint32 // the kernel's count, when last read
}

func openShared(owner *sharedSockets, handle handler, waited bool) (*sharedSocket, error) {
	kind := unix.SOCK_DGRAM | unix.SOCK_CLOEXEC
	if waited {
		kind |= unix.SOCK_NONBLOCK
	}
	fd, err := unix.Socket(unix.AF_INET, kind, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	s := &sharedSocket{owner: owner, handle: handle, waited: waited, file: os.NewFile(uintptr(fd), "radios")}
	if owner.fleet.config.Sources.Addr().IsLoopback() { // so that the port is not open to the network
		err = unix.BindToDevice(fd, "lo")
	}
	set := func(level, option, value int) error { return unix.SetsockoptInt(fd, level, option, value) }
	err = errors.Join(err, set(unix.SOL_IP, unix.IP_PKTINFO, 1), set(unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1),
		set(unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1), set(unix.SOL_SOCKET, unix.SO_RCVBUF, socketBuffer), set(unix.SOL_SOCKET, unix.SO_SNDBUF, socketBuffer))
	if err == nil {
		err = unix.Bind(fd, &unix.SockaddrInet4{})
	}
	var bound unix.Sockaddr
	if err == nil {
		bound, err = unix.Getsockname(fd)
	}
	if err == nil {
		s.local = uint16(bound.(*unix.SockaddrInet4).Port)
		s.raw, err = s.file.SyscallConn()
	}
	if err != nil {
		s.file.Close()
		return nil, os.NewSyscallError("opening a shared socket", err)
	}
	return s, nil
}

func (s *sharedSocket) port() uint16 { return s.local }

func (s *sharedSocket) send(from netip.Addr, to netip.AddrPort, data []byte, size int) {
	if !to.Addr().Is4() {
		return
	}
	out := sendings.Get().(*sending)
	defer sendings.Put(out)
	out.to.Addr, out.control.source.Spec_dst, out.control.size = to.Addr().As4(), from.As4(), uint16(size)
	binary.BigEndian.PutUint16((*[2]byte)(unsafe.Pointer(&out.to.Port))[:], to.Port())
	out.data.Base = unsafe.SliceData(data)
	out.data.SetLen(len(data))
	if out.header.SetControllen(int(unsafe.Offsetof(out.control.segmentHeader))); size > 0 {
		out.header.SetControllen(int(unsafe.Sizeof(out.control)))
	}
	if s.raw.Control(out.call) == nil && (out.errno == unix.EAGAIN || out.errno == unix.ENOBUFS) {
		s.owner.fleet.dropped.Add(1)
	}
}

// sending is the arguments of one sendmsg, kept so that it allocates nothing.
type sending struct {
	header  unix.Msghdr
	data    unix.Iovec
	to      unix.RawSockaddrInet4
	control struct {
		sourceHeader  unix.Cmsghdr
		source        unix.Inet4Pktinfo
		segmentHeader unix.Cmsghdr
		size          uint16
	}
	call  func(fd uintptr)
	errno syscall.Errno
}

var sendings = sync.Pool{New: func() any {
	s := &sending{}
	s.to.Family = unix.AF_INET
	s.header = unix.Msghdr{Name: (*byte)(unsafe.Pointer(&s.to)), Namelen: unix.SizeofSockaddrInet4, Iov: &s.data, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&s.control))}
	s.control.sourceHeader = unix.Cmsghdr{Level: unix.SOL_IP, Type: unix.IP_PKTINFO}
	s.control.sourceHeader.SetLen(unix.CmsgLen(unix.SizeofInet4Pktinfo))
	s.control.segmentHeader = unix.Cmsghdr{Level: unix.SOL_UDP, Type: unix.UDP_SEGMENT}
	s.control.segmentHeader.SetLen(unix.CmsgLen(2))
	s.call = func(fd uintptr) {
		_, _, s.errno = unix.RawSyscall(unix.SYS_SENDMSG, fd, uintptr(unsafe.Pointer(&s.header)), unix.MSG_DONTWAIT)
	}
	return s
}}

// batch is the arguments of one recvmmsg.
type batch struct {
	headers [batchSize]struct {
		unix.Msghdr
		length uint32
	}
	vectors  [batchSize]unix.Iovec
	controls [batchSize][128]byte
	sources  [batchSize]unix.RawSockaddrInet4
	data     [batchSize][maxSIPMessage]byte
}

var batches = sync.Pool{New: func() any {
	b := &batch{}
	for i := range b.headers {
		b.vectors[i].Base = &b.data[i][0]
		b.vectors[i].SetLen(maxSIPMessage)
		b.headers[i].Msghdr = unix.Msghdr{Name: (*byte)(unsafe.Pointer(&b.sources[i])), Namelen: unix.SizeofSockaddrInet4, Iov: &b.vectors[i], Iovlen: 1, Control: &b.controls[i][0]}
		b.headers[i].SetControllen(len(b.controls[i]))
	}
	return b
}}

// serve handles datagrams as they come, until the socket is closed.
func (s *sharedSocket) serve() {
	_ = s.raw.Read(func(fd uintptr) bool { // it fails only when closed
		for s.readBatch(fd) == batchSize {
			if s.owner.fleet.life.Err() != nil {
				return true
			}
		}
		return false
	})
}

// collect handles what has come.
func (s *sharedSocket) collect() {
	_ = s.raw.Control(func(fd uintptr) { // it fails only when closed
		for range maxCollected / batchSize {
			if s.readBatch(fd) < batchSize {
				return
			}
		}
	})
}

func (s *sharedSocket) readBatch(fd uintptr) int {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&b.headers)), batchSize, unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0
	}
	for i := range int(n) {
		h, source := &b.headers[i], &b.sources[i]
		r, arrived := s.readControl(b.controls[i][:h.Controllen])
		h.SetControllen(len(b.controls[i]))
		if i == 0 && s.waited {
			s.owner.fleet.Lag.Add(time.Since(arrived))
		}
		if r != nil && h.Flags&unix.MSG_TRUNC == 0 {
			port := binary.BigEndian.Uint16((*[2]byte)(unsafe.Pointer(&source.Port))[:])
			s.handle(r, datagram{b.data[i][:h.length], netip.AddrPortFrom(netip.AddrFrom4(source.Addr), port), arrived})
		}
	}
	return int(n)
}

// readControl gives the radio that a datagram is for, if any, and when the kernel had it.
func (s *sharedSocket) readControl(control []byte) (r *Radio, arrived time.Time) {
	for len(control) > unix.SizeofCmsghdr {
		h, value := (*unix.Cmsghdr)(unsafe.Pointer(&control[0])), unsafe.Pointer(&control[unix.CmsgLen(0)])
		switch {
		case h.Level == unix.SOL_IP && h.Type == unix.IP_PKTINFO:
			r = s.owner.radioAt((*unix.Inet4Pktinfo)(value).Addr)
		case h.Level == unix.SOL_SOCKET && h.Type == unix.SCM_TIMESTAMPNS:
			arrived = time.Unix((*unix.Timespec)(value).Unix())
		case h.Level == unix.SOL_SOCKET && h.Type == unix.SO_RXQ_OVFL:
			s.owner.fleet.dropped.Add(int64(*(*uint32)(value) - s.drops))
			s.drops = *(*uint32)(value)
		}
		control = control[min(len(control), unix.CmsgSpace(int(h.Len)-unix.CmsgLen(0))):]
	}
	return r, arrived
}
