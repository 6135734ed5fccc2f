package call

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
)

// A new owner learns who talks from the pods that have legs. When the owner's pod has them all, none of those would be
// left, so then every pod is told.

// tellWitnesses keeps the other pods' copy of the grant current, or withdraws it.
func (o *owner) tellWitnesses() {
	var unshared floor.Grant
	if len(o.pods) == 1 && o.pods[0] == o.term.Pod {
		unshared = o.grant
	}
	if unshared != o.witnessed {
		o.witnessed = unshared
		o.tellAll(Message{Kind: kindWitness, Grant: unshared})
	}
}

// inheritWitnessed keeps the floor for a talker whom another pod may yet adopt.
func (o *owner) inheritWitnessed(now time.Time, g floor.Grant) {
	if g.Holder.Leg != "" {
		o.floor.Continue(g.Number, 0)
		o.inheritTalker(now, o.term.Pod, g)
	}
}
