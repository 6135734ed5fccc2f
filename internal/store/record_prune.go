package store

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

const (
	// pruneToPercent of each share is what pruning leaves. The rest is for what comes until the next time.
	pruneToPercent = 80
	// quotaParts is how many records would fit the store's quota. What is deleted takes room until it is compacted.
	quotaParts = 8
)

// RecordUse is how much the record holds.
type RecordUse struct {
	Entries, Bytes int64
	// MaxBytes is the limit in force, which is less than was asked for in a store with a small quota.
	MaxBytes int64
	Oldest   time.Time // zero without entries
}

// PruneRecord sets the limit that all writers keep to. It deletes the entries that have outlived their retention,
// and the oldest of each share that is nearly full, but none that names a record which stands.
// With zero limits it goes by the last that it was given.
func (s *Store) PruneRecord(ctx context.Context, limits record.Limits, standing record.Standing, now time.Time) (RecordUse, error) {
	h, err := s.limitRecord(ctx, limits)
	if err != nil {
		return RecordUse{}, err
	}
	crowded := func(share int) bool { return h.Bytes[share] > h.room(share, pruneToPercent) }
	var batch []stale
	var failed error
	err = s.scanRecord(ctx, "", time.Time{}, func(name string, e *record.Entry, size int64) bool {
		old := now.Sub(e.Time) > h.limits().Retention
		if old && !standing.Covers(e) || crowded(shareOf(e)) && !standing.Names(e) {
			h.count(e, size, -1)
			if batch = append(batch, stale{name, e, size}); len(batch) == entriesPerTxn {
				failed, batch = s.deleteEntries(ctx, batch), nil
			}
		}
		return failed == nil && (old || slices.ContainsFunc([]int{emergencyShare, denialShare, unverifiedShare}, crowded))
	})
	if err == nil {
		err = failed
	}
	if err == nil {
		err = s.deleteEntries(ctx, batch)
	}
	if err != nil {
		return RecordUse{}, err
	}
	return s.recordUse(ctx)
}

func (s *Store) recordUse(ctx context.Context) (RecordUse, error) {
	h, _, res, err := s.readHead(ctx, clientv3.OpGet(recordEntries, clientv3.WithPrefix(), clientv3.WithKeysOnly(), clientv3.WithLimit(1)))
	if err != nil {
		return RecordUse{}, err
	}
	use := RecordUse{Entries: h.Entries, MaxBytes: h.MaxBytes}
	for _, bytes := range h.Bytes {
		use.Bytes += bytes
	}
	for _, kv := range res.Responses[0].GetResponseRange().Kvs {
		at, _, _ := strings.Cut(strings.TrimPrefix(string(kv.Key), recordEntries), "/")
		use.Oldest, _ = time.Parse(keyTime, at) // timeKey wrote it
	}
	return use, nil
}

func (s *Store) limitRecord(ctx context.Context, limits record.Limits) (head, error) {
	quota, err := s.quota(ctx)
	if err != nil {
		return head{}, err
	}
	for {
		h, unchanged, _, err := s.readHead(ctx)
		want := cmp.Or(limits, h.limits())
		if quota > 0 {
			want.MaxBytes = min(want.MaxBytes, quota/quotaParts)
		}
		if err != nil || h.MaxBytes == want.MaxBytes && h.Retention == want.Retention {
			return h, err
		}
		h.MaxBytes, h.Retention = want.MaxBytes, want.Retention
		if done, err := s.writeHead(ctx, h, unchanged, nil); done || err != nil {
			return h, err
		}
	}
}

// quota is that of the first member to answer, or 0 if it does not say, as an etcd before 3.6 does not. Silence is an
// error, or the limit would rise whenever the store is slow.
func (s *Store) quota(ctx context.Context) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	member, err := pb.NewMaintenanceClient(s.etcd.ActiveConnection()).Status(ctx, &pb.StatusRequest{})
	if code := status.Code(err); code == codes.Unavailable || code == codes.DeadlineExceeded || code == codes.Canceled {
		return 0, err
	}
	return member.GetDbSizeQuota(), nil
}

// stale is an entry that is to be deleted.
type stale struct {
	name  string
	entry *record.Entry
	size  int64
}

// deleteEntries takes from the head only what is still there, since an operator that is being replaced may prune too.
func (s *Store) deleteEntries(ctx context.Context, batch []stale) error {
	reads := make([]clientv3.Op, len(batch))
	for i, old := range batch {
		reads[i] = clientv3.OpGet(recordEntries+old.name, clientv3.WithCountOnly())
	}
	for len(batch) > 0 {
		h, unchanged, there, err := s.readHead(ctx, reads...)
		if err != nil {
			return err
		}
		var deletes []clientv3.Op
		for i, old := range batch {
			if there.Responses[i].GetResponseRange().Count > 0 {
				h.count(old.entry, old.size, -1)
				if old.entry.Time.After(h.Pruned) {
					h.Pruned = old.entry.Time
				}
				_, number, _ := strings.Cut(old.name, "/")
				deletes = append(deletes, clientv3.OpDelete(recordEntries+old.name), clientv3.OpDelete(recordOrder+number), clientv3.OpDelete(recordIDs+old.entry.ID))
			}
		}
		if done, err := s.writeHead(ctx, h, unchanged, deletes); done || err != nil {
			return err
		}
	}
	return nil
}
