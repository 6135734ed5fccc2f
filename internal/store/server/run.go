package server

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// lookEvery is the pause between looks at the authorities.
	lookEvery = 500 * time.Millisecond
	// turnLength keeps members that get new authorities at one moment from reopening together, and losing the quorum.
	turnLength = 3 * time.Second
)

// Member keeps a member running through changes of its certificates.
type Member struct {
	Config  Config
	serving atomic.Pointer[Server]
}

// Run serves until ctx ends or the member fails. etcd reads its own certificate at each handshake but its authorities
// only once, so it is closed and opened again when they change.
func (m *Member) Run(ctx context.Context) error {
	log := cmp.Or(m.Config.Log, slog.New(slog.DiscardHandler))
	for {
		term, end := context.WithCancel(ctx)
		if m.Config.Certs != "" {
			trusted := m.Config.authorities()
			go func() {
				m.Config.awaitOtherAuthorities(term, trusted)
				end()
			}()
		}
		err := m.serve(term, log)
		end()
		if err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		default:
			log.Info("the certificate authorities have changed; reopening the store")
		}
	}
}

func (m *Member) serve(ctx context.Context, log *slog.Logger) error {
	s, err := Start(ctx, m.Config)
	if err != nil {
		return err
	}
	defer s.Close()
	m.serving.Store(s)
	defer m.serving.Store(nil)
	log.Info("the store is ready", "endpoint", s.Endpoint())
	return s.Wait(ctx)
}

// Ready is nil if the member is part of a quorum and has caught up with it.
func (m *Member) Ready(ctx context.Context) error {
	s := m.serving.Load()
	if s == nil {
		return errors.New("the member has not joined a quorum")
	}
	return s.etcd.Server.LinearizableReadNotify(ctx)
}

// authorities is nil if they cannot be read, which Start reports.
func (c Config) authorities() []byte {
	data, _ := os.ReadFile(filepath.Join(c.Certs, pki.CAFile))
	return data
}

// awaitOtherAuthorities returns in this member's turn after a change to a usable set, or when ctx ends.
func (c Config) awaitOtherAuthorities(ctx context.Context, trusted []byte) {
	changed := func() bool {
		if bytes.Equal(c.authorities(), trusted) {
			return false
		}
		_, err := pki.Load(c.Certs)
		return err == nil
	}
	turn := time.Duration(max(0, slices.Index(slices.Sorted(maps.Keys(c.Members)), c.Name))) * turnLength
	for wait.For(ctx, lookEvery) {
		if changed() && wait.For(ctx, turn) && changed() {
			return
		}
	}
}
