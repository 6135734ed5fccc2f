// Package server runs one member of the store: an embedded etcd.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"go.etcd.io/etcd/client/pkg/v3/fileutil"
	"go.etcd.io/etcd/server/v3/embed"
	"go.uber.org/zap"
	"google.golang.org/grpc"
)

// Server is a running member.
type Server struct {
	etcd     *embed.Etcd
	lock     *fileutil.LockedFile
	endpoint string
	// rpc receives the gRPC server that faces clients, which etcd makes once the member is ready.
	rpc chan *grpc.Server
	// stopTending returns when tend has.
	stopTending func()
	closing     sync.Once
	stopping    atomic.Bool
}

// Start returns when the member serves clients, which among several members takes a quorum, or when ctx ends.
// After that ctx has no effect: the member runs until Close.
func Start(ctx context.Context, config Config) (*Server, error) {
	settings, err := config.etcd()
	if err != nil {
		return nil, err
	}
	s := &Server{rpc: make(chan *grpc.Server, 1), stopTending: func() {}}
	settings.ServiceRegister = func(rpc *grpc.Server) { s.rpc <- rpc }
	log := slogCore{log: cmp.Or(config.Log, slog.New(slog.DiscardHandler)), stopping: &s.stopping}
	settings.ZapLoggerBuilder = embed.NewZapLoggerBuilder(zap.New(log))
	if s.lock, err = lock(config.Dir); err != nil {
		return nil, err
	}
	if err := config.rejoin(ctx, settings, log.log); err != nil {
		return nil, errors.Join(err, s.lock.Close())
	}
	if s.etcd, err = embed.StartEtcd(settings); err != nil {
		return nil, errors.Join(fmt.Errorf("starting the store: %w", err), s.lock.Close())
	}
	endpoint := settings.ListenClientUrls[0]
	if anyPort(config.Listen) {
		endpoint.Host = s.etcd.Clients[0].Addr().String()
	}
	s.endpoint = endpoint.String()

	select {
	case <-s.etcd.Server.ReadyNotify():
		s.startTending(log.log)
		return s, nil
	case <-s.etcd.Server.StopNotify():
		err = errStopped
	case <-ctx.Done():
		err = fmt.Errorf("waiting for a quorum of the store: %w", ctx.Err())
	}
	// etcd's Close would wait for the quorum too.
	s.etcd.Server.HardStop()
	s.Close()
	return nil, err
}

var errStopped = errors.New("the store stopped by itself; its log says why")

const lockFile = "lock"

// lock claims dir, where etcd alone would wait in silence for as long as another member uses it.
func lock(dir string) (*fileutil.LockedFile, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	file, err := fileutil.TryLockFile(filepath.Join(dir, lockFile), os.O_WRONLY|os.O_CREATE, 0o600)
	if errors.Is(err, fileutil.ErrLocked) {
		return nil, fmt.Errorf("another store is running in %s", dir)
	}
	return file, err
}

// Endpoint is the URL on which the member listens for clients.
func (s *Server) Endpoint() string { return s.endpoint }

// Wait returns nil when ctx ends, or the reason if the member fails before that.
func (s *Server) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case <-s.etcd.Server.StopNotify():
		return errStopped
	case err := <-s.etcd.Err():
		return errors.Join(errStopped, err)
	}
}

// Close stops the member, handing on the leadership if it has it. It may be called more than once.
func (s *Server) Close() {
	s.closing.Do(func() {
		s.stopping.Store(true)
		s.stopTending()
		// Watches never end by themselves, so etcd's graceful stop would always run into its timeout.
		select {
		case rpc := <-s.rpc:
			rpc.Stop()
		default:
		}
		s.etcd.Close()
		s.lock.Close()
	})
}
