package store

import (
	"context"
	"maps"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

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

// RecordKeptSince gives the time before which entries may have been pruned, for their age or for room.
func (s *Store) RecordKeptSince(ctx context.Context, now time.Time) (time.Time, error) {
	h, _, _, err := s.readHead(ctx)
	if since := now.Add(-h.limits().Retention); since.After(h.Pruned) {
		return since, err
	}
	return h.Pruned, err
}

// OpenRaises gives the raises whose records have ended, as ended says, but whose cancels the record lacks. A restored
// snapshot has such. Where there are none it reads only keys.
func (s *Store) OpenRaises(ctx context.Context, ended func(record string) bool) (raises []record.Entry, err error) {
	open := map[string]bool{}
	if err := s.scanIDs(ctx, record.Raised, func(id string) { open[id] = true }); err != nil {
		return nil, err
	}
	if err := s.scanIDs(ctx, record.Cancelled, func(id string) { delete(open, id) }); err != nil {
		return nil, err
	}
	if maps.DeleteFunc(open, func(id string, _ bool) bool { return !ended(id) }); len(open) == 0 {
		return nil, nil
	}
	err = s.scanRecord(ctx, "", time.Time{}, func(_ string, e *record.Entry, _ int64) bool {
		if e.Event == record.Raised && open[e.Record] {
			raises = append(raises, *e)
		}
		return len(raises) < len(open)
	})
	return raises, err
}

// idsAtOnce bounds one read of IDs.
const idsAtOnce = 5000

// scanIDs visits the records that have an entry of this event, which must be one that a record has only once.
func (s *Store) scanIDs(ctx context.Context, event record.Event, visit func(record string)) error {
	under := recordIDs + string(event) + "/"
	for from, more := under, true; more; {
		res, err := s.txn(ctx, nil, []clientv3.Op{
			clientv3.OpGet(from, clientv3.WithRange(clientv3.GetPrefixRangeEnd(under)), clientv3.WithKeysOnly(), clientv3.WithLimit(idsAtOnce)),
		})
		if err != nil {
			return err
		}
		page := res.Responses[0].GetResponseRange()
		for _, kv := range page.Kvs {
			from = string(kv.Key) + "\x00"
			visit(strings.TrimPrefix(string(kv.Key), under))
		}
		more = page.More
	}
	return nil
}
