package dataplane

import (
	"context"
	"log/slog"
	"maps"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	// storePatience is how long a starting pod waits for the store before it asks its peers too.
	storePatience = time.Second
	askEvery      = 2 * time.Second
	// entriesPerMessage keeps a directory from holding up the floor control behind it.
	entriesPerMessage = 500
)

// loan is how a pod that cannot read the store gets the directory from a peer. Devices, emergencies and regroups need no
// asking: every peer sends them when it comes up.
type loan struct {
	Ask bool `json:"ask,omitempty"`
	// An answer is numbered messages of entries, so that one with a part lost is known.
	Entries map[string]*directory.Entry `json:"entries,omitempty"`
	Part    int                         `json:"part,omitempty"`
	Last    bool                        `json:"last,omitempty"`
}

// borrowing gathers one peer's answer.
type borrowing struct {
	from    pod.ID
	entries map[string]*directory.Entry
	next    int
}

// borrowUntilLoaded asks the peers in turn until the pod has a directory, from them or from the store.
func (d *Dataplane) borrowUntilLoaded(ctx context.Context) {
	for turn := 0; ; turn++ {
		wait := 100 * time.Millisecond
		if peers := d.mesh.Peers(); len(peers) > 0 && turn > 0 {
			d.mesh.Send(peers[turn%len(peers)], envelope{Loan: &loan{Ask: true}})
			wait = askEvery
		}
		select {
		case <-ctx.Done():
			return
		case <-d.configured:
			return
		case <-time.After(wait):
		}
	}
}

func (d *Dataplane) onLoan(from pod.ID, m loan) {
	if m.Ask {
		d.lend(from)
		return
	}
	d.applyMu.Lock()
	defer d.applyMu.Unlock()
	b := &d.borrowing
	if m.Part == 0 {
		*b = borrowing{from: from, entries: map[string]*directory.Entry{}}
	}
	if d.hasDirectory() || b.from != from || b.next != m.Part {
		return
	}
	maps.Copy(b.entries, m.Entries)
	if b.next++; m.Last {
		slog.Warn("serving a peer's directory until the store can be read", "peer", from)
		d.apply(b.entries, true, "", 0)
		*b = borrowing{}
		close(d.borrowed)
	}
}

func (d *Dataplane) lend(to pod.ID) {
	if !d.hasDirectory() {
		return
	}
	go func() { // entries are never changed, and a large directory takes a while to encode
		part := loan{Entries: map[string]*directory.Entry{}}
		for name, entry := range d.regroups.Entries() {
			if part.Entries[name] = entry; len(part.Entries) == entriesPerMessage {
				d.mesh.Send(to, envelope{Loan: &part})
				part = loan{Entries: map[string]*directory.Entry{}, Part: part.Part + 1}
			}
		}
		part.Last = true
		d.mesh.Send(to, envelope{Loan: &part})
	}()
}
