package overload

import (
	"cmp"
	"slices"
	"time"
)

// Lane is one of the lines in which messages wait. Each has room of its own, so that a flood fills only its own.
type Lane uint8

const (
	// Emergencies come from where a radio has registered, or from a trusted proxy or a partner.
	Emergencies Lane = iota
	// MaybeEmergencies are the doubtful ones of those sources, such as the alerts of a radio that compresses its bodies.
	MaybeEmergencies
	// StrangersEmergencies are both sorts from other sources: forgeries, and those of a radio whose NAT has moved it.
	StrangersEmergencies
	// Registered is all else from the sources of Emergencies.
	Registered
	// Strangers is the rest, first registrations included.
	Strangers
	// Lanes counts them.
	Lanes
)

const (
	// A lane takes maxBurst requests, but only maxStanding once it has not been empty for standingAfter: a longer line
	// would then serve no more, and make radios repeat what waits in it.
	maxBurst, maxStanding = 8192, 1024
	standingAfter         = 4 * time.Second
	// maxWaiting counts finishing messages too, such as all the answers to an alert.
	maxWaiting   = 1 << 16
	maxLaneBytes = 32 << 20

	// batchSize is the most that is served before the pod turns to its other work, such as a peer's alert.
	batchSize = 16
	// The rest of a batch goes to the lanes in turn, so that none starves.
	emergencyShare = 12
)

// Ticket is a message's place in a queue.
type Ticket struct {
	Lane Lane
	// Known is false for a stranger's, whose source may be forged.
	Known     bool
	finishing bool
	answering bool
	Bytes     int
	hash      uint64
}

// Queue holds the messages that wait to be served.
type Queue[T any] struct {
	lanes   [Lanes]line[T]
	arrived uint64
	turn    Lane
	hashes  map[uint64]bool // of the tickets that have one
}

type line[T any] struct {
	waiting         []waiting[T]
	requests, bytes int
	answers         int       // to challenges, which have room of their own
	since           time.Time // it was last empty
	served          int       // since then
	calendar        calendar
}

type waiting[T any] struct {
	Ticket
	arrived uint64
	message T
}

// hasRoom reports whether a message may be Put.
func (q *Queue[T]) hasRoom(t Ticket, now time.Time) bool {
	l, limit := &q.lanes[t.Lane], maxBurst
	if t.Lane != Emergencies && now.Sub(l.since) > standingAfter {
		limit = maxStanding
	}
	fits := l.requests < limit
	if t.answering { // every request that the lane has taken may bring one
		fits = l.answers < maxBurst
	}
	return (t.finishing || fits) && len(l.waiting) < maxWaiting && l.bytes+t.Bytes <= maxLaneBytes
}

// Put adds a message that was admitted.
func (q *Queue[T]) Put(t Ticket, message T, now time.Time) {
	l := &q.lanes[t.Lane]
	if len(l.waiting) == 0 {
		l.since, l.served = now, 0
	}
	if q.arrived++; t.hash != 0 {
		q.hashes[t.hash] = true
	}
	l.waiting = append(l.waiting, waiting[T]{t, q.arrived, message})
	l.count(t, 1)
}

func (l *line[T]) count(t Ticket, n int) {
	if l.bytes += n * t.Bytes; t.answering {
		l.answers += n
	} else if !t.finishing {
		l.requests += n
	}
}

// Len counts the messages that wait.
func (q *Queue[T]) Len() (n int) {
	for lane := range Lanes {
		n += q.Waiting(lane)
	}
	return n
}

// Waiting counts the messages in a lane.
func (q *Queue[T]) Waiting(lane Lane) int { return len(q.lanes[lane].waiting) }

// Take gives the next batch. That is in the order of arrival, so nothing overtakes while the pod keeps up.
func (q *Queue[T]) Take() []T {
	batch := make([]waiting[T], 0, batchSize)
	for len(batch) < emergencyShare && q.Waiting(Emergencies) > 0 {
		batch = append(batch, q.lanes[Emergencies].pop())
	}
	for ; len(batch) < batchSize && q.Len() > 0; q.turn = (q.turn + 1) % Lanes {
		if q.Waiting(q.turn) > 0 {
			batch = append(batch, q.lanes[q.turn].pop())
		}
	}
	slices.SortFunc(batch, func(a, b waiting[T]) int { return cmp.Compare(a.arrived, b.arrived) })
	messages := make([]T, len(batch))
	for i, w := range batch {
		messages[i] = w.message
		delete(q.hashes, w.hash)
	}
	return messages
}

func (l *line[T]) pop() waiting[T] {
	first := l.waiting[0]
	l.waiting[0] = waiting[T]{}
	l.waiting = l.waiting[1:]
	l.count(first.Ticket, -1)
	if !first.finishing {
		l.served++
	}
	return first
}
