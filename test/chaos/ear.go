package main

import (
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

const (
	samplesPerFrame = 320
	// sameBurst is the most between two packets of a talker who has not stopped.
	sameBurst = 3 * radio.FrameTime
)

// hearing is what one radio heard in a stretch of time.
type hearing struct {
	// gap is the longest silence, and lost the frames that were missing within a talker's burst.
	gap  time.Duration
	lost int
	// repeated frames came twice. Interleaved ones were a talker's who went on after another was heard.
	repeated, interleaved int
}

// ear judges the speech that one radio hears.
type ear struct {
	mu      sync.Mutex
	heard   hearing
	last    radio.Packet
	talkers map[uint32]*stream
}

// stream is one talker's latest burst.
type stream struct {
	newest radio.Packet
	seen   map[uint32]bool // by timestamp
}

func newEar() *ear { return &ear{talkers: map[uint32]*stream{}} }

func (e *ear) hear(p radio.Packet) {
	e.mu.Lock()
	defer e.mu.Unlock()
	s := e.talkers[p.SSRC]
	switch {
	case s != nil && s.seen[p.Timestamp] && (!p.Marker || s.newest.Sequence == p.Sequence):
		e.heard.repeated++
		return
	case s == nil || p.Marker:
		s = &stream{newest: p, seen: map[uint32]bool{}}
		e.talkers[p.SSRC] = s
	case p.Timestamp < s.newest.Timestamp: // it was overtaken, and so counted as lost
		e.heard.lost--
	default:
		e.heard.lost += int(p.Timestamp-s.newest.Timestamp)/samplesPerFrame - 1
		if e.last.SSRC != p.SSRC && p.Time.Sub(s.newest.Time) < sameBurst {
			e.heard.interleaved++
		}
		s.newest = p
	}
	if !e.last.Time.IsZero() {
		e.heard.gap = max(e.heard.gap, p.Time.Sub(e.last.Time))
	}
	s.seen[p.Timestamp], e.last = true, p
}

// take gives what was heard since it was last called.
func (e *ear) take() hearing {
	e.mu.Lock()
	defer e.mu.Unlock()
	heard := e.heard
	e.heard = hearing{}
	return heard
}

func (e *ear) heardSince(t time.Time) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.last.Time.After(t)
}
