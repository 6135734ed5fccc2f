// Package regroups stands between the directory and the rest of a pod, which so meets a regroup as a group like any
// other. It keeps the pod's book of the regroups that were made over the air in step with its peers' and the store's.
package regroups

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/clock"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// tickEvery is how often expiries are looked for.
	tickEvery = 100 * time.Millisecond
	// storePatience is how long a radio's answer waits for the store before the peers' word is enough.
	storePatience = 250 * time.Millisecond
	// peerPatience is how long it waits for a peer that is up and says nothing, as one of an older release would.
	peerPatience = 2 * time.Second
	// changeRate and changeBurst limit the regroups that one pod makes and removes, a second and at once.
	changeRate, changeBurst = 10, 100
)

// ErrBusy is for a change beyond the pod's rate.
var ErrBusy = errors.New("too many regroups are being made and removed")

// Message is what pods tell each other of regroups.
type Message struct {
	Delta regroup.Delta `json:"delta,omitzero"`
	// Commit asks for an answer with this number in Serves, once radios meet the change.
	Commit uint64 `json:"commit,omitempty"`
	Serves uint64 `json:"serves,omitempty"`
}

// Config connects a keeper. None of its functions may block, or call the keeper.
type Config struct {
	Self      pod.ID
	Clock     *clock.Clock
	Store     *store.Store
	Write     func(store.Op)
	Send      func(pod.ID, Message)
	Broadcast func(Message) (sentTo []pod.ID)
	// Holds is that of a regroup.Moment.
	Holds func(directory.Key) bool
	// Serve takes the changes to what radios meet, and later calls applied.
	Serve func(entries map[string]*directory.Entry, full bool, applied func())
}

// Keeper is safe for concurrent use.
type Keeper struct {
	config  Config
	limiter *rate.Limiter

	mu      sync.Mutex
	view    *regroup.View
	stored  store.RegroupPieces
	ordered uint64
	last    uint64
	commits map[uint64]*commit
}

// commit is a change of this pod's whose radio is waiting for an answer.
type commit struct {
	number         uint64
	delta          regroup.Delta
	awaited        []pod.ID
	served, stored chan struct{}
	closeStored    func()
}

// New returns a keeper that knows of nothing.
func New(c Config) *Keeper {
	return &Keeper{config: c, limiter: rate.NewLimiter(changeRate, changeBurst), view: regroup.NewView(), commits: map[uint64]*commit{}}
}

func (k *Keeper) moment() regroup.Moment {
	return regroup.Moment{Now: k.config.Clock.Now(), Holds: k.config.Holds}
}

// Configure takes changes to the directory, by entry name. With full they are all of it.
func (k *Keeper) Configure(entries map[string]*directory.Entry, full bool, applied func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.config.Serve(k.view.Update(entries, full, k.moment()), full, applied)
}

// Entries is the directory as the operator wrote it.
func (k *Keeper) Entries() map[string]*directory.Entry {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.view.Entries()
}

// merge needs mu.
func (k *Keeper) merge(d regroup.Delta, applied func()) {
	k.view.Book().Merge(d)
	k.config.Serve(k.view.Update(nil, false, k.moment()), false, applied)
	k.writeBehind()
}

func (k *Keeper) writeBehind() {
	for _, op := range k.config.Store.RegroupWrites(k.stored, k.view.Book()) {
		k.config.Write(op)
	}
}

// Create makes a regroup, and gives it once every pod serves it. It blocks, for at most peerPatience.
func (k *Keeper) Create(o regroup.Order) (*directory.Group, error) {
	if err := k.change(func() (regroup.Delta, error) {
		o.Number, o.Since = emergency.ID{Pod: k.config.Self, N: k.ordered + 1}, k.config.Clock.Now()
		d, err := k.view.Create(o)
		if err = k.admit(err); err == nil {
			k.ordered++
		}
		return d, err
	}); err != nil {
		return nil, err
	}
	// A peer's answer comes after any order that it gave before it knew of this one.
	k.mu.Lock()
	group, end, err := k.view.Confirm(o)
	k.mu.Unlock()
	if err != nil {
		_ = k.change(func() (regroup.Delta, error) { return end, nil })
		return nil, err
	}
	slog.Info("regroup made", "id", o.ID, "by", o.By, "groups", o.Groups, "users", len(o.Users))
	return group, nil
}

