package controllers

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// retryAfter is the pause before the publisher tries a failed read or write again.
	retryAfter = 500 * time.Millisecond
	// A pass costs a read of its users' Secrets, a transaction and a write by every pod, however little it changes. So
	// after one that found several changes there is a pause, of gatherEach for each and at most maxGathering.
	gatherEach, maxGathering = 20 * time.Millisecond, 250 * time.Millisecond
	// secretReaders is how many Secrets are read at once.
	secretReaders = 16
)

// publisher keeps the store's directory equal to the compiled resources. It works in passes, each of which takes all
// that happened during the last: a lone change goes out at once, and a flood in large batches.
type publisher struct {
	resources resources
	api       client.Reader
	store     *store.Store
	rollout   *rollout
	provider  *idms.Watcher
	compiled  func(map[string]*directory.Entry) // is given each pass's entries
	wake      chan struct{}

	mu      sync.Mutex
	changed sets.Set[compile.Ref]
	updates []store.Update[directory.Entry]

	// The rest belongs to run.
	model     *compile.Model
	stored    map[string]store.Entry[directory.Entry] // nil until the store has been read
	revision  int64                                   // of the newest entry written
	identity  string                                  // of the store that revision is of
	unwritten map[string]*directory.Entry
	changes   int // that the last pass found
}

func newPublisher(system compile.Ref, r resources, api client.Reader, s *store.Store, to *reporter) *publisher {
	p := &publisher{
		resources: r, api: api, store: s, rollout: to.rollout, compiled: to.directoryCompiled, wake: make(chan struct{}, 1),
		changed: sets.New[compile.Ref](), unwritten: map[string]*directory.Entry{},
	}
	p.model = compile.New(system, func(name string) *directory.Entry { return p.stored[name].Value })
	p.watchProvider(to)
	return p
}

func (p *publisher) resourceChanged(ref compile.Ref) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.changed.Insert(ref)
	p.schedule()
}

func (p *publisher) directoryChanged(u store.Update[directory.Entry]) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.updates = append(p.updates, u)
	p.schedule()
}

func (p *publisher) schedule() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

func (p *publisher) run(ctx context.Context) error {
	// No pass may come before every resource is known, or it would sweep the entries of the rest.
	if err := p.resources.notify(ctx, p.resourceChanged, compile.User, compile.Group, compile.Policy, compile.System, secretKind,
		compile.Suspension, compile.Drill); err != nil {
		return err
	}
	for failing := false; ctx.Err() == nil; {
		err := p.pass(ctx)
		if err != nil && ctx.Err() == nil && !failing {
			slog.Warn("cannot write the directory; trying again", "error", err)
		}
		if failing = err != nil; failing {
			time.AfterFunc(retryAfter, p.schedule)
		}
		if p.changes > 1 {
			wait.For(ctx, min(time.Duration(p.changes)*gatherEach, maxGathering))
		}
		select {
		case <-ctx.Done():
		case <-p.wake:
		}
	}
	return nil
}

func (p *publisher) pass(ctx context.Context) error {
	for _, u := range take(&p.mu, &p.updates, nil) {
		p.absorb(u)
	}
	if p.stored == nil {
		return nil
	}
	for ref := range take(&p.mu, &p.changed, sets.New[compile.Ref]()) {
		if ref.Kind == secretKind {
			p.model.SecretChanged(ref.Key)
		} else {
			p.model.Set(ref, p.resources.get(ref))
		}
	}
	p.changes = p.model.Pending()
	p.model.SetProvider(p.provider.View())
	result := p.model.Compile(func(keys []directory.Key) map[directory.Key]compile.Secret { return p.readSecrets(ctx, keys) })
	maps.Copy(p.unwritten, result.Entries)
	p.configureProvider(result.Entries)
	p.compiled(result.Entries)
	p.rollout.compiled(result.Outcomes)
	if err := p.write(ctx); err != nil {
		return err
	}
	p.rollout.written(p.identity, p.revision)
	return nil
}

func take[T any](mu *sync.Mutex, from *T, empty T) (taken T) {
	mu.Lock()
	defer mu.Unlock()
	taken, *from = *from, empty
	return taken
}

// absorb has the entries compiled again that changed in the store other than by the publisher's own writes.
func (p *publisher) absorb(u store.Update[directory.Entry]) {
	if u.Full {
		p.stored, p.identity, p.revision = map[string]store.Entry[directory.Entry]{}, u.Store, 0
		p.model.AllChanged()
	}
	for _, entry := range u.Entries {
		if entry.Revision > p.stored[entry.Name].Revision {
			p.remember(entry)
			p.model.EntryChanged(entry.Name)
		}
		if known := p.stored[entry.Name]; known.Value == nil && known.Revision == entry.Revision {
			delete(p.stored, entry.Name) // no older news of it can follow
		}
	}
}

func (p *publisher) remember(entry store.Entry[directory.Entry]) {
	p.stored[entry.Name] = entry
	if entry.Value != nil { // a pod that lists the directory afresh never sees the revision of a deletion
		p.revision = max(p.revision, entry.Revision)
	}
}

func (p *publisher) write(ctx context.Context) error {
	var names []string
	var ops []store.Op
	// The system's entry goes last: it tells the pods that the directory in a new store is complete.
	order := slices.DeleteFunc(slices.Sorted(maps.Keys(p.unwritten)), func(name string) bool { return name == directory.SystemEntry })
	for _, name := range append(order, directory.SystemEntry) {
		entry, due := p.unwritten[name]
		switch stored := p.stored[name]; {
		case !due:
		case !sameEntry(entry, stored.Value):
			names, ops = append(names, name), append(ops, p.store.Directory.Put(name, entry))
		case entry != nil:
			stored.Value = entry // which the model shares, so that the directory is in memory once
			p.stored[name] = stored
		}
	}
	revisions, err := p.store.Commit(ctx, ops...)
	if err != nil {
		return err
	}
	// Revisions of a store that has been replaced, and is yet to be read again, would pass for applied.
	if len(ops) > 0 {
		if identity, err := p.store.Identity(ctx); err != nil || identity != p.identity || revisions[0] < p.revision {
			return cmp.Or(err, errors.New("the store was wiped or restored"))
		}
	}
	for i, name := range names {
		p.remember(store.Entry[directory.Entry]{Name: name, Value: p.unwritten[name], Revision: revisions[i]})
	}
	p.unwritten = map[string]*directory.Entry{}
	return nil
}

// sameEntry compares as the store does, to which an empty list and none are the same.
func sameEntry(a, b *directory.Entry) bool {
	if a == nil || b == nil {
		return a == b
	}
	return bytes.Equal(compat.Marshal(a), compat.Marshal(b))
}

func (p *publisher) readSecrets(ctx context.Context, keys []directory.Key) map[directory.Key]compile.Secret {
	var mu sync.Mutex
	secrets := make(map[directory.Key]compile.Secret, len(keys))
	var readers errgroup.Group
	readers.SetLimit(secretReaders)
	for _, key := range keys {
		readers.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, apiTimeout)
			defer cancel()
			var secret corev1.Secret
			namespace, name := key.Split()
			err := p.api.Get(ctx, client.ObjectKey{Namespace: namespace, Name: name}, &secret)
			if client.IgnoreNotFound(err) != nil {
				time.AfterFunc(retryAfter, func() { p.resourceChanged(compile.Ref{Kind: secretKind, Key: key}) })
			}
			mu.Lock()
			defer mu.Unlock()
			secrets[key] = compile.Secret{Data: secret.Data, Err: err}
			return nil
		})
	}
	_ = readers.Wait() // each Secret carries its own error
	return secrets
}
