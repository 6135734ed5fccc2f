package store

import (
	"fmt"
	"testing"
)

func TestABacklogGoesInWideTransactionsUnlessTheStoreRefusesThem(t *testing.T) {
	const writes = 2 * wideTxnOps
	s := open(t)
	for width, want := range map[int]int{wideTxnOps: 2, wideTxnOps + maxTxnOps: writes / maxTxnOps} {
		w := s.NewWriter()
		w.width = width
		for n := range writes {
			w.Write(s.Calls.Put(fmt.Sprint(n), &Call{Participants: width}))
		}
		if err := w.flush(t.Context(), false); err != nil {
			t.Fatal(err)
		}
		all, err := s.Calls.List(t.Context())
		revisions, written := map[int64]bool{}, 0
		for _, entry := range all.Entries {
			if revisions[entry.Revision] = true; entry.Value.Participants == width {
				written++
			}
		}
		if err != nil || written != writes || len(revisions) != want {
			t.Errorf("at a width of %d, %d entries were written in %d transactions, want %d in %d: %v", width, written, len(revisions), writes, want, err)
		}
	}
}

func TestWhatIsHeldGoesBeforeABacklogAndOverItsOlderWrite(t *testing.T) {
	s := &Store{Calls: Table[Call]{prefix: "calls/"}}
	w := s.NewWriter()
	backlog := []Op{s.Calls.Put("held", nil)}
	for n := range wideTxnOps {
		backlog = append(backlog, s.Calls.Put(fmt.Sprint(n), &Call{}))
	}
	w.Hold(s.Calls.Put("held", &Call{}))
	ops, rest := w.take(backlog)
	if len(ops) != wideTxnOps || len(rest) != 1 || ops[0].key != "calls/held" || ops[0].value == nil || ops[1].key != "calls/0" {
		t.Errorf("%d writes go first, from %q and %q, and %d are left", len(ops), ops[0].key, ops[1].key, len(rest))
	}
}
