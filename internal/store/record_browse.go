package store

import (
	"context"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// BrowseRecord offers visit the entries of a time in order, with their sizes, until it declines one. It gives what to
// pass as from to go on with that entry, or "" at the end. The caller thus bounds the work, whatever it is looking for.
func (s *Store) BrowseRecord(ctx context.Context, since, until time.Time, from string, visit func(e *record.Entry, size int64) (taken bool)) (next string, err error) {
	err = s.scanRecord(ctx, max(timeKey(since), from), until, func(name string, e *record.Entry, size int64) bool {
		if !visit(e, size) {
			next = name
		}
		return next == ""
	})
	return next, err
}

// RecordPruned gives the time of the latest entry that has been pruned, or zero.
func (s *Store) RecordPruned(ctx context.Context) (time.Time, error) {
	h, _, _, err := s.readHead(ctx)
	return h.Pruned, err
}
