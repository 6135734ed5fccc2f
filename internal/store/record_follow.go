package store

import (
	"context"
	"strconv"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// RecordPosition is a place in the order in which a store took the record's entries. It is no revision, so it outlasts
// compaction. The zero value is before the first entry, as is a position in a store that has since been wiped or restored.
type RecordPosition struct {
	Store  string `json:"store"`
	Number uint64 `json:"number"`
}

// Recorded is an entry with the position from which to go on after it.
type Recorded struct {
	record.Entry
	Position RecordPosition
}

// RecordBefore gives the last number that is before every entry of the time from since until now. With no such entry
// that is the record's end.
func (s *Store) RecordBefore(ctx context.Context, since, now time.Time) (uint64, error) {
	h, _, _, err := s.readHead(ctx)
	if err != nil {
		return 0, err
	}
	before := h.Last
	err = s.scanRecord(ctx, timeKey(since), now, func(name string, _ *record.Entry, _ int64) bool {
		_, key, _ := strings.Cut(name, "/")
		number, _ := strconv.ParseUint(key, 16, 64) // numberKey wrote it
		before = min(before, number-1)
		return true
	})
	return before, err
}

// recordAfter gives the next entries, up to about a hundred. What has been pruned leaves a gap in the numbers.
func (s *Store) recordAfter(ctx context.Context, after RecordPosition) (entries []Recorded, identity string, revision int64, err error) {
	if identity, revision, err = s.identify(ctx); err != nil {
		return nil, "", 0, err
	}
	if identity != after.Store {
		after.Number = 0
	}
	res, err := s.txn(ctx, nil, []clientv3.Op{clientv3.OpGet(recordOrder+numberKey(after.Number+1),
		clientv3.WithRange(clientv3.GetPrefixRangeEnd(recordOrder)), clientv3.WithLimit(maxTxnOps))})
	if err != nil {
		return nil, "", 0, err
	}
	order := res.Responses[0].GetResponseRange().Kvs
	if len(order) == 0 {
		return nil, identity, revision, nil
	}
	reads := make([]clientv3.Op, len(order))
	for i, kv := range order {
		reads[i] = clientv3.OpGet(recordEntries+string(kv.Value)+"/"+strings.TrimPrefix(string(kv.Key), recordOrder), clientv3.WithRev(res.Header.Revision))
	}
	if res, err = s.txn(ctx, nil, reads); err != nil {
		return nil, "", 0, err
	}
	for i, read := range res.Responses {
		number, _ := strconv.ParseUint(strings.TrimPrefix(string(order[i].Key), recordOrder), 16, 64) // numberKey wrote it
		for _, kv := range read.GetResponseRange().Kvs {
			if e := s.parseEntry(kv.Key, kv.Value); e != nil {
				entries = append(entries, Recorded{*e, RecordPosition{identity, number}})
			}
		}
	}
	return entries, identity, revision, nil
}

// FollowRecord calls apply with all entries after a position and then with each new one, through any outage, until ctx
// ends. They are in the order in which the store took them, so a raise is before its deliveries and its cancel. A call
// with none says that there are no more for now. It reads on only when apply returns, so that may take as long as it needs.
func (s *Store) FollowRecord(ctx context.Context, after RecordPosition, apply func([]Recorded)) {
	for ctx.Err() == nil {
		entries, identity, revision, err := s.recordAfter(ctx, after)
		switch {
		case err != nil:
			pause(ctx)
		case len(entries) > 0:
			after = entries[len(entries)-1].Position
			apply(entries)
		default:
			apply(nil)
			s.awaitRecord(ctx, identity, revision)
		}
	}
}

// awaitRecord returns when the record may have changed since a revision.
func (s *Store) awaitRecord(ctx context.Context, identity string, revision int64) {
	watching, stop := context.WithCancel(ctx)
	defer stop()
	_ = Table[head]{s, recordHead}.watch(watching, identity, revision, func(Update[head]) { stop() }) // whatever ends it, the caller reads again
	if watching.Err() == nil {
		pause(ctx)
	}
}
