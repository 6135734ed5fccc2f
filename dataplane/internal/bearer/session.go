package bearer

import (
	"container/list"
	"time"
)

const (
	// The wait after a failure starts at minBackoff and doubles up to maxBackoff.
	minBackoff = 200 * time.Millisecond
	maxBackoff = 10 * time.Second
	// maxDeleteAttempts ends the tries at a policy function that has gone for good.
	maxDeleteAttempts = 100
)

// operation is a request of the API. Its value labels metrics.
type operation string

const (
	opNone   operation = ""
	opCreate operation = "create"
	opUpdate operation = "update"
	opDelete operation = "delete"
)

// result is what became of a request. Its value labels metrics.
type result string

const (
	done       result = "ok"
	exists     result = "exists"     // 303: an earlier create did arrive
	gone       result = "gone"       // 404: the policy function has lost the app session
	refused    result = "refused"    // asking again would change nothing
	failed     result = "failed"     // asking again may help
	unanswered result = "unanswered" // and so it may or may not have been carried out
)

// request is all that a worker needs to know of a session.
type request struct {
	op       operation
	root     apiRoot
	resource string
	want     Leg
	// dropFloor says that the app session may have a floor component that is no longer wanted.
	dropFloor bool
}

// answer is what a worker brings back.
type answer struct {
	result     result
	resource   string // of a create
	retryAfter time.Duration
	err        error
}

// session holds the rules for one app session: what to ask next, and what an answer means. It does no I/O.
type session struct {
	leg      string
	root     apiRoot
	resource string // "" while there is no app session
	want     Leg    // zero between Adopt and Set
	have     Leg    // zero when it is not known what the policy function holds

	refused, ended, forgotten bool
	failures                  int

	// At most one of these is set: a request is in flight, waits for a worker, or waits for its backoff.
	busy   bool
	queued *list.Element
	retry  *time.Timer
	rank   int // the backlog's line that queued is in
}

// wish replaces what is wanted. What befell the earlier wish does not hold the new one back.
func (s *session) wish(want Leg) {
	s.want, s.refused, s.failures = want, false, 0
}

func (s *session) next() operation {
	switch {
	case s.ended && s.resource != "":
		return opDelete
	case s.ended, s.refused, s.root == apiRoot{}, s.want == Leg{}:
		return opNone
	case s.resource == "":
		return opCreate
	case s.want != s.have:
		return opUpdate
	}
	return opNone
}

func (s *session) request() request {
	mayHaveFloor := s.have == Leg{} || s.have.Floor.valid()
	return request{op: s.next(), root: s.root, resource: s.resource, want: s.want, dropFloor: mayHaveFloor && !s.want.Floor.valid()}
}

// settle takes in the answer to r, and says how long to wait before the next request.
func (s *session) settle(r request, a answer) time.Duration {
	if r.op == opDelete {
		if (a.result != failed && a.result != unanswered) || s.failures+1 >= maxDeleteAttempts {
			s.resource = ""
			return 0
		}
		return s.backoff(a)
	}
	switch a.result {
	case done:
		if r.op == opCreate {
			s.resource = a.resource // even if forgotten: no adopter has heard of it, so it is ours to delete
		}
		s.have, s.failures = r.want, 0
		return 0
	case exists:
		if !s.forgotten {
			s.resource = a.resource
		}
		return 0
	case gone:
		s.resource, s.have = "", Leg{}
	case failed, unanswered:
		s.have = Leg{}
	}
	if s.ended || s.want != r.want {
		return 0
	}
	if a.result == refused {
		s.refused = true
		return 0
	}
	return s.backoff(a)
}

func (s *session) backoff(a answer) time.Duration {
	const doublings = 16 // well past maxBackoff, well short of an overflow
	wait := min(minBackoff<<min(s.failures, doublings), maxBackoff)
	s.failures++
	return max(wait, a.retryAfter)
}
