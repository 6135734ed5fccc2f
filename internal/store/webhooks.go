package store

import (
	"context"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// Bookmark is how far a webhook has got, in the numbers of RecordPosition. It names no store: it is saved and restored
// together with the record that it points into.
type Bookmark struct {
	// Done is the last number up to which nothing is left to send.
	Done uint64 `json:"done"`
	// Ahead has the last number that was sent of each stream that has got further.
	Ahead map[string]uint64 `json:"ahead,omitempty"`
	// Lost counts the entries that were pruned while they waited.
	Lost int `json:"lost,omitempty"`

	compat.Unknown
}

// Bookmarks are kept by the operator, under the webhooks' names.
func (s *Store) Bookmarks() Table[Bookmark] { return Table[Bookmark]{s, prefix + "webhooks/"} }

// CommitTo writes one transaction, unless the store has another identity by now.
func (s *Store) CommitTo(ctx context.Context, identity string, ops ...Op) error {
	writes := make([]clientv3.Op, len(ops))
	for i, op := range ops {
		writes[i] = op.etcd()
	}
	res, err := s.txn(ctx, []clientv3.Cmp{clientv3.Compare(clientv3.Value(IdentityKey), "=", identity)}, writes)
	if err == nil && !res.Succeeded {
		return errReplaced
	}
	return err
}

// RecordAt gives the entry at a position, or nil if it has been pruned.
func (s *Store) RecordAt(ctx context.Context, at RecordPosition) (*record.Entry, error) {
	res, err := s.txn(ctx, []clientv3.Cmp{clientv3.Compare(clientv3.Value(IdentityKey), "=", at.Store)},
		[]clientv3.Op{clientv3.OpGet(recordOrder + numberKey(at.Number))})
	if err != nil {
		return nil, err
	}
	if !res.Succeeded {
		return nil, errReplaced
	}
	for _, order := range res.Responses[0].GetResponseRange().Kvs {
		key := recordEntries + string(order.Value) + "/" + numberKey(at.Number)
		if res, err = s.txn(ctx, nil, []clientv3.Op{clientv3.OpGet(key, clientv3.WithRev(res.Header.Revision))}); err != nil {
			return nil, err
		}
		for _, kv := range res.Responses[0].GetResponseRange().Kvs {
			return s.parseEntry(kv.Key, kv.Value), nil
		}
	}
	return nil, nil
}
