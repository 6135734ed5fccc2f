package store

import (
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
)

func TestALateWriteOfARegroupIsPutRight(t *testing.T) {
	s := format1(t).open(t)
	var pieces RegroupPieces
	// settle has a pod with this book write what the store lacks, and gives what the store then holds.
	settle := func(book *regroup.Book) regroup.Delta {
		all, err := s.Regroups.List(t.Context())
		must(t, err)
		book.Merge(pieces.Take(all).Snapshot())
		_, err = s.Commit(t.Context(), s.RegroupWrites(pieces, book)...)
		must(t, err)
		all, err = s.Regroups.List(t.Context())
		must(t, err)
		stored := pieces.Take(all).Snapshot()
		if more := s.RegroupWrites(pieces, book); len(more) > 0 || len(pieces) != 2 {
			t.Fatalf("the store has %v, and %d writes are still due", pieces, len(more))
		}
		return stored
	}
	orders := []regroup.Order{{Number: emergency.ID{Pod: "a", N: 1}}, {Number: emergency.ID{Pod: "a", N: 2}}, {Number: emergency.ID{Pod: "a", N: 3}}}
	awake, asleep := regroup.NewBook(), regroup.NewBook()
	asleep.Merge(regroup.Delta{Orders: orders, Ended: emergency.Ranges{"a": {{1, 1}}}})
	awake.Merge(regroup.Delta{Orders: orders, Ended: emergency.Ranges{"a": {{1, 2}}}})
	late := s.RegroupWrites(RegroupPieces{}, asleep)
	settle(awake)
	_, err := s.Commit(t.Context(), late...)
	must(t, err)
	if stored := settle(awake); len(stored.Orders) != 1 || stored.Orders[0].Number.N != 3 {
		t.Errorf("the store holds %+v", stored)
	}
}
