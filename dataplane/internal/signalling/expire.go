package signalling

import "time"

// Expire frees the answers and the rates that have run out. It is called on the loop.
func (s *Stack) Expire(now time.Time) {
	for _, lane := range s.answers {
		lane.Expire(now)
	}
	s.intake.mu.Lock()
	defer s.intake.mu.Unlock()
	s.intake.gate.Expire(now)
}
