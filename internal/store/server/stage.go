package server

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"
)

const (
	// stagedFile is a snapshot that waits in a member's directory for its next start.
	stagedFile = "restore.db"
	// replacedDir is the data that a staged snapshot took the place of.
	replacedDir = "before-restore"
	// StagedFor is how long a staged snapshot counts. A member that restored a forgotten one alone could not rejoin.
	StagedFor = time.Hour
)

// Stage leaves a snapshot for RestoreStaged in the directory of a member, which may be running. It is how a snapshot
// gets onto a volume that only the member's own container mounts.
func Stage(dir string, snapshot io.Reader) error {
	if _, err := os.Stat(filepath.Join(dir, lockFile)); err != nil {
		return fmt.Errorf("%s is not the directory of a store: %w", dir, err)
	}
	draft, err := os.CreateTemp(dir, stagedFile+".part")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = io.Copy(draft, snapshot)
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if _, err := checksum(draft.Name()); errors.Is(err, errDamaged) {
		return fmt.Errorf("the input %w", errDamaged)
	} else if err != nil {
		return err
	}
	return os.Rename(draft.Name(), filepath.Join(dir, stagedFile))
}

// Unstage withdraws what Stage left, if anything.
func Unstage(dir string) error {
	if err := os.Remove(filepath.Join(dir, stagedFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// RestoreStaged is Restore with the snapshot that Stage left, if there is one. It sets the member's data aside first.
func RestoreStaged(config Config, withoutKey string) (restored bool, err error) {
	staged := filepath.Join(config.Dir, stagedFile)
	if file, err := os.Stat(staged); errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err == nil && time.Since(file.ModTime()) > StagedFor {
		slog.Warn("dropping a snapshot that was staged too long ago", "staged", file.ModTime(), "limit", StagedFor)
		return false, Unstage(config.Dir)
	}
	if err := setAside(config); err != nil {
		return false, err
	}
	if err := Restore(config, staged, withoutKey); err != nil {
		return false, err
	}
	return true, os.Remove(staged)
}

func setAside(config Config) error {
	settings, err := config.etcd()
	if err != nil {
		return err
	}
	held, err := lock(config.Dir)
	if err != nil {
		return err
	}
	defer held.Close()
	if _, err := os.Stat(settings.Dir); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	aside := filepath.Join(config.Dir, replacedDir)
	if err := os.RemoveAll(aside); err != nil {
		return err
	}
	return os.Rename(settings.Dir, aside)
}
