package store

import (
	"cmp"
	"context"
	"fmt"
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
	// MaxBytes and Retention are the operator's word. Without one the defaults hold.
	MaxBytes  int64         `json:"maxBytes,omitempty"`
	Retention time.Duration `json:"retention,omitempty"`
	// Pruned is the time of the latest entry that has been deleted.
	Pruned time.Time `json:"pruned,omitzero"`

	compat.Unknown
}

// count adds an entry of this size, or with a sign of -1 takes it away.
func (h *head) count(e *record.Entry, size, sign int64) {
	h.Entries += sign
	h.Bytes[shareOf(e)] += sign * size
}

func (h *head) limits() record.Limits {
	return record.Limits{Retention: cmp.Or(h.Retention, record.DefaultLimits.Retention), MaxBytes: cmp.Or(h.MaxBytes, record.DefaultLimits.MaxBytes)}
}

// room is a percentage of a share, in bytes.
func (h *head) room(share int, percent int64) int64 {
	return h.limits().MaxBytes * sharePercent[share] * percent / 100 / 100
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

// An entry may have one recipient or 200, and etcd limits a read only by count. So a scan begins with firstScan entries,
// which is all that most need, and then sizes each read by the one before.
const (
	firstScan, maxScan = 8, 256
	scanBytes          = 256 << 10
)

func nextScan(entries, bytes int) int {
	return max(1, min(2*entries, maxScan, entries*scanBytes/max(bytes, 1)))
}

// scanRecord visits the entries from a name on, with their sizes, for as long as visit asks for more.
func (s *Store) scanRecord(ctx context.Context, from string, until time.Time, visit func(name string, e *record.Entry, size int64) bool) error {
	end := clientv3.GetPrefixRangeEnd(recordEntries)
	if !until.IsZero() {
		end = recordEntries + timeKey(until)
	}
	for from, limit := recordEntries+from, firstScan; from < end; {
		res, err := s.txn(ctx, nil, []clientv3.Op{clientv3.OpGet(from, clientv3.WithRange(end), clientv3.WithLimit(int64(limit)))})
		if err != nil {
			return err
		}
		page, bytes := res.Responses[0].GetResponseRange(), 0
		for _, kv := range page.Kvs {
			from, bytes = string(kv.Key)+"\x00", bytes+len(kv.Value)
			if e := s.parseEntry(kv.Key, kv.Value); e != nil && !visit(strings.TrimPrefix(string(kv.Key), recordEntries), e, sizeOf(e, kv.Value)) {
				return nil
			}
		}
		if !page.More {
			break
		}
		limit = nextScan(len(page.Kvs), bytes)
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
