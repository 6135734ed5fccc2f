package replica

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// memoryStore can be down and be wiped on the test's clock. Package store tests the real one.
type memoryStore struct {
	mu     sync.Mutex
	ledger *emergency.Ledger
	down   bool
	apply  func(emergency.Delta, bool)
}

func (s *memoryStore) MergeEmergencies(ctx context.Context, d emergency.Delta, _ []emergency.ID) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if (s.down || ctx.Err() != nil) && !d.Empty() {
		return errors.New("down")
	}
	s.ledger.Merge(d)
	return nil
}

func (s *memoryStore) FollowEmergencies(_ context.Context, apply func(emergency.Delta, bool)) {
	s.apply = apply
	apply(emergency.Delta{}, true)
}

func (s *memoryStore) set(down bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.down = down
}

func (s *memoryStore) holds() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ledger.Level("g") == emergency.LevelEmergency
}

var raise = emergency.Delta{Records: []emergency.Record{{ID: emergency.ID{Pod: "a", N: 1}, Kind: emergency.Emergency, Group: "g"}}}

// start runs a replica with one peer, b, which the test plays.
func start(t *testing.T, down bool) (*Replica, *memoryStore, *[]Message) {
	store, sent := &memoryStore{ledger: emergency.NewLedger(), down: down}, &[]Message{}
	r := New(Config{
		Store: store, Changed: func(emergency.Delta, emergency.Change) {},
		Send:      func(_ pod.ID, m Message) { *sent = append(*sent, m) },
		Broadcast: func(m Message) []pod.ID { *sent = append(*sent, m); return []pod.ID{"b"} },
	})
	go r.Run(t.Context())
	synctest.Wait()
	return r, store, sent
}

func press(r *Replica) *atomic.Bool {
	var done atomic.Bool
	r.Commit(raise, func() { done.Store(true) })
	synctest.Wait()
	return &done
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestTheStoreAloneIsEnough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, store, sent := start(t, false)
		if done := press(r); !done.Load() || !store.holds() || len((*sent)[0].Delta.Records) != 1 {
			t.Errorf("done %v, stored %v, sent %+v", done.Load(), store.holds(), *sent)
		}
	})
}

func TestWithoutTheStoreThePeersWordIsEnoughAfterAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, store, sent := start(t, true)
		done := press(r)
		r.Receive("b", Message{Holds: (*sent)[0].Commit})
		if pass(storePatience - time.Millisecond); done.Load() {
			t.Error("it did not wait for the store")
		}
		if pass(time.Millisecond); !done.Load() {
			t.Error("it still waits")
		}
		store.set(false)
		if pass(catchUpEvery); !store.holds() {
			t.Error("the record was not written when the store came back")
		}
	})
}

func TestAStoppingPodWritesWhatTheStoreLacks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &memoryStore{ledger: emergency.NewLedger()}
		r := New(Config{Store: store, Changed: func(emergency.Delta, emergency.Change) {}})
		r.Receive("b", Message{Delta: raise})
		ctx, stop := context.WithCancel(t.Context())
		stop()
		if r.Run(ctx); !store.holds() {
			t.Error("the record went with the pod")
		}
	})
}

func TestWithoutTheStoreAPeerIsAwaitedUntilItIsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, _, _ := start(t, true)
		done := press(r)
		if pass(time.Minute); done.Load() {
			t.Error("it was acknowledged while only this pod held it")
		}
		if r.PeerDown("b"); !done.Load() {
			t.Error("it waits for a peer that is down")
		}
	})
}

func TestAPeersRecordIsHeldAndWrittenEvenToAWipedStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, store, sent := start(t, false)
		r.Receive("b", Message{Delta: raise, Commit: 7})
		if pass(catchUpEvery); (*sent)[0].Holds != 7 || r.Level("g") != emergency.LevelEmergency || !store.holds() {
			t.Errorf("sent %+v, stored %v", *sent, store.holds())
		}
		store.mu.Lock()
		store.ledger = emergency.NewLedger()
		store.mu.Unlock()
		store.apply(emergency.Delta{}, true)
		if pass(catchUpEvery); !store.holds() {
			t.Error("the record did not come back")
		}
	})
}

func TestACommitLeavesAPeersChangeToThePeerUnlessItRestsOnIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, store, _ := start(t, false)
		pass(catchUpEvery)
		r.Receive("b", Message{Delta: raise})
		var done atomic.Int32
		own := emergency.Record{ID: emergency.ID{Pod: "c", N: 1}, Kind: emergency.Alert, Group: "h"}
		r.Commit(emergency.Delta{Records: []emergency.Record{own}}, func() { done.Add(1) })
		if synctest.Wait(); done.Load() != 1 || !store.ledger.Holds("h") || store.holds() {
			t.Errorf("%d done, and the store has %+v", done.Load(), store.ledger.Snapshot())
		}
		r.Commit(emergency.Delta{}, func() { done.Add(1) })
		if synctest.Wait(); done.Load() != 2 || !store.holds() {
			t.Errorf("%d done, and the store has %+v", done.Load(), store.ledger.Snapshot())
		}
	})
}
