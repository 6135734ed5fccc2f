package call

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// repeatedWithin is how soon after a denial the same one is taken to answer a request that was only sent again.
const repeatedWithin = time.Second

// Note is a decision for the record. Only the pod that makes it tells of it, so a change of owner repeats none.
type Note struct {
	Session Session
	Time    time.Time
	// Caller is the leg that starts the call, Ended is why it is over, or else Floor is set.
	Caller string
	Ended  string
	Floor  floor.Fact
}

// notes is the edge's part in the record.
type notes struct {
	noted  func(Note) // nil: nobody keeps one
	denied map[string]denial
}

type denial struct {
	at    time.Time
	cause mcpt.Cause
}

func (e *edge) record(s Session, n Note) {
	if n.Session, n.Time = s, e.now; e.noted != nil {
		e.noted(n)
	}
}

func (e *edge) noteFloor(f floor.Fact) {
	switch f.Decision {
	case floor.Denied:
		if last := e.denied[f.Who.Leg]; last.cause == f.Cause && e.now.Sub(last.at) < repeatedWithin {
			return
		}
		if e.denied == nil || len(e.denied) > 2*len(e.owner.members) { // most are of legs that have left
			e.denied = map[string]denial{}
		}
		e.denied[f.Who.Leg] = denial{e.now, f.Cause}
	case floor.Granted:
		delete(e.denied, f.Who.Leg)
	}
	e.record(e.owner.claim.Session, Note{Floor: f})
}

// noteMerged is for an owner that yields. Its call goes on under the same ID, unless two were started at once.
func (e *edge) noteMerged(into Session) {
	if ours := e.owner.claim.Session; ours.ID != into.ID {
		e.record(ours, Note{Ended: "it was merged into the call " + into.ID})
	}
}
