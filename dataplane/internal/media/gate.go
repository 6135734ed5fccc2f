package media

import (
	"cmp"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// overtakeMemory is how long after its last packet a grant known only from voice still silences older ones. Without
// an end, one stray frame from a call's previous life could silence the call for good.
const overtakeMemory = 2 * time.Second

// Grant is the floor as the call's owner last announced it.
type Grant struct {
	Term   pod.Term
	Number uint64 // rises with each grant, and stays when the floor goes idle
	Holder string // a leg's ID, on any pod; empty when the floor is idle
	SSRC   uint32 // as announced in Granted and Taken

	// Overridden is a second talker, whom only the legs with HearsOverridden hear; empty for none.
	Overridden     string
	OverriddenSSRC uint32
}

// stamp orders grants.
type stamp struct {
	term   pod.Term
	number uint64
}

func (g Grant) stamp() stamp { return stamp{g.Term, g.Number} }

func (s stamp) compare(other stamp) int {
	return cmp.Or(s.term.Compare(other.term), cmp.Compare(s.number, other.number))
}

// gate decides whose voice passes. It does no I/O.
type gate struct {
	mu        sync.Mutex
	grant     Grant
	held      Grant // the latest with a holder, whose last frames may still be on their way
	displaced stamp // under which the overridden talker spoke before, and does until its pod learns of the override
	// before are the holder's earlier stamps in this burst. A new owner grants again, and the talker's pod may learn so last.
	before  [2]stamp
	former  string // the holder before held's
	granted bool   // since the last call of busy

	ahead      stamp // of voice that overtook its owner's message
	aheadUntil time.Time
}

func (g *gate) set(grant Grant) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if grant.Overridden != "" && grant.Overridden == g.held.Holder {
		g.displaced = g.held.stamp()
	}
	switch {
	case grant.Holder == "" || grant.stamp() == g.held.stamp():
	case grant.Holder == g.grant.Holder:
		g.before = [2]stamp{g.held.stamp(), g.before[0]}
	default:
		g.before = [2]stamp{}
	}
	if grant.Holder != "" && grant.Holder != g.held.Holder {
		g.former = g.held.Holder
	}
	g.grant = grant
	if grant.Holder != "" {
		g.held, g.granted = grant, true
	}
}

// busy gives the latest holder, if the floor has been taken at any time since it was last asked.
func (g *gate) busy() (holder string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.granted {
		holder = g.held.Holder
	}
	g.granted = g.grant.Holder != ""
	return holder
}

// talkers are the legs that have the floor, or may not know yet that they have lost it.
func (g *gate) talkers() [3]string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return [...]string{g.held.Holder, g.held.Overridden, g.former}
}

// admitLeg gives the grant under which a leg of this pod may talk, or says why it may not.
func (g *gate) admitLeg(id string, now time.Time) (Grant, dropReason) {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.grant.Holder == "" || g.grant.Holder != id && (g.grant.Overridden == "" || g.grant.Overridden != id):
		return Grant{}, dropNotHolder
	case g.overtaken(g.grant.stamp(), now):
		return Grant{}, dropStaleGrant
	}
	return g.grant, notDropped
}

// admitFrame reports whether another pod's voice passes, and who talks if that is known: the leg may have moved here.
// It marks the frame as overridden if its sender does not know that yet.
func (g *gate) admitFrame(f *frame, now time.Time) (to audience, ok bool) {
	if f.voice.kind == duplexVoice {
		return audience{}, true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	s := stamp{pod.Term{N: f.term, Pod: pod.ID(f.owner)}, f.number} // on the stack, as long as it is not kept
	if g.grant.Overridden != "" && s == g.displaced {
		s, f.voice.kind = g.held.stamp(), overriddenVoice
	}
	if s != (stamp{}) && (s == g.before[0] || s == g.before[1]) {
		s = g.held.stamp()
	}
	order := s.compare(g.held.stamp())
	if order < 0 || g.overtaken(s, now) {
		return audience{}, false
	}
	if order == 0 {
		return audience{holder: g.held.Holder, overridden: g.held.Overridden}, true
	}
	if s != g.ahead {
		g.ahead = stamp{pod.Term{N: f.term, Pod: pod.ID(f.owner)}, f.number}
	}
	g.aheadUntil = now.Add(overtakeMemory)
	return audience{}, true
}

func (g *gate) overtaken(s stamp, now time.Time) bool {
	return now.Before(g.aheadUntil) && s.compare(g.ahead) < 0
}
