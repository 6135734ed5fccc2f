package signalling

import (
	"encoding/binary"
	"hash/crc32"
	"net/netip"
)

// STUN (RFC 8489), as far as the keep-alives of RFC 5626 8 need it.
const (
	stunHeader        = 20
	stunCookie        = 0x2112a442
	stunBinding       = 0x0001
	stunSuccess       = 0x0101
	stunMappedAddress = 0x0020 // XOR-MAPPED-ADDRESS
	stunFingerprint   = 0x8028
	stunFingerprintX  = 0x5354554e
)

// isSTUN tells STUN from SIP on one port.
func isSTUN(datagram []byte) bool {
	return len(datagram) >= stunHeader && datagram[0] < 2 && binary.BigEndian.Uint32(datagram[4:]) == stunCookie &&
		int(binary.BigEndian.Uint16(datagram[2:])) == len(datagram)-stunHeader
}

// stunAnswer tells the sender of a binding request the address that it came from. It is nil for any other message.
func stunAnswer(message []byte, source netip.AddrPort) []byte {
	be := binary.BigEndian
	if be.Uint16(message) != stunBinding {
		return nil
	}
	ip, family := source.Addr().Unmap().AsSlice(), uint16(1)
	if len(ip) > 4 {
		family = 2
	}
	for i := range ip {
		ip[i] ^= message[4+i] // the cookie, then the transaction's ID
	}
	out := append(be.AppendUint16(be.AppendUint16(nil, stunSuccess), uint16(8+len(ip)+8)), message[4:stunHeader]...)
	for _, word := range []uint16{stunMappedAddress, uint16(4 + len(ip)), family, source.Port() ^ stunCookie>>16} {
		out = be.AppendUint16(out, word)
	}
	out = append(out, ip...)
	sum := crc32.ChecksumIEEE(out) ^ stunFingerprintX
	return be.AppendUint32(be.AppendUint16(be.AppendUint16(out, stunFingerprint), 4), sum)
}

// answerSTUN gives what is left of a datagram for SIP: nothing of STUN, which so counts as a keep-alive.
func (s *sockets) answerSTUN(datagram []byte, source netip.AddrPort) []byte {
	if !isSTUN(datagram) {
		return datagram
	}
	if answer := stunAnswer(datagram, source); answer != nil {
		_, _ = s.udp.WriteToUDPAddrPort(answer, source) // the radio asks again
	}
	return nil
}
