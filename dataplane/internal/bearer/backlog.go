package bearer

import "container/list"

// deletions is the backlog's lowest rank: a bearer that someone needs comes before one that nobody does.
const deletions = 0

// backlog is the sessions that wait for a worker: a line for deletions, and one above it for each priority.
type backlog [maxPriority + 2]list.List

func (b *backlog) push(s *session) {
	s.rank = deletions
	if !s.ended {
		s.rank = int(s.want.ResourcePriority) + 1
	}
	s.queued = b[s.rank].PushBack(s)
}

func (b *backlog) remove(s *session) {
	if s.queued != nil {
		b[s.rank].Remove(s.queued)
		s.queued = nil
	}
}

// pop takes the oldest session of the highest rank from lowest to highest, or returns nil.
func (b *backlog) pop(lowest, highest int) *session {
	for rank := highest; rank >= lowest; rank-- {
		if front := b[rank].Front(); front != nil {
			s := front.Value.(*session)
			b.remove(s)
			return s
		}
	}
	return nil
}
