package server

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"go.etcd.io/etcd/client/pkg/v3/types"
	"go.etcd.io/etcd/etcdutl/v3/snapshot"
	"go.etcd.io/etcd/server/v3/lease"
	"go.etcd.io/etcd/server/v3/storage/backend"
	"go.etcd.io/etcd/server/v3/storage/datadir"
	"go.etcd.io/etcd/server/v3/storage/mvcc"
	"go.uber.org/zap"
)

// Restore makes a member's data from a snapshot, less one key. It needs the Dir, Name, Members and Certs that the
// member will start with. It makes all of the data or none.
func Restore(config Config, file, withoutKey string) error {
	// Nothing is listened on.
	if config.Listen = "127.0.0.1:0"; len(config.Members) > 0 {
		config.PeerListen = config.Listen
	}
	settings, err := config.etcd()
	if err != nil {
		return err
	}
	sum, err := checksum(file)
	if err != nil {
		return err
	}
	held, err := lock(config.Dir)
	if err != nil {
		return err
	}
	defer held.Close()
	if _, err := os.Stat(settings.Dir); !errors.Is(err, fs.ErrNotExist) {
		return cmp.Or(err, fmt.Errorf("%s already has a store's data: move it away, or restore into another directory", config.Dir))
	}
	draft := settings.Dir + ".part"
	if err := os.RemoveAll(draft); err != nil {
		return err
	}
	defer os.RemoveAll(draft)
	err = snapshot.NewV3(zap.NewNop()).Restore(snapshot.RestoreConfig{
		SnapshotPath: file, OutputDataDir: draft, Name: settings.Name,
		PeerURLs: types.URLs(settings.AdvertisePeerUrls).StringSlice(), InitialCluster: settings.InitialCluster,
		// Members form a cluster only with those that were restored from the same file.
		InitialClusterToken: hex.EncodeToString(sum),
	})
	if err != nil {
		return fmt.Errorf("restoring %s: %w", file, err)
	}
	if err := deleteKey(draft, withoutKey); err != nil {
		return err
	}
	return os.Rename(draft, settings.Dir)
}

var errDamaged = errors.New("is damaged, or is not a snapshot: its checksum does not match")

// checksum verifies the SHA-256 that a snapshot ends with, and returns it.
func checksum(file string) ([]byte, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	hash := sha256.New()
	if _, err := io.CopyN(hash, f, max(0, info.Size()-sha256.Size)); err != nil {
		return nil, err
	}
	sum, err := io.ReadAll(io.LimitReader(f, sha256.Size))
	if err == nil && !bytes.Equal(sum, hash.Sum(nil)) {
		err = fmt.Errorf("%s %w", file, errDamaged)
	}
	return sum, err
}

// deleteKey changes the data of a member that is not running. Every member makes the same revision of it.
func deleteKey(dir, key string) error {
	db := backend.NewDefaultBackend(zap.NewNop(), datadir.ToBackendFileName(dir))
	keys := mvcc.NewStore(zap.NewNop(), db, &lease.FakeLessor{}, mvcc.StoreConfig{})
	keys.DeleteRange([]byte(key), nil)
	keys.Commit()
	return errors.Join(keys.Close(), db.Close())
}
