package load

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

type notice struct {
	to      *Radio
	arrived time.Time
}

func (t *Traffic) onMessage(r *Radio, m Message) {
	if m.Alert() != body.True {
		return
	}
	if notices, awaited := t.waiting.Load(m.Group()); awaited {
		offer(notices.(chan notice), notice{r, m.Arrived})
	}
}

// raiseAlert times an alert until the last of the other members has it.
func (s *step) raiseAlert(ctx context.Context, g Group) {
	sender, notices := g.Members[rand.N(len(g.Members))], make(chan notice, 2*len(g.Members))
	s.waiting.Store(g.ID, notices)
	defer s.waiting.Delete(g.ID)
	s.timed(ctx, "alerting", &s.alert, func(ctx context.Context) (last time.Duration, err error) {
		start := time.Now()
		err = sender.Alert(ctx, g.ID)
		for told := map[*Radio]bool{sender: true}; err == nil && len(told) < len(g.Members); {
			select {
			case n := <-notices:
				if !told[n.to] {
					told[n.to], last = true, max(last, n.arrived.Sub(start))
				}
			case <-ctx.Done():
				err = ctx.Err()
			}
		}
		return last, err
	})
	// An alert outlasts its radio, so it is cancelled even if it seems to have failed, and after an interruption.
	cancelling, stop := context.WithTimeout(context.WithoutCancel(ctx), timeLimit)
	defer stop()
	s.check("cancelling an alert, which may still stand", sender.CancelAlert(cancelling, g.ID))
}
