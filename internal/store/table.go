package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// pageSize bounds one answer when a table is listed.
const pageSize = 5000

// Table is the entries of one type, each stored as JSON under its name.
type Table[T any] struct {
	store  *Store
	prefix string
}

// Op is a write for Commit.
type Op struct {
	key   string
	value []byte // nil deletes
	lease clientv3.LeaseID
}

func (o Op) etcd() clientv3.Op {
	if o.value == nil {
		return clientv3.OpDelete(o.key)
	}
	put := clientv3.OpPut(o.key, "", clientv3.WithLease(o.lease))
	put.WithValueBytes(o.value) // which would else be copied twice
	return put
}

// Put writes an entry, or deletes it if the value is nil.
func (t Table[T]) Put(name string, value *T) Op {
	op := Op{key: t.prefix + name}
	if value != nil {
		op.value = compat.Marshal(value)
	}
	return op
}

// Entry is an entry as it was read.
type Entry[T any] struct {
	Name     string
	Value    *T    // nil: deleted
	Revision int64 // of the write or the deletion
}

// Update is news of a table.
type Update[T any] struct {
	// Full says that Entries are the whole table, and replace all that was known.
	Full    bool
	Entries []Entry[T]
	// Revision is how far the follower now is: it has seen every change to the table up to here.
	Revision int64
	// Store is the identity of the store that the revisions are of. A store that is wiped gets another.
	Store string
}

// Follow calls apply with the whole table and then with every change, until ctx ends. When it has lost track, through
// an outage, a compaction or a store that was wiped or restored, it starts again with the whole table.
func (t Table[T]) Follow(ctx context.Context, apply func(Update[T])) {
	for reported := false; ; {
		all, err := t.List(ctx)
		if err == nil {
			apply(all)
			reported = false
			err = t.watch(ctx, all.Store, all.Revision, apply)
		}
		if ctx.Err() == nil && !reported {
			t.store.log.Warn("cannot follow the store; trying again", "keys", t.prefix, "error", err)
			reported = true
		}
		if !pause(ctx) {
			return
		}
	}
}

// List reads the whole table at one revision.
func (t Table[T]) List(ctx context.Context) (Update[T], error) {
	identity, revision, err := t.store.identify(ctx)
	all := Update[T]{Full: true, Store: identity, Revision: revision}
	if err != nil {
		return all, err
	}
	for from := t.prefix; ; {
		pageCtx, cancel := context.WithTimeout(ctx, requestTimeout)
		page, err := t.store.etcd.Get(pageCtx, from, clientv3.WithRange(clientv3.GetPrefixRangeEnd(t.prefix)),
			clientv3.WithLimit(pageSize), clientv3.WithRev(all.Revision))
		cancel()
		if err != nil {
			return all, fmt.Errorf("reading the store: %w", err)
		}
		for _, kv := range page.Kvs {
			all.Entries = t.appendEntry(all.Entries, kv, false)
		}
		if !page.More {
			return all, nil
		}
		from = string(page.Kvs[len(page.Kvs)-1].Key) + "\x00"
	}
}

func (t Table[T]) watch(ctx context.Context, identity string, after int64, apply func(Update[T])) error {
	// A member that is cut off from its leader would otherwise just go quiet.
	ctx, cancel := context.WithCancelCause(clientv3.WithRequireLeader(ctx))
	defer cancel(nil)
	go func() {
		t.store.awaitReplacement(ctx, identity, after)
		cancel(errReplaced)
	}()
	for res := range t.store.etcd.Watch(ctx, t.prefix, clientv3.WithPrefix(), clientv3.WithRev(after+1)) {
		if err := res.Err(); err != nil {
			return err
		}
		update := Update[T]{Store: identity}
		for _, event := range res.Events {
			update.Entries = t.appendEntry(update.Entries, event.Kv, event.Type == clientv3.EventTypeDelete)
			update.Revision = event.Kv.ModRevision
		}
		if len(res.Events) > 0 {
			apply(update)
		}
	}
	return cmp.Or(context.Cause(ctx), errors.New("the watch was closed"))
}

// appendEntry skips a value that does not parse, so that one bad key does not stop the service.
func (t Table[T]) appendEntry(entries []Entry[T], kv *mvccpb.KeyValue, deleted bool) []Entry[T] {
	entry := Entry[T]{Name: strings.TrimPrefix(string(kv.Key), t.prefix), Revision: kv.ModRevision}
	if !deleted {
		entry.Value = new(T)
		if err := compat.Unmarshal(kv.Value, entry.Value); err != nil {
			t.store.log.Error("skipping a value that cannot be read", "key", string(kv.Key), "error", err)
			return entries
		}
		if partial, ok := any(entry.Value).(keeper); ok {
			partial.Keep(kv.Value)
		}
	}
	return append(entries, entry)
}
