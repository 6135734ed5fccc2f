package call

import "slices"

// Floor control takes a short way. Starting a goroutine wakes a thread, which costs more than the event itself, so an
// event for a small call with nothing else to do runs on the goroutine that has read it.

// hurryLegs is the most legs that a call may have at this pod for that. It bounds how long a socket waits.
const hurryLegs = 32

// urgentKinds are in the order of their numbers in the compact form.
var urgentKinds = [...]kind{kindFloor, kindMedia, kindGrant, kindTalker, kindWitness, kindSend, kindBroadcast}

// Urgent reports whether m is floor control, which needs to keep its order only within its call.
func (m *Message) Urgent() bool { return slices.Contains(urgentKinds[:], m.Kind) }

// reserve needs calls.mu. If it reports true, the caller must call hurry.
func (a *actor) reserve() bool {
	if a.busy || len(a.edge.legs) > hurryLegs {
		return false
	}
	a.busy = true
	a.calls.running.Add(1)
	return true
}

// hurry runs one event, and leaves those that have come meanwhile to a goroutine.
func (a *actor) hurry(event func(*edge)) {
	defer a.calls.running.Done()
	a.hurried = true
	a.edge.step(a.now(), event)
	a.hurried = false
	a.finish()

	a.calls.mu.Lock()
	defer a.calls.mu.Unlock()
	if len(a.mailbox) > 0 {
		a.calls.running.Go(a.run)
	} else {
		a.rest()
	}
}

// noted holds the record of a hurried floor decision back until its messages have gone.
func (a *actor) noted(n Note) {
	if a.notes = append(a.notes, n); !a.hurried || n.Floor.Decision == 0 {
		a.tellNotes()
	}
}

func (a *actor) tellNotes() {
	for _, n := range a.notes {
		a.calls.config.Noted(n)
	}
	a.notes = nil
}
