// Package replica keeps a pod's copy of the emergency ledger in step with its peers' and with the store's.
package replica

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// storePatience is how long a radio's answer waits for the store before the peers' word is enough.
	storePatience = 250 * time.Millisecond
	// catchUpEvery is how often a pod writes whatever the store lacks, whoever raised it.
	catchUpEvery = 500 * time.Millisecond
	// lastWriteFor is how long a pod that is stopping waits for the store.
	lastWriteFor = 3 * time.Second
)

// Message is what replicas tell each other.
type Message struct {
	Delta emergency.Delta `json:"delta,omitzero"`
	// Commit asks for an answer with this number in Holds.
	Commit uint64 `json:"commit,omitempty"`
	Holds  uint64 `json:"holds,omitempty"`
}

// Store is the lasting copy of the ledger.
type Store interface {
	MergeEmergencies(ctx context.Context, d emergency.Delta, ended []emergency.ID) error
	FollowEmergencies(ctx context.Context, apply func(d emergency.Delta, full bool))
}

// Config connects a replica. None of its functions may block.
type Config struct {
	Store     Store
	Send      func(pod.ID, Message)
	Broadcast func(Message) (sentTo []pod.ID)
	// Changed is called after each merge, from any source.
	Changed func(emergency.Delta, emergency.Change)
	// AfterTurn, if set, runs a function once the caller of Commit has told its own radios, whose notices so get the CPU first.
	AfterTurn func(func())
}

// Replica is safe for concurrent use.
type Replica struct {
	config Config
	wake   chan struct{}
	loaded chan struct{}

	mu      sync.Mutex
	ledger  *emergency.Ledger
	stored  *emergency.Ledger // what the store is known to hold
	own     *emergency.Ledger // this pod's changes since the last write
	behind  bool              // own is not enough for the next write
	sweep   map[emergency.ID]bool
	last    uint64
	commits map[uint64]*commit
}

// commit is a change of this pod's whose radio is waiting for an answer.
type commit struct {
	awaited []pod.ID
	overdue bool
	done    func()
}

// New returns a replica that knows of nothing until Run.
func New(c Config) *Replica {
	return &Replica{
		config: c, wake: make(chan struct{}, 1), loaded: make(chan struct{}),
		ledger: emergency.NewLedger(), stored: emergency.NewLedger(), own: emergency.NewLedger(),
		sweep: map[emergency.ID]bool{}, commits: map[uint64]*commit{},
	}
}

// Loaded is closed once the stored ledger has been read.
func (r *Replica) Loaded() <-chan struct{} { return r.loaded }

// Level is the highest that is in progress in any of these groups.
func (r *Replica) Level(groups ...directory.Key) emergency.Level {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.ledger.Level(groups...)
}

// Commit sends a change to the peers, and to the store without waiting for them. It calls done, which must not block, when the
// store holds the change or, if the store is slow, when every peer that can be reached does.
func (r *Replica) Commit(d emergency.Delta, done func()) {
	r.mu.Lock()
	change := r.merge(d)
	r.own.Merge(d)
	r.behind = r.behind || d.Empty() // its answer rests on what others have changed
	r.last++
	n := r.last
	r.commits[n] = &commit{awaited: r.config.Broadcast(Message{Delta: d, Commit: n}), done: done}
	r.mu.Unlock()
	if r.config.AfterTurn != nil {
		r.config.AfterTurn(r.poke)
	} else {
		r.poke()
	}
	time.AfterFunc(storePatience, func() { r.settle(n, func(c *commit) { c.overdue = true }) })
	r.announce(d, change)
}

func (r *Replica) poke() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// settle updates a commit that is still open, and finishes it if the peers' word is now enough.
func (r *Replica) settle(n uint64, update func(*commit)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if c := r.commits[n]; c != nil {
		if update(c); c.overdue && len(c.awaited) == 0 {
			delete(r.commits, n)
			c.done()
		}
	}
}

func (r *Replica) stopAwaiting(n uint64, peer pod.ID) {
	r.settle(n, func(c *commit) { c.awaited = slices.DeleteFunc(c.awaited, func(id pod.ID) bool { return id == peer }) })
}

func (r *Replica) merge(d emergency.Delta) emergency.Change {
	change := r.ledger.Merge(d)
	for _, record := range change.Ended {
		r.sweep[record.ID] = true
	}
	return change
}

