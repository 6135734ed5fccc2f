package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// An entry of the record has three keys, which come and go in one transaction with a change of the head.
const (
	recordHead    = prefix + "record/head"
	recordEntries = prefix + "record/entries/" // TIME/NUMBER: the entry
	recordOrder   = prefix + "record/order/"   // NUMBER: TIME
	recordIDs     = prefix + "record/ids/"     // ID: nothing

	entriesPerTxn = (maxTxnOps - 1) / 3
	// entryOverhead is about what etcd needs for three keys, beyond the entry and its ID.
	entryOverhead = 320
	// keyTime sorts as time does.
	keyTime = "20060102T150405.000000000Z"
)

// head numbers the entries and adds up their sizes, so that the limit holds for any number of writers, with or without
// an operator.
type head struct {
	Last    uint64 `json:"last"`
	Entries int64  `json:"entries"`
	Bytes   int64  `json:"bytes"`
	// Cheap is the part of Bytes that a radio can cause without any right.
	Cheap int64 `json:"cheap"`
	// Limits are the operator's word. Without one the defaults hold.
	Limits record.Limits `json:"limits,omitzero"`

	compat.Unknown
}

// count adds an entry of this size, or with a sign of -1 takes it away.
func (h *head) count(e *record.Entry, size, sign int64) {
	h.Entries += sign
	h.Bytes += sign * size
	if cheap(e) {
		h.Cheap += sign * size
	}
}

func cheap(e *record.Entry) bool { return e.Event == record.Denied || e.Unverified }

func (h *head) limits() record.Limits {
	if h.Limits == (record.Limits{}) {
		return record.DefaultLimits
	}
	return h.Limits
}

// fits keeps the last tenth for raises and cancels, and gives what is cheap a quarter at most.
func (h *head) fits(e *record.Entry, size int64) bool {
	limit := h.limits().MaxBytes
	if cheap(e) && h.Cheap+size > limit/4 {
		return false
	}
	if cheap(e) || e.Event != record.Raised && e.Event != record.Cancelled {
		limit -= limit / 10
	}
	return h.Bytes+size <= limit
}

func sizeOf(e *record.Entry, value []byte) int64 {
	return int64(len(value) + len(e.ID) + entryOverhead)
}

func numberKey(n uint64) string  { return fmt.Sprintf("%016x", n) }
func timeKey(t time.Time) string { return t.UTC().Format(keyTime) }

// readHead also makes other reads, at the same revision. It gives the condition under which the record is unchanged.
func (s *Store) readHead(ctx context.Context, also ...clientv3.Op) (h head, unchanged []clientv3.Cmp, res *clientv3.TxnResponse, err error) {
	if res, err = s.txn(ctx, nil, append(also, clientv3.OpGet(recordHead))); err != nil {
		return h, nil, nil, err
	}
	var revision int64
	for _, kv := range res.Responses[len(also)].GetResponseRange().Kvs {
		if err := compat.Unmarshal(kv.Value, &h); err != nil {
			return h, nil, nil, fmt.Errorf("%s cannot be read: %w", kv.Key, err)
		}
		revision = kv.ModRevision
	}
	return h, []clientv3.Cmp{clientv3.Compare(clientv3.ModRevision(recordHead), "=", revision)}, res, nil
}

// AppendRecord adds entries in order, but for those whose ID the store has. It gives those for which the record has
// no room. After an error any number may have been written, and writing them again does no harm.
func (s *Store) AppendRecord(ctx context.Context, entries ...record.Entry) (refused []record.Entry, err error) {
	for len(entries) > 0 {
		taken, full, err := s.appendSome(ctx, entries[:min(len(entries), entriesPerTxn)])
		if err != nil {
			return refused, err
		}
		entries, refused = entries[taken:], append(refused, full...)
	}
	return refused, nil
}

