package store

import (
	"cmp"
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
	recordIDs     = prefix + "record/ids/"     // ID: its first writer

	entriesPerTxn = (maxTxnOps - 1) / 3
	// entryOverhead is about what etcd needs for three keys, beyond the entry and its ID.
	entryOverhead = 320
	// keyTime sorts as time does.
	keyTime = "20060102T150405.000000000Z"
)

// The record's room is in fixed shares, so that what anybody can cause without a right pushes out only its like.
const (
	emergencyShare = iota
	denialShare
	unverifiedShare
	shares
)

var sharePercent = [shares]int64{emergencyShare: 80, denialShare: 10, unverifiedShare: 10}

func shareOf(e *record.Entry) int {
	switch {
	case e.Event == record.Denied:
		return denialShare
	case e.Unverified:
		return unverifiedShare
	}
	return emergencyShare
}

// head numbers the entries and adds up their sizes, so that the limit holds for any number of writers, with or without
// an operator.
type head struct {
	Last    uint64        `json:"last"`
	Entries int64         `json:"entries"`
	Bytes   [shares]int64 `json:"shares"`
	// MaxBytes is the operator's word. Without one the default holds.
	MaxBytes int64 `json:"maxBytes,omitempty"`
	// Pruned is the time of the latest entry that has been deleted.
	Pruned time.Time `json:"pruned,omitzero"`

	compat.Unknown
}

// count adds an entry of this size, or with a sign of -1 takes it away.
func (h *head) count(e *record.Entry, size, sign int64) {
	h.Entries += sign
	h.Bytes[shareOf(e)] += sign * size
}

// room is a percentage of a share, in bytes.
func (h *head) room(share int, percent int64) int64 {
	return cmp.Or(h.MaxBytes, record.DefaultLimits.MaxBytes) * sharePercent[share] * percent / 100 / 100
}

// fits keeps the last tenth of the emergencies' share for raises and cancels.
func (h *head) fits(e *record.Entry, size int64) bool {
	share, percent := shareOf(e), int64(100)
	if share == emergencyShare && !e.Vital() {
		percent = 90
	}
	return h.Bytes[share]+size <= h.room(share, percent)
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

// Fate is what became of an entry that was offered to the record.
type Fate uint8

// The fates.
const (
	// Taken says that the store has it from this writer, perhaps from an attempt that seemed to fail.
	Taken Fate = iota
	// Known says that another writer was first.
	Known
	// NoRoom says that its share of the record is full.
	NoRoom
)

// OfferRecord adds entries in order, but for those whose ID the store has, and gives the fate of each. After an error
// it gives those of the first few; offering the rest again does no harm.
func (s *Store) OfferRecord(ctx context.Context, writer string, entries []record.Entry) (fates []Fate, err error) {
	for len(fates) < len(entries) {
		some, err := s.offerSome(ctx, writer, entries[len(fates):min(len(entries), len(fates)+entriesPerTxn)])
		if err != nil {
			return fates, err
		}
		fates = append(fates, some...)
	}
	return fates, nil
}

// AppendRecord is OfferRecord for a writer that asks only for which entries there was no room.
func (s *Store) AppendRecord(ctx context.Context, entries ...record.Entry) (refused []record.Entry, err error) {
	fates, err := s.OfferRecord(ctx, "", entries)
	for i, fate := range fates {
		if fate == NoRoom {
			refused = append(refused, entries[i])
		}
	}
	return refused, err
}

// offerSome gives no fates if another writer came between its read and its write.
func (s *Store) offerSome(ctx context.Context, writer string, entries []record.Entry) (fates []Fate, err error) {
	reads := make([]clientv3.Op, len(entries))
	for i := range entries {
		reads[i] = clientv3.OpGet(recordIDs + entries[i].ID)
	}
	h, unchanged, known, err := s.readHead(ctx, reads...)
	if err != nil {
		return nil, err
	}
	var writes []clientv3.Op
	written := map[string]bool{}
	for i, bytes := 0, 0; i < len(entries) && bytes < maxTxnBytes/2; i++ {
		e, first := &entries[i], known.Responses[i].GetResponseRange().Kvs
		switch value := compat.Marshal(e); {
		case len(first) > 0 && string(first[0].Value) == writer:
			fates = append(fates, Taken)
		case len(first) > 0 || written[e.ID]:
			fates = append(fates, Known)
		case !h.fits(e, sizeOf(e, value)):
			fates = append(fates, NoRoom)
		default:
			h.count(e, sizeOf(e, value), 1)
			h.Last++
			fates, written[e.ID], bytes = append(fates, Taken), true, bytes+len(value)
			writes = append(writes, clientv3.OpPut(recordEntries+timeKey(e.Time)+"/"+numberKey(h.Last), string(value)),
				clientv3.OpPut(recordOrder+numberKey(h.Last), timeKey(e.Time)), clientv3.OpPut(recordIDs+e.ID, writer))
		}
	}
	if len(writes) > 0 {
		if done, err := s.writeHead(ctx, h, unchanged, writes); !done {
			return nil, err
		}
	}
	return fates, nil
}

// writeHead reports false if the record has changed since the head was read.
func (s *Store) writeHead(ctx context.Context, h head, unchanged []clientv3.Cmp, with []clientv3.Op) (bool, error) {
	res, err := s.txn(ctx, unchanged, append(with, clientv3.OpPut(recordHead, string(compat.Marshal(h)))))
	return err == nil && res.Succeeded, err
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

// recordPage bounds what is read at once. An entry has at most 200 recipients.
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
