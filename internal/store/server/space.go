package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/server/v3/storage/mvcc"
)

const (
	// tendEvery is how often a member looks at its size and the alarms.
	tendEvery = time.Second
	// tendRetry is the pause after a failure: a member serves nobody while it defragments.
	tendRetry = 30 * time.Second
	// crowdedPercent is the share of the quota above which a member makes room.
	crowdedPercent = 80
)

// startTending keeps the member writable. A full etcd raises an alarm that stops all writes, outlasts restarts, and
// that etcd itself never lifts.
func (s *Server) startTending(log *slog.Logger) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	s.stopTending = func() { cancel(); running.Wait() }
	running.Go(func() {
		for pause := tendEvery; ; {
			select {
			case <-ctx.Done():
				return
			case <-time.After(pause):
			}
			pause = tendEvery
			if err := s.tend(ctx, log); err != nil && ctx.Err() == nil {
				log.Error("cannot make room in the store", "error", err)
				pause = tendRetry
			}
		}
	})
}

func (s *Server) tend(ctx context.Context, log *slog.Logger) error {
	ctx, cancel := context.WithTimeout(ctx, tendRetry)
	defer cancel()
	etcd := s.etcd.Server
	quota := etcd.Cfg.QuotaBackendBytes
	crowded := func() bool { return etcd.Backend().Size() > quota/100*crowdedPercent }
	if crowded() {
		log.Warn("the store is nearly full, and drops its history", "bytes", etcd.Backend().Size(), "quota", quota)
		_, err := etcd.Compact(ctx, &pb.CompactionRequest{Revision: etcd.KV().Rev(), Physical: true})
		if err != nil && !errors.Is(err, mvcc.ErrCompacted) {
			return err
		}
		if err := etcd.Defragment(); err != nil {
			return err
		}
		if crowded() {
			return fmt.Errorf("%d bytes of a quota of %d are in use: raise --quota", etcd.Backend().Size(), quota)
		}
	}
	// Others' alarms too, for they may be gone. One that is still full raises its own again.
	for _, alarm := range etcd.Alarms() {
		if alarm.Alarm == pb.AlarmType_NOSPACE {
			lift := &pb.AlarmRequest{Action: pb.AlarmRequest_DEACTIVATE, MemberID: alarm.MemberID, Alarm: alarm.Alarm}
			if _, err := etcd.Alarm(ctx, lift); err != nil {
				return err
			}
		}
	}
	return nil
}
