package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"syscall"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
	"github.com/mcptt-operator/mcptt-operator/test/program"
)

// addition makes a group one member larger.
type addition struct {
	group int
	make  func(context.Context) error
}

// addByName adds a user of the group before.
func (e *estate) addByName() addition {
	pairs := e.users / usersPerGroup / 2
	g := e.edited%pairs*2 + 1
	user := plan.UserName((g-1)*usersPerGroup + e.edited/pairs)
	e.edited++
	return addition{g, func(ctx context.Context) error {
		patch := fmt.Appendf(nil, `[{"op":"add","path":"/spec/members/-","value":{"user":%q}}]`, user)
		return e.rig.api.Patch(ctx, e.plan.Group(g), client.RawPatch(types.JSONPatchType, patch))
	}}
}

// addBySelector creates a user with a group's label.
func (e *estate) addBySelector() addition {
	g := e.joined % (e.users / usersPerGroup / 2) * 2
	user := e.resource(g*perGroup + 1).(*v1alpha1.MCPTTUser)
	user.Spec.PasswordSecretRef.Key, user.Name = user.Name, fmt.Sprint("recruit-", e.joined)
	return addition{g, func(ctx context.Context) error {
		e.joined++
		return e.create(ctx, user)
	}}
}

// addMembers counts as an addition's cost all that is done until status has had its time to gather.
func (e *estate) addMembers(ctx context.Context, name string, next func() addition) error {
	s, err := e.openStore()
	if err != nil {
		return err
	}
	defer s.Close()
	before, err := e.countWrites(ctx, s)
	if err != nil {
		return err
	}
	rounds := sized(e.job, 7, 1)
	var took, operator, kubernetes figure
	for range rounds {
		e.awaitCollected(ctx)
		ours, theirs := cpuOf(e.operator), cpuOf(e.apiServer, e.etcd)
		shown, err := e.timeAddition(ctx, next())
		if err != nil {
			return err
		}
		wait.For(ctx, sized(e.job, idleTime, 0))
		took.values = append(took.values, inMilliseconds(shown))
		operator.values = append(operator.values, inMilliseconds(cpuOf(e.operator)-ours))
		kubernetes.values = append(kubernetes.values, inMilliseconds(cpuOf(e.apiServer, e.etcd)-theirs))
	}
	after, err := e.countWrites(ctx, s)
	if err != nil {
		return err
	}
	e.note(name+": until shown, ms", flat, took.median())
	e.note(name+": operator's CPU, ms", flat, operator.median())
	e.note(name+": API server's and etcd's CPU, ms", flat, kubernetes.median())
	e.note(name+": writes of status", flat, float64(after.status-before.status)/float64(rounds))
	e.note(name+": the store's transactions", flat, float64(after.revision-before.revision)/float64(rounds))
	return nil
}

// awaitCollected waits out the API server's garbage collection, which at the largest size takes every CPU for seconds.
func (e *estate) awaitCollected(ctx context.Context) {
	for start := time.Now(); time.Since(start) < sized(e.job, time.Minute, 0); {
		before := cpuOf(e.apiServer, e.etcd)
		if !wait.For(ctx, 2*idleTick) || cpuOf(e.apiServer, e.etcd)-before < idleTick/2 {
			return
		}
	}
}

func (e *estate) timeAddition(ctx context.Context, a addition) (time.Duration, error) {
	changes, err := e.city().watch(ctx, e.plan.Group(a.group))
	if err != nil {
		return 0, err
	}
	defer changes.Stop()
	var had int32
	if err := await(changes, func(o runtime.Object) bool { had = o.(*v1alpha1.MCPTTGroup).Status.Members; return true }); err != nil {
		return 0, err
	}
	if had < usersPerGroup {
		return 0, fmt.Errorf("%s is Ready with only %d members", plan.GroupName(a.group), had)
	}
	pace()
	start := time.Now()
	if err := a.make(ctx); err != nil {
		return 0, err
	}
	err = await(changes, func(o runtime.Object) bool {
		group := o.(*v1alpha1.MCPTTGroup)
		return group.Status.Members == had+1 && ready(group, group.Generation)
	})
	return time.Since(start), err
}

