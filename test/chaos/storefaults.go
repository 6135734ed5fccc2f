package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

var storeMembers = []string{"store-0", "store-1", "store-2"}

// without freezes some of standalone's children while during runs.
func (r *round) without(names []string, during func() error) error {
	return errors.Join(r.SignalAll(syscall.SIGSTOP, names...), during(), r.SignalAll(syscall.SIGCONT, names...))
}

// serviceGoesOn wants the presses acknowledged, and a restarted pod to serve new radios.
func (r *round) serviceGoesOn(ctx context.Context) error {
	if err := r.presses.Wait(); err != nil {
		return err
	}
	p := r.choosePod()
	p.drain()
	if err := r.start(ctx, p); err != nil {
		return err
	}
	return r.visitorsTalk(ctx, p, choose(r, r.running()))
}

func (r *round) stopKubernetes(ctx context.Context) error {
	down := []string{"operator", "apiserver"}
	return errors.Join(r.SignalAll(syscall.SIGSTOP, down...), r.serviceGoesOn(ctx), r.SignalAll(syscall.SIGKILL, down...))
}

func (r *round) stopQuorum(ctx context.Context) error {
	return r.without(slices.Delete(slices.Clone(storeMembers), 0, 1), func() error {
		return errors.Join(r.serviceGoesOn(ctx), r.systemShows(ctx, "that it is Degraded", degraded))
	})
}

func (r *round) loseMember(ctx context.Context) error {
	member := choose(r, storeMembers)
	r.note("%s", member)
	return errors.Join(r.SignalAll(syscall.SIGSTOP, member), r.endure(ctx), r.presses.Wait(), r.SignalAll(syscall.SIGKILL, member), r.storeIsWhole(ctx))
}

func (r *round) replaceDisk(ctx context.Context) error {
	member := choose(r, storeMembers)
	r.note("%s", member)
	return errors.Join(r.WipeStore(member), r.storeIsWhole(ctx))
}

func (r *round) wipeStore(ctx context.Context) error {
	wait.For(ctx, r.between(0, time.Second))
	return r.podsWriteBack(ctx, func() error { return r.WipeStore(storeMembers...) })
}

// restoreStore goes back to before this round's presses.
func (r *round) restoreStore(ctx context.Context) error {
	return r.podsWriteBack(ctx, func() error {
		return errors.Join(r.presses.Wait(), r.RestoreStore(ctx, r.snapshotFile()), os.Remove(r.snapshotFile()))
	})
}

// podsWriteBack wants the emergencies in a store that was set back, with no operator to write them from its memory.
func (r *round) podsWriteBack(ctx context.Context, setBack func() error) error {
	certs, err := pki.Load(r.Certs())
	if err != nil {
		return err
	}
	s, err := store.Open(store.Config{Endpoints: r.storeURLs, TLS: certs})
	if err != nil {
		return err
	}
	defer s.Close()
	return r.without([]string{"operator"}, func() error {
		return errors.Join(setBack(), r.presses.Wait(), r.storeIsWhole(ctx), await(ctx, "the store has the emergencies", func() error {
			all, err := s.Emergencies.List(ctx)
			ledger := emergency.NewLedger()
			for _, piece := range all.Entries {
				ledger.Merge(*piece.Value)
			}
			for _, in := range r.incidents {
				in.with(func(h *history) {
					if records := ledger.Group(directory.KeyOf(namespace, in.name)); len(records) > 0 != h.raised {
						err = errors.Join(err, fmt.Errorf("%s: raised is %t, and it has %v", in.name, h.raised, records))
					}
				})
			}
			return err
		}))
	})
}

func (r *round) snapshotFile() string { return filepath.Join(string(r.Dir), "snapshot.db") }

func (r *round) takeSnapshot(ctx context.Context) error {
	return r.SnapshotStore(ctx, r.snapshotFile())
}

// withStore calls use with a client of these members.
func (r *round) withStore(ctx context.Context, urls []string, use func(context.Context, *clientv3.Client) error) error {
	certs, err := pki.Load(r.Certs())
	if err != nil {
		return err
	}
	etcd, err := clientv3.New(clientv3.Config{Endpoints: urls, TLS: certs, Logger: zap.NewNop()})
	if err != nil {
		return err
	}
	defer etcd.Close()
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	return use(ctx, etcd)
}

// storeIsWhole waits until each member can read with a quorum, and knows of three.
func (r *round) storeIsWhole(ctx context.Context) error {
	return await(ctx, "the store has its three members", func() (err error) {
		for _, url := range r.storeURLs {
			err = errors.Join(err, r.withStore(ctx, []string{url}, func(ctx context.Context, etcd *clientv3.Client) error {
				list, err := etcd.MemberList(ctx)
				if err == nil && len(list.Members) != len(storeMembers) {
					err = fmt.Errorf("%s has %v", url, list.Members)
				}
				return err
			}))
		}
		return err
	})
}

// fillStore raises the alarm with which a full etcd refuses all writes.
func (r *round) fillStore(ctx context.Context) error {
	return errors.Join(r.withStore(ctx, r.storeURLs, func(ctx context.Context, etcd *clientv3.Client) error {
		list, err := etcd.MemberList(ctx)
		if err == nil {
			full := &pb.AlarmRequest{Action: pb.AlarmRequest_ACTIVATE, MemberID: list.Members[0].ID, Alarm: pb.AlarmType_NOSPACE}
			_, err = pb.NewMaintenanceClient(etcd.ActiveConnection()).Alarm(ctx, full)
		}
		return err
	}), r.endure(ctx))
}

// compactWatch keeps a pod from the store until its connections have broken, and what it has missed is compacted away.
func (r *round) compactWatch(ctx context.Context) error {
	return r.split([]netip.Addr{r.choosePod().ip}, []netip.Addr{hub}, func() error {
		return errors.Join(r.presses.Wait(), r.editApplies(ctx), r.withStore(ctx, r.storeURLs, func(ctx context.Context, etcd *clientv3.Client) error {
			now, err := etcd.Get(ctx, "/")
			if err == nil {
				_, err = etcd.Compact(ctx, now.Header.Revision, clientv3.WithCompactPhysical())
			}
			return err
		}))
	})
}
