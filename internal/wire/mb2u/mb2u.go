// Package mb2u reads and writes the payloads of MB2-U (TS 29.468): whole IP packets for a multicast bearer, which travel
// to its gateway inside unicast UDP.
package mb2u

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

// Packet is a UDP datagram on a bearer. Its two addresses are of one family.
type Packet struct {
	From, To netip.AddrPort
	DSCP     uint8
	Payload  []byte
}

const (
	ipv4Size, ipv6Size, udpSize = 20, 40, 8

	protocolUDP  = 17
	hopLimit     = 64
	dontFragment = 0x4000
)

var be = binary.BigEndian

// Append adds the packet to buf, with its IP and UDP headers.
func (p Packet) Append(buf []byte) []byte {
	start, length := len(buf), uint16(udpSize+len(p.Payload))
	var addresses int // where they start
	if from, to := p.From.Addr(), p.To.Addr(); to.Is4() {
		source, destination := from.As4(), to.As4()
		buf = be.AppendUint16(append(buf, 4<<4|ipv4Size/4, p.DSCP<<2), ipv4Size+length)
		buf = append(be.AppendUint32(buf, dontFragment), hopLimit, protocolUDP, 0, 0) // the ID is unused (RFC 6864)
		addresses = len(buf)
		buf = append(append(buf, source[:]...), destination[:]...)
		be.PutUint16(buf[addresses-2:], checksum(0, buf[start:]))
	} else {
		source, destination := from.As16(), to.As16()
		buf = be.AppendUint32(buf, 6<<28|uint32(p.DSCP<<2)<<20)
		buf = append(be.AppendUint16(buf, length), protocolUDP, hopLimit)
		addresses = len(buf)
		buf = append(append(buf, source[:]...), destination[:]...)
	}
	udp := len(buf)
	buf = be.AppendUint16(be.AppendUint16(buf, p.From.Port()), p.To.Port())
	buf = append(append(be.AppendUint16(buf, length), 0, 0), p.Payload...)
	sum := checksum(protocolUDP+uint32(length), buf[addresses:])
	if sum == 0 { // which would say that there is none
		sum = 0xffff
	}
	be.PutUint16(buf[udp+6:], sum)
	return buf
}

// checksum is that of RFC 1071. It is 0 over data that includes its own.
func checksum(sum uint32, data []byte) uint16 {
	for ; len(data) >= 2; data = data[2:] {
		sum += uint32(be.Uint16(data))
	}
	if len(data) == 1 {
		sum += uint32(data[0]) << 8
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}

var (
	errNotUDP   = errors.New("mb2u: not one whole UDP datagram in IPv4 or IPv6, without options")
	errChecksum = errors.New("mb2u: wrong checksum")
)

// Parse reads a packet, whose Payload shares data's memory.
func Parse(data []byte) (p Packet, err error) {
	var addresses, udp int
	switch size := len(data); {
	case size >= ipv4Size+udpSize && data[0] == 4<<4|ipv4Size/4 && int(be.Uint16(data[2:])) == size &&
		be.Uint16(data[6:])&^dontFragment == 0 && data[9] == protocolUDP:
		if checksum(0, data[:ipv4Size]) != 0 {
			return Packet{}, errChecksum
		}
		addresses, udp, p.DSCP = 12, ipv4Size, data[1]>>2
	case size >= ipv6Size+udpSize && data[0]>>4 == 6 && int(be.Uint16(data[4:])) == size-ipv6Size && data[6] == protocolUDP:
		addresses, udp, p.DSCP = 8, ipv6Size, uint8(be.Uint16(data)>>4)>>2
	default:
		return Packet{}, errNotUDP
	}
	length, optional := len(data)-udp, udp == ipv4Size && be.Uint16(data[udp+6:]) == 0
	if int(be.Uint16(data[udp+4:])) != length {
		return Packet{}, errNotUDP
	}
	if !optional && checksum(protocolUDP+uint32(length), data[addresses:]) != 0 {
		return Packet{}, errChecksum
	}
	middle := (addresses + udp) / 2
	from, _ := netip.AddrFromSlice(data[addresses:middle])
	to, _ := netip.AddrFromSlice(data[middle:udp])
	p.From, p.To = netip.AddrPortFrom(from, be.Uint16(data[udp:])), netip.AddrPortFrom(to, be.Uint16(data[udp+2:]))
	p.Payload = data[udp+udpSize:]
	return p, nil
}
