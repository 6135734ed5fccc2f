package dataplane

import (
	"context"
	"iter"
	"log/slog"
	"maps"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	// askAfter is how long a borrower waits for the next part before it asks again.
	askAfter = 2 * time.Second
	// partSize, in entries and their members, keeps a directory from holding up the floor control behind it.
	partSize = 500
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
	heard   time.Time
}

// borrowUntilLoaded asks the peers in turn until the pod has a directory, from them or from the store.
func (d *Dataplane) borrowUntilLoaded(ctx context.Context) {
	for turn := 0; ; turn++ {
		wait := 100 * time.Millisecond
		if peers := d.mesh.Peers(); len(peers) > 0 && turn > 0 && !d.isBorrowing() {
			d.mesh.Send(peers[turn%len(peers)], envelope{Loan: &loan{Ask: true}})
			wait = askAfter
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

// isBorrowing reports whether an answer is coming in. Another would put an end to it, however far it had got.
func (d *Dataplane) isBorrowing() bool {
	d.applyMu.Lock()
	defer d.applyMu.Unlock()
	return d.hasDirectory() || time.Since(d.borrowing.heard) < askAfter
}

func (d *Dataplane) onLoan(from pod.ID, m loan) {
	if m.Ask {
		d.lend(from)
		return
	}
	d.applyMu.Lock()
	defer d.applyMu.Unlock()
	b := &d.borrowing
	if d.hasDirectory() {
		*b = borrowing{}
		return
	}
	if m.Part == 0 {
		*b = borrowing{from: from, entries: map[string]*directory.Entry{}}
	}
	if b.from != from || b.next != m.Part {
		return
	}
	maps.Copy(b.entries, m.Entries)
	if b.next, b.heard = b.next+1, time.Now(); m.Last {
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
		for part := range inParts(d.regroups.Entries()) {
			start := time.Now()
			if d.mesh.Send(to, envelope{Loan: &part}); !d.mesh.Up(to) {
				return
			}
			time.Sleep(min(time.Since(start), askAfter/10)) // the borrower reads no faster, and this pod's radios need the CPU
		}
	}()
}

func inParts(entries map[string]*directory.Entry) iter.Seq[loan] {
	return func(yield func(loan) bool) {
		part, size := loan{Entries: map[string]*directory.Entry{}}, 0
		for name, entry := range entries {
			if part.Entries[name], size = entry, size+1; entry.Group != nil {
				size += len(entry.Group.Members)
			}
			if size >= partSize {
				if !yield(part) {
					return
				}
				part, size = loan{Entries: map[string]*directory.Entry{}, Part: part.Part + 1}, 0
			}
		}
		part.Last = true
		yield(part)
	}
}
