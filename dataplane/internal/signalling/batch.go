package signalling

import (
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
)

// batch is datagrams that leave in one system call.
type batch struct {
	conn     *ipv4.PacketConn // its WriteBatch serves a socket of either family
	messages []ipv4.Message
	buffers  [][]byte
}

// add keeps data until send.
func (b *batch) add(to netip.AddrPort, data []byte) {
	b.buffers = append(b.buffers, data)
	b.messages = append(b.messages, ipv4.Message{Buffers: b.buffers[len(b.buffers)-1:], Addr: net.UDPAddrFromAddrPort(to)})
}

// send empties the batch, and gives the places of the datagrams that could not be sent.
func (b *batch) send(s *sockets) (failed []int) {
	for next := 0; next < len(b.messages); {
		if b.conn == nil {
			b.conn = ipv4.NewPacketConn(s.udp)
		}
		sent, _ := b.conn.WriteBatch(b.messages[next:], 0)
		if sent <= 0 { // a bad address must not stop the rest, and not every system sends batches
			if _, err := s.udp.WriteTo(b.buffers[next], b.messages[next].Addr); err != nil {
				failed = append(failed, next)
			}
		}
		next += max(sent, 1)
	}
	clear(b.messages)
	clear(b.buffers)
	b.messages, b.buffers = b.messages[:0], b.buffers[:0]
	return failed
}