// Remove ends a regroup, and returns once no pod serves it. It blocks as Create does.
func (k *Keeper) Remove(id string, by directory.Key, inEmergency bool) error {
	err := k.change(func() (regroup.Delta, error) {
		d, err := k.view.Remove(id, by, inEmergency, k.moment())
		return d, k.admit(err)
	})
	if err == nil {
		slog.Info("regroup removed", "id", id, "by", by)
	}
	return err
}

// admit counts a change towards the rate, unless it was refused.
func (k *Keeper) admit(refusal error) error {
	if refusal == nil && !k.limiter.Allow() {
		return ErrBusy
	}
	return refusal
}

// change makes what judge decides, under mu, and waits for the peers and the store.
func (k *Keeper) change(judge func() (regroup.Delta, error)) error {
	forStore, forPeers := time.After(storePatience), time.After(peerPatience)
	c, err := k.begin(judge)
	if err != nil {
		return err
	}
	select {
	case <-c.served:
	case <-forPeers:
	}
	select {
	case <-c.stored:
	case <-forStore:
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	delete(k.commits, c.number)
	return nil
}

func (k *Keeper) begin(judge func() (regroup.Delta, error)) (*commit, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	d, err := judge()
	if err != nil {
		return nil, err
	}
	k.last++
	c := &commit{number: k.last, delta: d, served: make(chan struct{}), stored: make(chan struct{})}
	c.closeStored = sync.OnceFunc(func() { close(c.stored) })
	c.awaited = append(k.config.Broadcast(Message{Delta: d, Commit: c.number}), k.config.Self)
	k.commits[c.number] = c
	k.merge(d, func() { go k.Receive(k.config.Self, Message{Serves: c.number}) })
	return c, nil
}

func (c *commit) stopAwaiting(id pod.ID) {
	if i := slices.Index(c.awaited, id); i >= 0 {
		if c.awaited = slices.Delete(c.awaited, i, i+1); len(c.awaited) == 0 {
			close(c.served)
		}
	}
}

// Receive takes a peer's message.
func (k *Keeper) Receive(from pod.ID, m Message) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if c := k.commits[m.Serves]; c != nil {
		c.stopAwaiting(from)
	}
	if m.Commit != 0 {
		k.merge(m.Delta, func() { k.config.Send(from, Message{Serves: m.Commit}) })
	} else if !k.view.Book().Knows(m.Delta) {
		k.merge(m.Delta, func() {})
	}
}

// PeerUp sends a peer the whole book, and asks again for the answers that a lost stream may have swallowed.
func (k *Keeper) PeerUp(peer pod.ID) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if whole := k.view.Book().Snapshot(); !whole.Empty() {
		k.config.Send(peer, Message{Delta: whole})
	}
	for n := range k.commits {
		k.config.Send(peer, Message{Commit: n})
	}
}

// PeerDown stops waiting for a peer.
func (k *Keeper) PeerDown(peer pod.ID) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, c := range k.commits {
		c.stopAwaiting(peer)
	}
}

// Stored takes news of the store's table, and writes back what that lacks.
func (k *Keeper) Stored(u store.Update[regroup.Delta]) {
	k.mu.Lock()
	defer k.mu.Unlock()
	stored := k.stored.Take(u)
	for _, c := range k.commits {
		if stored.Knows(c.delta) {
			c.closeStored()
		}
	}
	if whole := stored.Snapshot(); k.view.Book().Knows(whole) {
		k.writeBehind()
	} else {
		k.merge(whole, func() {})
	}
}

// Run makes the changes that time alone brings, until ctx ends. Every pod makes them, and all come to the same.
func (k *Keeper) Run(ctx context.Context) {
	for wait.Beat(ctx, tickEvery) {
		k.tick()
	}
}

func (k *Keeper) tick() {
	k.mu.Lock()
	defer k.mu.Unlock()
	at := k.moment()
	if k.view.Due(at) {
		k.merge(regroup.Delta{}, func() {})
	}
	if spent := k.view.Spent(at.Now); !spent.Empty() && !k.config.Clock.Doubtful() { // a wrong clock must end nothing for good
		k.config.Broadcast(Message{Delta: spent})
		k.merge(spent, func() {})
	}
}
