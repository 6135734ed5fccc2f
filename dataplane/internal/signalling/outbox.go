package signalling

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// maxTogether is how many datagrams wait for one system call. More would save little, and keep the first radio waiting.
const maxTogether = 64

// outbox gathers the requests that go out of this pod's UDP socket.
type outbox struct {
	gathering bool
	waiting   []*Transaction
	batch     batch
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
	box := &s.clients.outbox
	box.waiting = slices.DeleteFunc(box.waiting, func(t *Transaction) bool { return t.data == nil }) // it was aborted meanwhile
	for _, t := range box.waiting {
		box.batch.add(t.out.Flow.Remote, t.data)
	}
	for _, i := range box.batch.send(s.sockets) {
		box.waiting[i].fail(sip.StatusServiceUnavailable)
	}
	clear(box.waiting)
	box.waiting = box.waiting[:0]
}
