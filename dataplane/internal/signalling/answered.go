package signalling

import (
	"hash/maphash"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/overload"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// A request that is done with is remembered only by its answer's bytes, a tenth of what its transaction took.

const (
	maxAnswerBytes = 32 << 20 // for each lane, so that a flood does not make the pod serve a repeated alert twice
	answerOverhead = 64
)

type answers [overload.Lanes]*overload.Recent[uint64, []byte]

func newAnswers() (a answers) {
	for lane := range a {
		a[lane] = overload.NewRecent[uint64, []byte](64*sip.T1, maxAnswerBytes)
	}
	return a
}

// finish ends a transaction, and keeps its final answer for the request's repeats and for its copies on other branches.
func (r *Request) finish(answer []byte) {
	if !r.forget() {
		return
	}
	s, now := r.stack, time.Now()
	if r.Flow.Transport == device.UDP {
		s.answers[r.ticket.Lane].Put(maphash.Comparable(s.seed, r.transaction(r.Method)), answer, len(answer)+answerOverhead, now)
	}
	if r.Proxied() {
		s.answers[r.ticket.Lane].Put(maphash.Comparable(s.seed, r.origin()), answer, len(answer)+answerOverhead, now)
	}
}

func (s *Stack) answerTo(key transactionKey) []byte {
	hash, now := maphash.Comparable(s.seed, key), time.Now()
	for _, lane := range s.answers {
		if answer, found := lane.Get(hash, now); found {
			return answer
		}
	}
	return nil
}

// answerAgain reports whether a request has been served before, and repeats the answer.
func (r *Request) answerAgain() bool {
	s := r.stack
	answer := s.answerTo(r.transaction(r.Method))
	if answer == nil && r.Proxied() {
		answer = r.onOwnBranch(s.answerTo(r.origin()))
	}
	if answer != nil {
		_ = s.send(r.Flow, answer) // a radio that is gone needs no answer
	}
	return answer != nil
}

func (r *Request) onOwnBranch(answer []byte) []byte {
	if answer == nil {
		return nil
	}
	res, err := parse(answer, r.Flow)
	if err != nil {
		return nil
	}
	*res.Via() = *r.Via()
	return []byte(res.String())
}