func (e *estate) openStore() (*store.Store, error) {
	member, err := e.sys.Process("store-0")
	if err != nil {
		return nil, err
	}
	tls, err := pki.Load(e.sys.Certs())
	if err != nil {
		return nil, err
	}
	return store.Open(store.Config{Endpoints: []string{member.Store}, TLS: tls})
}

// allWrites has the store's revision too, which counts every transaction that changed a key.
type allWrites struct {
	apiWrites
	revision int64
}

func (e *estate) countWrites(ctx context.Context, s *store.Store) (allWrites, error) {
	api, err := e.writes(ctx)
	pods, storeErr := s.Pods.List(ctx)
	return allWrites{api, pods.Revision}, cmp.Or(err, storeErr)
}

// followDevices gives a count of the transactions by which pods have written devices since a revision. Radios cause
// those whenever they like.
func followDevices(ctx context.Context, s *store.Store, after int64) (upTo func(revision int64) int64) {
	ctx, cancel := context.WithCancel(ctx)
	revisions := map[int64]bool{}
	var following sync.WaitGroup
	following.Go(func() {
		s.Devices.Follow(ctx, func(u store.Update[device.Device]) {
			for _, entry := range u.Entries {
				revisions[entry.Revision] = true
			}
		})
	})
	return func(last int64) (count int64) {
		cancel()
		following.Wait()
		for revision := range revisions {
			if revision > after && revision <= last {
				count++
			}
		}
		return count
	}
}

// restart fails if the new operator writes anything but its Leases.
func (e *estate) restart(ctx context.Context) error {
	s, err := e.openStore()
	if err != nil {
		return err
	}
	defer s.Close()
	if _, err := e.awaitIdle(ctx); err != nil {
		return err
	}
	before, err := e.countWrites(ctx, s)
	if err != nil {
		return err
	}
	ofDevices, kubernetes := followDevices(ctx, s, before.revision), cpuOf(e.apiServer, e.etcd)
	start, err := e.replaceOperator(ctx)
	if err != nil {
		return err
	}
	var worked time.Time
	err = e.profileAs(ctx, fmt.Sprint(e.name, "-restart-", e.users), []standalone.Process{e.operator}, func() (err error) {
		e.note("restart: until it has read the resources, s", linear, time.Since(start).Seconds())
		worked, err = e.awaitIdle(ctx, func() error { return e.serves(ctx, start) })
		return err
	})
	if err != nil {
		return err
	}
	e.note("restart: until it has checked them all, s", linear, worked.Sub(start).Seconds())
	e.note("restart: operator's CPU, s", linear, cpuOf(e.operator).Seconds())
	e.note("restart: API server's and etcd's CPU, s", linear, (cpuOf(e.apiServer, e.etcd) - kubernetes).Seconds())
	e.note("restart: operator's most resident memory, MiB", linear, float64(program.PeakResident(e.operator.PID))/mebibyte)
	after, err := e.countWrites(ctx, s)
	if err != nil {
		return err
	}
	requests, transactions := after.all-before.all, after.revision-before.revision-ofDevices(after.revision)
	e.note("restart: writes", unjudged, float64(int64(requests)+transactions))
	if requests != 0 || transactions != 0 {
		return fmt.Errorf("the API server had %d requests to write, and the store %d transactions", requests, transactions)
	}
	return nil
}

// replaceOperator returns when the next one is ready, with the time at which that started.
func (e *estate) replaceOperator(ctx context.Context) (start time.Time, err error) {
	old, err := e.sys.Process(e.operator.Name)
	if err != nil {
		return start, err
	}
	if old.PID != e.operator.PID {
		e.operator = old
		return start, errors.New("the operator has died meanwhile")
	}
	if err := e.sys.Signal(old.Name, syscall.SIGTERM); err != nil {
		return start, err
	}
	for e.operator.PID == old.PID && wait.For(ctx, 10*time.Millisecond) {
		if e.operator, err = e.sys.Process(old.Name); err != nil {
			return start, err
		}
	}
	for start = time.Now(); e.operator.Ready(ctx) != nil; {
		if !wait.For(ctx, 50*time.Millisecond) {
			return start, fmt.Errorf("waiting until the operator is ready: %w", ctx.Err())
		}
	}
	return start, nil
}