// appendSome takes none if another writer came between its read and its write.
func (s *Store) appendSome(ctx context.Context, entries []record.Entry) (taken int, refused []record.Entry, err error) {
	reads := make([]clientv3.Op, len(entries))
	for i := range entries {
		reads[i] = clientv3.OpGet(recordIDs+entries[i].ID, clientv3.WithCountOnly())
	}
	h, unchanged, known, err := s.readHead(ctx, reads...)
	if err != nil {
		return 0, nil, err
	}
	var writes []clientv3.Op
	written := map[string]bool{}
	for before := h.Bytes; taken < len(entries) && h.Bytes-before < maxTxnBytes/2; taken++ {
		e := &entries[taken]
		if known.Responses[taken].GetResponseRange().Count > 0 || written[e.ID] {
			continue
		}
		value := compat.Marshal(e)
		if !h.fits(e, sizeOf(e, value)) {
			refused = append(refused, *e)
			continue
		}
		h.count(e, sizeOf(e, value), 1)
		h.Last++
		written[e.ID] = true
		writes = append(writes, clientv3.OpPut(recordEntries+timeKey(e.Time)+"/"+numberKey(h.Last), string(value)),
			clientv3.OpPut(recordOrder+numberKey(h.Last), timeKey(e.Time)), clientv3.OpPut(recordIDs+e.ID, ""))
	}
	if len(writes) > 0 {
		res, err := s.txn(ctx, unchanged, append(writes, clientv3.OpPut(recordHead, string(compat.Marshal(h)))))
		if err != nil || !res.Succeeded {
			return 0, nil, err
		}
	}
	return taken, refused, nil
}

// RecordQuery selects entries of the record.
type RecordQuery struct {
	// Since is inclusive and Until exclusive. Either may be zero.
	Since, Until time.Time
	// Namespace, unless empty, must be among an entry's, and Match, unless nil, must hold for it.
	Namespace string
	Match     func(*record.Entry) bool
	// Limit is the most entries to give; zero is 500.
	Limit int
	// Continue is from the page before.
	Continue string
}

// RecordPage is a part of the record, oldest first.
type RecordPage struct {
	Entries []record.Entry
	// Continue is empty after the last page. That one may have no entries.
	Continue string
}

// recordPage bounds what is read at once. The largest entries have some 50 KiB.
const recordPage = 500

// ReadRecord gives a page of entries by their time. It holds one page in memory, however many it passes over.
func (s *Store) ReadRecord(ctx context.Context, q RecordQuery) (page RecordPage, err error) {
	if q.Limit <= 0 {
		q.Limit = recordPage
	}
	err = s.scanRecord(ctx, max(timeKey(q.Since), q.Continue), q.Until, func(name string, e *record.Entry, _ int64) bool {
		if (q.Namespace != "" && !slices.Contains(e.Namespaces(), q.Namespace)) || (q.Match != nil && !q.Match(e)) {
			return true
		}
		if len(page.Entries) == q.Limit {
			page.Continue = name
			return false
		}
		page.Entries = append(page.Entries, *e)
		return true
	})
	return page, err
}

// scanRecord visits the entries from a name on, with their sizes, for as long as visit asks for more.
func (s *Store) scanRecord(ctx context.Context, from string, until time.Time, visit func(name string, e *record.Entry, size int64) bool) error {
	end := clientv3.GetPrefixRangeEnd(recordEntries)
	if !until.IsZero() {
		end = recordEntries + timeKey(until)
	}
	for from = recordEntries + from; from < end; {
		res, err := s.txn(ctx, nil, []clientv3.Op{clientv3.OpGet(from, clientv3.WithRange(end), clientv3.WithLimit(recordPage))})
		if err != nil {
			return err
		}
		page := res.Responses[0].GetResponseRange()
		for _, kv := range page.Kvs {
			from = string(kv.Key) + "\x00"
			if e := s.parseEntry(kv.Key, kv.Value); e != nil && !visit(strings.TrimPrefix(string(kv.Key), recordEntries), e, sizeOf(e, kv.Value)) {
				return nil
			}
		}
		if !page.More {
			break
		}
	}
	return nil
}

// parseEntry gives nil for a value that does not parse, so that one bad key does not hide the rest.
func (s *Store) parseEntry(key, value []byte) *record.Entry {
	e := new(record.Entry)
	if err := compat.Unmarshal(value, e); err != nil {
		s.log.Error("skipping a value that cannot be read", "key", string(key), "error", err)
		return nil
	}
	return e
}
