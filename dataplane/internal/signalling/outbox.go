package signalling

import (
	"net"

	"github.com/emiago/sipgo/sip"
	"golang.org/x/net/ipv4"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// maxTogether is how many datagrams wait for one system call. More would save little, and keep the first radio waiting.
const maxTogether = 64

// outbox gathers the requests that go out of this pod's UDP socket.
type outbox struct {
	gathering bool
	waiting   []*Transaction

	conn     *ipv4.PacketConn // its WriteBatch serves a socket of either family
	messages [maxTogether]ipv4.Message
	buffers  [maxTogether][1][]byte
}

// Together runs send, whose requests on UDP share system calls. They keep their order, and have all left on return.
func (s *Stack) Together(send func()) {
	box := &s.clients.outbox
	defer func(was bool) {
		box.gathering = was
		s.emptyOutbox()
	}(box.gathering)
	box.gathering = true
	send()
}

func (s *Stack) transmit(t *Transaction) {
	box, to := &s.clients.outbox, t.out.Flow
	if !box.gathering || to.Transport != device.UDP || to.Pod != s.config.Self && s.config.PeerUp(to.Pod) {
		s.transmitNow(t)
		return
	}
	if s.held.keep(to, t.data) {
		return
	}
	if box.waiting = append(box.waiting, t); len(box.waiting) == maxTogether {
		s.emptyOutbox()
	}
}

func (s *Stack) transmitNow(t *Transaction) {
	if s.send(t.out.Flow, t.data) != nil {
		t.fail(sip.StatusServiceUnavailable)
	}
}

func (s *Stack) emptyOutbox() {
	box, count := &s.clients.outbox, 0
	if len(box.waiting) == 0 {
		return
	}
	if box.conn == nil {
		box.conn = ipv4.NewPacketConn(s.sockets.udp)
	}
	for _, t := range box.waiting {
		if t.data == nil { // it was aborted meanwhile
			continue
		}
		box.waiting[count], box.buffers[count][0] = t, t.data
		box.messages[count] = ipv4.Message{Buffers: box.buffers[count][:], Addr: net.UDPAddrFromAddrPort(t.out.Flow.Remote)}
		count++
	}
	for next := 0; next < count; {
		sent, _ := box.conn.WriteBatch(box.messages[next:count], 0)
		if sent <= 0 { // a bad address must not stop the rest, and not every system sends batches
			s.transmitNow(box.waiting[next])
		}
		next += max(sent, 1)
	}
	clear(box.buffers[:count])
	clear(box.waiting)
	box.waiting = box.waiting[:0]
}
