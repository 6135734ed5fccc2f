package edge

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	handOverEvery = 20 * time.Millisecond
	// handOversAtOnce paces a drain, so that each re-INVITE is answered quickly and no talker is left unheard for long.
	handOversAtOnce = 50
	// settleFor is how long a drain waits for a radio's call to be set up, or its request answered, before it moves it anyway.
	settleFor = 3 * time.Second
	// lingerFor keeps the sockets open for the re-INVITEs of radios that can be reached only through them.
	lingerFor = 500 * time.Millisecond
)

// Drain hands every device to the peers, and calls done when that is over or there is no peer to take them. It is the
// adoption that follows a pod's death, made in advance. Radios are served meanwhile, since they cannot know.
func (e *Edge) Drain(done func()) {
	e.loop.Post(func() {
		e.draining = true
		e.config.Broadcast(Message{Leaving: true})
		start := time.Now()
		offered, last := map[*radio]time.Time{}, time.Time{}
		var step func()
		step = func() {
			if len(e.radios) > 0 {
				last = time.Now()
			}
			if len(e.staying()) == 0 || time.Since(last) > lingerFor {
				done()
				return
			}
			e.handOver(offered, time.Since(start) > settleFor)
			e.loop.After(handOverEvery, step)
		}
		step()
	})
}

func (e *Edge) handOver(offered map[*radio]time.Time, hurry bool) {
	e.flush()
	pods, shares, count := e.staying(), map[pod.ID][]device.ID{}, 0
	for id, r := range e.radios {
		busy := r.cancelling > 0 || slices.ContainsFunc(r.legList(), func(l *leg) bool {
			return l.state != established || l.answering != nil || l.unacked != nil || l.offering != nil
		})
		if time.Since(offered[r]) < time.Second || busy && !hurry { // a peer that is still starting ignores an offer
			continue
		}
		to := pod.Pick(string(id), pods)
		shares[to], offered[r] = append(shares[to], id), time.Now()
		if count++; count == handOversAtOnce {
			break
		}
	}
	for to, ids := range shares {
		e.config.Send(to, Message{HandOver: ids})
	}
}

// onDrainNews takes the word of a peer that is about to stop.
func (e *Edge) onDrainNews(from pod.ID, m Message) {
	if m.Leaving {
		e.leaving[from] = true
		e.stack.Leaving(from)
	}
	for _, id := range m.HandOver {
		if d := e.devices.byID[id]; d != nil && d.Term.Pod == from && e.started && !e.draining {
			e.takeOver(d)
		}
	}
}
