package signalling

import (
	"bytes"
	"hash/maphash"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	// maxHops lets an edge that has just handed a radio over pass on what a third pod sends it.
	maxHops = 2
	// recallEvery is how often the pod that has a request from a connection is checked on.
	recallEvery = 100 * time.Millisecond
	// maxForwarded bounds the requests whose pod is remembered, and maxEntrusted those that can be recalled.
	maxForwarded, maxEntrusted = 500_000, 4096
)

// Forward hands the request, and whatever follows of it, to another pod. It refuses one that has gone far enough.
func (r *Request) Forward(to pod.ID) bool {
	s := r.stack
	if r.hops >= maxHops {
		return false
	}
	r.forget()
	key := r.key()
	if _, known := s.forwardedTo(key); !known && !r.IsAck() {
		s.forwarded.Put(maphash.Comparable(s.seed, key), to, 1, time.Now())
	}
	if r.Flow.Transport != device.UDP && r.hops == 0 && !r.IsAck() && !r.IsCancel() && len(s.entrusted) < maxEntrusted {
		s.entrusted[key] = r
		s.recall(r, to)
	}
	s.config.Relay(to, Relayed{Flow: r.Flow, Data: []byte(r.String()), Hops: r.hops + 1})
	return true
}

func (s *Stack) forwardedTo(key requestKey) (pod.ID, bool) {
	return s.forwarded.Get(maphash.Comparable(s.seed, key), time.Now())
}

// recall serves a request anew if its pod is lost before it has answered: on a connection the radio does not repeat it.
func (s *Stack) recall(r *Request, from pod.ID) {
	s.config.Loop.After(recallEvery, func() {
		key := r.key()
		switch _, recent := s.forwardedTo(key); {
		case s.entrusted[key] != r:
		case !recent:
			delete(s.entrusted, key)
		case s.config.PeerUp(from):
			s.recall(r, from)
		default:
			delete(s.entrusted, key)
			s.onRequest(&Request{Request: r.Request, Flow: r.Flow, Arrived: r.Arrived, stack: s, ticket: r.ticket})
		}
	})
}

// noteAnswer looks at what another pod sends down a connection. It may be called from any goroutine.
func (s *Stack) noteAnswer(m Relayed) {
	if m.Flow.Transport == device.UDP || !bytes.HasPrefix(m.Data, []byte("SIP/")) {
		return
	}
	msg, _ := parse(m.Data, m.Flow) // one that cannot be read answers nothing
	if res, ok := msg.(*sip.Response); ok && !res.IsProvisional() {
		key := requestKey{res.CallID().Value(), Param(res.From().Params, "tag"), res.CSeq().SeqNo}
		s.config.Loop.PostNews(func() { delete(s.entrusted, key) })
	}
}

// ForwardKeepAlive tells another pod of a keep-alive. It refuses one that has been forwarded once.
func (s *Stack) ForwardKeepAlive(from device.Flow, to pod.ID) {
	if from.Pod == s.config.Self {
		s.config.Relay(to, Relayed{Flow: from})
	}
}
