package store

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// leaseSeconds is how long a dead pod still counts as live. It outlasts an election of the store's leader.
	leaseSeconds = 5
	// writeEvery bounds a pod's rate of transactions; changes in between go together. While they keep coming, the pause
	// doubles up to maxWriteEvery, for the store's work is mostly by the transaction.
	writeEvery, maxWriteEvery = 10 * time.Millisecond, 40 * time.Millisecond
	// More than burstSize pending writes wait for burstTime. They are mostly of radios that are being alerted or invited:
	// the CPU is needed for that now, and their answers are about to change the same entries again.
	burstSize = 64
	burstTime = 250 * time.Millisecond
	// wideTxnOps is what our own store takes. A transaction costs both ends as much as a hundred of its writes.
	wideTxnOps = 512
	// restateAfter keeps two processes that both hold an entry, as in a partition, from writing it in turn without pause.
	restateAfter = time.Second
)

// Writer writes behind for a dataplane: callers never wait, only the latest value of an entry is written, and writes
// are retried through any outage. It holds at most one pending write for each entry.
type Writer struct {
	store *Store
	wake  chan struct{}
	width int // of a transaction, in writes; it is Run's

	mu        sync.Mutex
	pending   map[string]Op   // of entries that are not held
	due       map[string]Op   // of those that are, which wait for no burst
	leased    map[string]Op   // written again under each new lease
	differing map[string]bool // held, and otherwise in the store
	lease     clientv3.LeaseID
	// burstEnds is zero unless a burst is waiting.
	burstEnds time.Time
}

// NewWriter returns a writer that does nothing until it is Run.
func (s *Store) NewWriter() *Writer {
	return &Writer{
		store: s, wake: make(chan struct{}, 1), width: wideTxnOps,
		pending: map[string]Op{}, due: map[string]Op{}, leased: map[string]Op{}, differing: map[string]bool{},
	}
}

// Write queues a write that outlives this process.
func (w *Writer) Write(op Op) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.queue(op)
}

// Hold queues a write that the store undoes when this process dies.
func (w *Writer) Hold(op Op) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.leased[op.key] = op; op.value == nil {
		delete(w.leased, op.key)
	}
	w.queue(op)
}

// Release stops holding the entry that op is on, and leaves it as it is, for another process to write.
func (w *Writer) Release(op Op) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if _, held := w.leased[op.key]; held {
		delete(w.leased, op.key)
		delete(w.due, op.key)
	}
}

// Saw takes an entry as the store has it. One that is held is written again if the process that held it before has
// overwritten or deleted it, with a late write or the end of its lease.
func (w *Writer) Saw(stored Op) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if held, ok := w.leased[stored.key]; !ok || bytes.Equal(held.value, stored.value) {
		delete(w.differing, stored.key)
		return
	}
	if len(w.differing) == 0 {
		time.AfterFunc(restateAfter, w.restate)
	}
	w.differing[stored.key] = true
}

func (w *Writer) restate() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for key := range w.differing {
		if held, ok := w.leased[key]; ok {
			w.queue(held)
		}
	}
	clear(w.differing)
}

func (w *Writer) queue(op Op) {
	if _, held := w.leased[op.key]; held {
		delete(w.pending, op.key)
		w.due[op.key] = op
	} else {
		delete(w.due, op.key)
		w.pending[op.key] = op
	}
	w.poke()
}

