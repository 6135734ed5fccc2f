package store

import (
	"context"
	"errors"
	"fmt"

	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// format is the one format that this release reads and writes.
	format = "1"
	// formatKey is outside every format's prefix, so that each release finds it.
	formatKey = "/mcptt/format"
)

// ErrFormat is the error of every request to a store of another format.
var ErrFormat = errors.New("refusing the store")

// txn is the only way in which keys are written. The format is a condition of each transaction, so that none can slip
// in behind a conversion.
func (s *Store) txn(ctx context.Context, conditions []clientv3.Cmp, ops []clientv3.Op) (*clientv3.TxnResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	conditions = append([]clientv3.Cmp{clientv3.Compare(clientv3.Value(formatKey), "=", format)}, conditions...)
	for {
		res, err := s.etcd.Txn(ctx).If(conditions...).Then(ops...).Else(clientv3.OpGet(formatKey)).Commit()
		if err != nil {
			return nil, fmt.Errorf("the store: %w", err)
		}
		if res.Succeeded {
			return res, s.accept(format)
		}
		if marker := res.Responses[0].GetResponseRange().Kvs; len(marker) > 0 {
			return res, s.accept(string(marker[0].Value))
		}
		// A store without a marker is empty, or has format 1.
		unmarked := clientv3.Compare(clientv3.CreateRevision(formatKey), "=", 0)
		if _, err := s.etcd.Txn(ctx).If(unmarked).Then(clientv3.OpPut(formatKey, format)).Commit(); err != nil {
			return nil, fmt.Errorf("the store: %w", err)
		}
	}
}

// accept logs a refusal itself, once, for its callers take any error for an outage and try again.
func (s *Store) accept(found string) error {
	if found == format {
		s.refused.Store(false)
		return nil
	}
	err := fmt.Errorf("%w: it has format %.20q, and this release knows only format %q; run a newer release, or restore a snapshot",
		ErrFormat, found, format)
	if !s.refused.Swap(true) {
		s.log.Error("the store is left untouched", "error", err)
	}
	return err
}

// checkFormat goes before a request that can have no condition.
func (s *Store) checkFormat(ctx context.Context) error {
	_, err := s.txn(ctx, nil, nil)
	return err
}
