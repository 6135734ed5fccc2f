package webhook

import (
	"maps"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// maxAhead bounds a bookmark. A stream that it has no room for is sent again from Done after a restart.
const maxAhead = 1024

// waiting is an entry that is still to be sent. It stays in the store, so a long outage costs little memory.
type waiting struct {
	number uint64
	time   time.Time
}

// stream is what waits of one group, oldest first.
type stream struct {
	waiting []waiting
	fault   string // why the first has failed
	tried   bool   // whether any has been
	// hurry cuts short the pause before the next try.
	hurry chan struct{}
}

// backlog is the bookkeeping of one webhook. It does no I/O.
type backlog struct {
	mark    store.Bookmark
	read    uint64 // the last number that has been looked at
	streams map[string]*stream
	// caughtUp says that the record has been read to its end, and known that State has been Known.
	caughtUp, known bool
}

func newBacklog(mark store.Bookmark) *backlog {
	ahead := map[string]uint64{}
	maps.Copy(ahead, mark.Ahead)
	mark.Ahead = ahead
	return &backlog{mark: mark, read: mark.Done, streams: map[string]*stream{}}
}

// add queues an entry, unless it was sent before a restart. It gives the stream, and whether that had been idle.
func (b *backlog) add(name string, w waiting) (s *stream, idle bool) {
	if w.number <= b.mark.Ahead[name] {
		return nil, false
	}
	if idle = b.streams[name] == nil; idle {
		b.streams[name] = &stream{hurry: make(chan struct{}, 1)}
	}
	s = b.streams[name]
	s.waiting = append(s.waiting, w)
	return s, idle
}

// done takes a stream's first entry off, and reports whether it has more.
func (b *backlog) done(name string) (more bool) {
	s := b.streams[name]
	if _, known := b.mark.Ahead[name]; known || len(b.mark.Ahead) < maxAhead {
		b.mark.Ahead[name] = s.waiting[0].number
	}
	if s.waiting, s.fault, s.tried = s.waiting[1:], "", true; len(s.waiting) == 0 {
		delete(b.streams, name)
	}
	return len(s.waiting) > 0
}

// bookmark is where a successor would go on.
func (b *backlog) bookmark() store.Bookmark {
	b.mark.Done = b.read
	for _, s := range b.streams {
		b.mark.Done = min(b.mark.Done, s.waiting[0].number-1)
	}
	maps.DeleteFunc(b.mark.Ahead, func(_ string, number uint64) bool { return number <= b.mark.Done })
	mark := b.mark
	mark.Ahead = maps.Clone(mark.Ahead)
	return mark
}

// State is how a webhook stands.
type State struct {
	// Known is false while a new sender has yet to find out what waits and why, and would pass for a healthy one.
	Known         bool
	Backlog, Lost int
	// Oldest is the time of the oldest event that waits.
	Oldest time.Time
	// Fault is that of the oldest event that has failed.
	Fault string
}

func (b *backlog) state() State {
	state, failed, allTried := State{Lost: b.mark.Lost}, ^uint64(0), true
	for _, s := range b.streams {
		state.Backlog, allTried = state.Backlog+len(s.waiting), allTried && s.tried
		first := s.waiting[0]
		if state.Oldest.IsZero() || first.time.Before(state.Oldest) {
			state.Oldest = first.time
		}
		if s.fault != "" && first.number < failed {
			state.Fault, failed = s.fault, first.number
		}
	}
	b.known = b.known || b.caughtUp && (allTried || state.Fault != "")
	state.Known = b.known
	return state
}
