package store

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// IdentityKey holds the store's name. A store that is restored without it gets a new one.
	IdentityKey = prefix + "identity"
	// identifyEvery is how often a follower checks that it still follows the same store.
	identifyEvery = time.Second
)

var errReplaced = errors.New("the store was wiped, restored or converted")

// identify gives the store's random name, and names one that has none. It also gives its revision.
func (s *Store) identify(ctx context.Context) (identity string, revision int64, err error) {
	for {
		res, err := s.txn(ctx, nil, []clientv3.Op{clientv3.OpGet(IdentityKey)})
		if err != nil {
			return "", 0, err
		}
		if found := res.Responses[0].GetResponseRange().Kvs; len(found) > 0 {
			return string(found[0].Value), res.Header.Revision, nil
		}
		if err := s.rename(ctx, clientv3.Compare(clientv3.CreateRevision(IdentityKey), "=", 0)); err != nil {
			return "", 0, err
		}
	}
}

func (s *Store) rename(ctx context.Context, onlyIf clientv3.Cmp) error {
	_, err := s.txn(ctx, []clientv3.Cmp{onlyIf}, []clientv3.Op{clientv3.OpPut(IdentityKey, rand.Text())})
	return err
}

// Identity gives the name that Update.Store has, or an error if the store does not answer or has no quorum.
func (s *Store) Identity(ctx context.Context) (string, error) {
	identity, _, err := s.identify(ctx)
	return identity, err
}

// sighting is one call of identify.
type sighting struct {
	began time.Time
	done  chan struct{} // closed when the rest is set

	identity string
	revision int64
	err      error
}

// identifySince is identify, but shares a request that began after a given time.
func (s *Store) identifySince(ctx context.Context, since time.Time) (identity string, revision int64, err error) {
	last := s.sighting.Load()
	if last == nil || !last.began.After(since) {
		own := &sighting{began: time.Now(), done: make(chan struct{})}
		if !s.sighting.CompareAndSwap(last, own) {
			return s.identifySince(ctx, since)
		}
		defer close(own.done)
		own.identity, own.revision, own.err = s.identify(ctx)
		return own.identity, own.revision, own.err
	}
	select {
	case <-last.done:
		return last.identity, last.revision, last.err
	case <-ctx.Done():
		return "", 0, ctx.Err()
	}
}

// awaitReplacement returns when the store has another name or format or has gone back in time, or else when ctx ends.
// A watch cannot tell: it would wait in silence for revisions that it believes it has seen.
func (s *Store) awaitReplacement(ctx context.Context, identity string, revision int64) {
	for since := time.Now(); wait.Beat(ctx, identifyEvery); since = time.Now() {
		if now, at, err := s.identifySince(ctx, since); errors.Is(err, ErrFormat) {
			return
		} else if err == nil {
			if now != identity {
				return
			}
			if at >= revision {
				revision = at
			} else if s.rename(ctx, clientv3.Compare(clientv3.Value(IdentityKey), "=", identity)) == nil {
				return // a restored store has its old name, under which old revisions would count for new ones
			}
		}
	}
}
