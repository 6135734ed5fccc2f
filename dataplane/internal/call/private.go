package call

import (
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// A private call (TS 24.379 clause 11.1) is a call with two seats, which is over when either is given up.

// progress is what the next owner must know of a call and cannot tell from its legs. Every pod keeps a copy.
type progress struct {
	Caller string `json:"caller,omitzero"` // a private call's legs; a broadcast has the first
	Callee string `json:"callee,omitzero"` // "" until it is answered

	Begun bool `json:"begun,omitzero"` // its Setup is over

	// With a MaxDuration: when the call last entered or left an emergency, and which.
	Changed   time.Time `json:"changed,omitzero"`
	Emergency bool      `json:"emergency,omitzero"`
}

// merge adds what another copy knows, and reports whether that was news. A seat that is taken stays so.
func (p *progress) merge(other progress) (news bool) {
	if p.Callee == "" && other.Callee != "" {
		p.Callee, news = other.Callee, true
	}
	if other.Begun && !p.Begun {
		p.Begun, news = true, true
	}
	if other.Changed.After(p.Changed) {
		p.Changed, p.Emergency, news = other.Changed, other.Emergency, true
	}
	return news
}

func (p progress) answered() bool { return p.Callee != "" }

func (p progress) seats(leg string) bool { return leg == p.Caller || leg == p.Callee }

// learn takes the owner's word, but forgets nothing that the owner has yet to hear from this pod.
func (e *edge) learn(p progress) {
	before := e.progress
	p.merge(before)
	if e.progress = p; p.answered() && !before.answered() {
		e.answered()
	}
}

func (o *owner) private() bool { return o.claim.Session.Private.On }

func (o *owner) duplex() bool { return o.claim.Session.Private.Duplex }

func (o *owner) tellProgress() { o.tellAll(Message{Kind: kindProgress, Progress: o.claim.Progress}) }

// hasRoom reports whether a leg that is not in the call may enter.
func (o *owner) hasRoom(l entry) bool {
	p := o.claim.Progress
	if !o.private() || p.seats(l.Leg) {
		return true
	}
	return !p.answered() && l.Role == Member && o.answerer() == ""
}

// answerer is a leg in the call that has no seat: it waits for a new owner to find the caller.
func (o *owner) answerer() string {
	for _, leg := range slices.Sorted(maps.Keys(o.members)) {
		if !o.claim.Progress.seats(leg) {
			return leg
		}
	}
	return ""
}

// ringing reports whether a private call has yet to be answered, and seats the callee once both are there.
func (o *owner) ringing() bool {
	p := &o.claim.Progress
	if !o.private() || p.answered() {
		return false
	}
	if len(o.members) < 2 {
		return true
	}
	p.Callee = o.answerer()
	o.tellProgress()
	return false
}

// inheritProgress takes what a pod had from an earlier owner.
func (o *owner) inheritProgress(now time.Time, p progress) {
	if !o.claim.Progress.merge(p) {
		return
	}
	o.tellProgress()
	if !o.claim.Progress.answered() {
		return
	}
	if late := o.answerer(); late != "" {
		o.tellEdgeOf(late, Message{Kind: kindDrop, Reason: AnsweredElsewhere})
		o.remove(now, late)
	}
}

// hangsUp reports whether a pod's word that a leg has left ends a private call or a broadcast.
func (o *owner) hangsUp(from pod.ID, leg string) bool {
	return leg != "" && o.claim.Progress.seats(leg) && o.heldBy(from, leg) && len(o.members[leg].rivals) == 0
}

// expectsOthers reports whether anybody may yet join. In an answered private call that can only be one of its two,
// from a pod that was asked whether it has the leg.
func (o *owner) expectsOthers() bool {
	for id := range o.inviting {
		if !o.claim.Progress.answered() || o.consulted[id] {
			return true
		}
	}
	return false
}