func (w *Writer) poke() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// Run writes until ctx ends. Then it has one more try at what is pending, and gives up its lease.
func (w *Writer) Run(ctx context.Context) {
	for ctx.Err() == nil {
		if err := w.runLease(ctx); err != nil && ctx.Err() == nil {
			w.store.log.Debug("cannot write to the store; trying again", "error", err)
			pause(ctx)
		}
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if w.lease != clientv3.NoLease && w.flush(last, false) == nil && w.store.checkFormat(last) == nil {
		_, _ = w.store.etcd.Revoke(last, w.lease) // if this fails, the lease runs out
	}
}

// runLease takes a lease and writes for as long as it is kept.
func (w *Writer) runLease(ctx context.Context) error {
	if err := w.store.checkFormat(ctx); err != nil {
		return err
	}
	grantCtx, cancel := context.WithTimeout(ctx, requestTimeout)
	grant, err := w.store.etcd.Grant(grantCtx, leaseSeconds)
	cancel()
	if err != nil {
		return err
	}
	renewals, err := w.store.etcd.KeepAlive(ctx, grant.ID)
	if err != nil {
		return err
	}
	w.mu.Lock()
	w.lease = grant.ID
	for _, op := range w.leased {
		w.queue(op)
	}
	w.mu.Unlock()
	for rest := writeEvery; ; {
		select {
		case _, kept := <-renewals:
			if !kept {
				return nil
			}
		case <-w.wake:
			if err := w.flush(ctx, w.inBurst()); errors.Is(err, rpctypes.ErrLeaseNotFound) {
				return nil
			} else if err != nil {
				pause(ctx)
			}
			if time.Sleep(rest); len(w.wake) > 0 {
				rest = min(2*rest, maxWriteEvery)
			} else {
				rest = writeEvery
			}
		}
	}
}

func (w *Writer) inBurst() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.burstEnds.IsZero() && len(w.pending) > burstSize {
		w.burstEnds = time.Now().Add(burstTime)
		time.AfterFunc(burstTime, w.poke)
	}
	if time.Now().Before(w.burstEnds) {
		return true
	}
	w.burstEnds = time.Time{}
	return false
}

// flush writes a backlog one transaction at a time. What is held goes with the next, for peers and status go by that, and a
// failure costs only what has not been written.
func (w *Writer) flush(ctx context.Context, onlyHeld bool) error {
	var backlog []Op
	if !onlyHeld {
		w.mu.Lock()
		taken := w.pending
		w.pending = map[string]Op{}
		w.mu.Unlock()
		backlog = slices.AppendSeq(make([]Op, 0, len(taken)), maps.Values(taken))
		slices.SortFunc(backlog, func(a, b Op) int { return strings.Compare(a.key, b.key) }) // neighbours share the store's pages
	}
	for more := true; more; more = len(backlog) > 0 {
		var ops []Op
		ops, backlog = w.take(backlog)
		if err := w.commit(ctx, ops); err != nil {
			w.putBack(append(ops, backlog...))
			return err
		}
	}
	return nil
}

// commit tries one wide transaction, until a store refuses that.
func (w *Writer) commit(ctx context.Context, ops []Op) error {
	size := 0
	for _, op := range ops {
		size += len(op.key) + len(op.value)
	}
	if maxTxnOps < len(ops) && len(ops) <= w.width && size <= maxTxnBytes {
		batch := make([]clientv3.Op, len(ops))
		for i, op := range ops {
			batch[i] = op.etcd()
		}
		if _, err := w.store.txn(ctx, nil, batch); !errors.Is(err, rpctypes.ErrTooManyOps) {
			return err
		}
		w.width = maxTxnOps
	}
	_, err := w.store.Commit(ctx, ops...)
	return err
}

// take gives all that is due, and fills a transaction up from the backlog.
func (w *Writer) take(backlog []Op) (ops, rest []Op) {
	w.mu.Lock()
	defer w.mu.Unlock()
	ops = make([]Op, 0, min(len(w.due)+len(backlog), w.width))
	for _, op := range w.due {
		op.lease = w.lease
		ops = append(ops, op)
	}
	clear(w.due)
	for ; len(backlog) > 0 && (len(ops) == 0 || len(ops)%w.width != 0); backlog = backlog[1:] {
		if _, heldSince := w.leased[backlog[0].key]; !heldSince {
			ops = append(ops, backlog[0])
		}
	}
	return ops, backlog
}

// putBack queues writes again, but for those that have been replaced or released meanwhile.
func (w *Writer) putBack(ops []Op) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, op := range ops {
		_, newer := w.pending[op.key]
		if latest, held := w.leased[op.key]; held {
			w.queue(latest)
		} else if !newer && op.lease == clientv3.NoLease {
			w.queue(op)
		}
	}
}
