package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"go.etcd.io/etcd/client/v3/snapshot"
	"go.uber.org/zap"
)

// Snapshot saves the whole store in a file that only its owner can read, and that is replaced whole or not at all.
// It writes nothing to the store, and needs no quorum.
func (s *Store) Snapshot(ctx context.Context, file string) error {
	endpoint, err := s.freshest(ctx)
	if err != nil {
		return err
	}
	// etcd writes here first, and would keep the mode of a file that it finds.
	if err := os.Remove(file + ".part"); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	config := s.config
	config.Endpoints = []string{endpoint}
	if _, err := snapshot.SaveWithVersion(ctx, zap.NewNop(), config, file); err != nil {
		return fmt.Errorf("taking a snapshot of %s: %w", endpoint, err)
	}
	return nil
}

// freshest finds the member with the highest revision: one that is cut off answers too, with old data.
func (s *Store) freshest(ctx context.Context) (endpoint string, err error) {
	var revision int64
	for _, candidate := range s.config.Endpoints {
		statusCtx, cancel := context.WithTimeout(ctx, requestTimeout)
		status, failure := s.etcd.Status(statusCtx, candidate)
		cancel()
		if failure != nil {
			err = failure
		} else if status.Header.Revision > revision {
			endpoint, revision = candidate, status.Header.Revision
		}
	}
	if endpoint == "" {
		return "", fmt.Errorf("no member of the store answers at %v: %w", s.config.Endpoints, err)
	}
	return endpoint, nil
}
