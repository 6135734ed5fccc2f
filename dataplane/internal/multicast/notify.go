package multicast

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// rememberEnd is how long a pod that takes over repeats the end of an emergency, which a dead one may have owed.
const rememberEnd = 3 * time.Second

// Topic is one group on one bearer.
type Topic struct {
	Route Route
	Group directory.Key
}

// Notifier decides on Group Dynamic Data Notify. Every pod keeps one up to date, and one pod sends what it gives.
type Notifier struct{ told map[Topic]told }

type told struct {
	message mcpt.BearerMessage
	at      time.Time
}

// Due takes the groups in emergency or imminent peril, on each bearer that their members listen to. It gives those that
// have changed, and with again all that are recent or stand. For a group that is no longer listed it asks ended, which
// says false if the emergency stands and only the listeners have gone.
func (n *Notifier) Due(
	standing map[Topic]mcpt.BearerMessage, ended func(Topic) (mcpt.BearerMessage, bool), again bool, now time.Time,
) (due []Send) {
	next := map[Topic]told{}
	tell := func(topic Topic, message mcpt.BearerMessage) {
		last, known := n.told[topic]
		changed := !known || last.message.Status != message.Status
		if changed {
			last = told{message, now}
		}
		if next[topic] = last; changed || again {
			due = append(due, Send{topic.Route, topic.Route.General, message})
		}
	}
	for topic, message := range standing {
		tell(topic, message)
	}
	for topic, last := range n.told {
		if _, stands := standing[topic]; stands || last.message.Status == mcpt.StatusNormal && now.Sub(last.at) > rememberEnd {
			continue
		}
		if message, over := ended(topic); over {
			tell(topic, message)
		}
	}
	n.told = next
	return due
}