func (r *Replica) announce(d emergency.Delta, change emergency.Change) {
	if !d.Empty() {
		r.config.Changed(d, change)
	}
}

// Receive takes a peer's message.
func (r *Replica) Receive(from pod.ID, m Message) {
	r.mu.Lock()
	change := r.merge(m.Delta)
	r.mu.Unlock()
	r.announce(m.Delta, change)
	if m.Commit != 0 {
		r.config.Send(from, Message{Holds: m.Commit})
	}
	r.stopAwaiting(m.Holds, from)
}

// PeerUp sends a peer the whole ledger, and asks again for the answers that a lost stream may have swallowed.
func (r *Replica) PeerUp(peer pod.ID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.config.Send(peer, Message{Delta: r.ledger.Snapshot()})
	for n := range r.commits {
		r.config.Send(peer, Message{Commit: n})
	}
}

// PeerDown stops waiting for a peer.
func (r *Replica) PeerDown(peer pod.ID) {
	r.mu.Lock()
	open := slices.Sorted(maps.Keys(r.commits))
	r.mu.Unlock()
	for _, n := range open {
		r.stopAwaiting(n, peer)
	}
}

// Run follows the store, and writes to it what it lacks, until ctx ends.
func (r *Replica) Run(ctx context.Context) {
	var following sync.WaitGroup
	defer following.Wait()
	loaded := sync.OnceFunc(func() { close(r.loaded) })
	following.Go(func() {
		r.config.Store.FollowEmergencies(ctx, func(d emergency.Delta, full bool) {
			r.announce(d, r.sawStored(d, full))
			loaded()
		})
	})
	catchUp := time.NewTimer(wait.UntilBeat(catchUpEvery))
	defer catchUp.Stop()
	for failing := false; ; {
		all := failing
		select {
		case <-ctx.Done():
			r.lastWrite(ctx)
			return
		case <-r.wake:
		case <-catchUp.C:
			catchUp.Reset(wait.UntilBeat(catchUpEvery))
			all = true
		}
		err := r.write(ctx, all)
		if err != nil && !failing && ctx.Err() == nil {
			slog.Warn("emergencies are held by the pods alone until the store is back", "error", err)
		}
		failing = err != nil
	}
}

// lastWrite saves what was acknowledged on the peers' word alone, for they may be stopping too.
func (r *Replica) lastWrite(ended context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ended), lastWriteFor)
	defer cancel()
	if err := r.write(ctx, true); err != nil {
		slog.Error("stopping with changes to emergencies that only the other pods hold", "error", err)
	}
}

func (r *Replica) sawStored(d emergency.Delta, full bool) emergency.Change {
	r.mu.Lock()
	defer r.mu.Unlock()
	if full {
		r.stored, r.behind = emergency.NewLedger(), true
	}
	r.stored.Merge(d)
	change := r.merge(d)
	for _, record := range d.Records {
		if r.ledger.Ended(record.ID) {
			r.sweep[record.ID] = true
		}
	}
	return change
}

// write brings the store up to date in one go, so presses that come together share a commit. Unless it is to write all,
// it leaves the peers' changes to them: a commit then costs the same however much stands, and meets no other's write.
func (r *Replica) write(ctx context.Context, all bool) error {
	r.mu.Lock()
	stored, upTo, source := r.stored, r.last, r.own
	if all || r.behind {
		source = r.ledger
	}
	r.own, r.behind = emergency.NewLedger(), false
	lacking := source.Beyond(stored)
	sweep := slices.DeleteFunc(slices.Collect(maps.Keys(r.sweep)), func(id emergency.ID) bool { return !stored.Ended(id) && !lacking.Ended.Has(id) })
	r.mu.Unlock()
	if err := r.config.Store.MergeEmergencies(ctx, lacking, sweep); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	stored.Merge(lacking) // not r.stored, which may by now describe a store that was wiped meanwhile
	for _, id := range sweep {
		delete(r.sweep, id)
	}
	for _, n := range slices.Sorted(maps.Keys(r.commits)) { // a radio's answers must come in the order of its requests
		if n <= upTo {
			r.commits[n].done()
			delete(r.commits, n)
		}
	}
	return nil
}
