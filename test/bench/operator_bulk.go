package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
	"github.com/mcptt-operator/mcptt-operator/test/program"
)

const (
	// appliers is how many resources are being created at once.
	appliers = 4
	// usersPerSecret is what `import` puts in one.
	usersPerSecret = 10_000
	// An alert is raised for every resourcesPerAlert, since it costs as much as several, but at most mostAlerts.
	resourcesPerAlert, mostAlerts = 100, 200
	alertedGroup                  = "alerts"
	progressEvery                 = 30 * time.Second
	// perGroup counts a group and its users.
	perGroup = 1 + usersPerGroup
)

// planOf has the even groups take their members by selector, and the odd ones by name.
func (e *estate) planOf(group int) plan.Plan {
	p := e.plan
	p.ByName = group%2 == 1
	return p
}

func secretOf(user int) string { return fmt.Sprint("radios-", user/usersPerSecret) }

// resource gives each group before its users, which have a password each.
func (e *estate) resource(n int) client.Object {
	group, seat := n/perGroup, n%perGroup
	if seat == 0 {
		return e.planOf(group).Group(group)
	}
	n = group*usersPerGroup + seat - 1
	user := e.planOf(group).User(n)
	user.Spec.PasswordSecretRef = &v1alpha1.SecretKeyReference{Name: v1alpha1.Name(secretOf(n))}
	return user
}

func (e *estate) createSecrets(ctx context.Context, size int) error {
	for first := (e.users + usersPerSecret - 1) / usersPerSecret * usersPerSecret; first < size; first += usersPerSecret {
		secret := &corev1.Secret{ObjectMeta: e.city().meta(secretOf(first)), Data: map[string][]byte{}}
		for n := range usersPerSecret {
			secret.Data[plan.UserName(first+n)] = []byte(password)
		}
		if err := e.rig.api.Create(ctx, secret); err != nil {
			return err
		}
	}
	return nil
}

// grow creates the resources that a size lacks, and raises alerts meanwhile.
func (e *estate) grow(ctx context.Context, size int) error {
	from, to := e.users/usersPerGroup*perGroup, size/usersPerGroup*perGroup
	if from == to {
		return nil
	}
	before, err := e.writes(ctx)
	if err := cmp.Or(err, e.createSecrets(ctx, size)); err != nil {
		return err
	}
	e.users = size
	all, err := e.sys.Processes()
	if err != nil {
		return err
	}
	alerts := &series{name: "alert to status in the bulk apply", target: target{percentile: 95, under: 250 * time.Millisecond}}
	var first, last time.Duration
	var sideErr error
	operator, kubernetes, system := cpuOf(e.operator), cpuOf(e.apiServer, e.etcd), cpuOf(all...)
	err = e.profileAs(ctx, fmt.Sprint(e.name, "-bulk-", size), []standalone.Process{e.operator}, func() (err error) {
		var made atomic.Int64
		var beside errgroup.Group
		start := time.Now()
		beside.Go(func() (err error) {
			first, err = e.timeFirstReady(ctx, e.resource(from+1), start)
			return err
		})
		applying, applied := context.WithCancel(ctx)
		beside.Go(func() error { return e.alertDuring(ctx, applying, &made, to-from, alerts) })
		beside.Go(func() error { e.showProgress(applying, &made, to-from, start); return nil })
		if err = e.createAll(ctx, from, to, &made); err == nil {
			err = e.awaitAllReady(ctx)
		}
		last = time.Since(start)
		applied()
		sideErr = beside.Wait()
		return err
	})
	if len(alerts.samples) > 0 {
		printHeader(e.out)
		printResults(e.out, []*series{alerts})
		e.table.add("alert to status in the bulk apply, p95, ms", unjudged, size, inMilliseconds(alerts.percentile(95)))
	}
	if err != nil {
		return errors.Join(err, sideErr)
	}
	e.applying += last
	each := func(total time.Duration) float64 { return inMilliseconds(total) / float64(to-from) }
	e.note("first new user Ready, ms", unjudged, inMilliseconds(first))
	e.note("all Ready, with the sizes before, s", linear, e.applying.Seconds())
	_, idleErr := e.awaitIdle(ctx)
	e.note("CPU for each resource: operator, ms", flat, each(cpuOf(e.operator)-operator))
	e.note("CPU for each resource: API server and its etcd, ms", flat, each(cpuOf(e.apiServer, e.etcd)-kubernetes))
	e.note("CPU for each resource: the whole system, ms", flat, each(cpuOf(all...)-system))
	after, err := e.writes(ctx)
	e.note("writes of status for each resource", flat, float64(after.status-before.status)/float64(to-from))
	return errors.Join(err, idleErr, sideErr)
}

func (e *estate) createAll(ctx context.Context, from, to int, made *atomic.Int64) error {
	var next atomic.Int64
	all, ctx := errgroup.WithContext(ctx)
	for range appliers {
		all.Go(func() error {
			for n := from + int(next.Add(1)) - 1; n < to; n = from + int(next.Add(1)) - 1 {
				if err := e.create(ctx, e.resource(n)); err != nil {
					return err
				}
				made.Add(1)
			}
			return nil
		})
	}
	return all.Wait()
}

func (e *estate) timeFirstReady(ctx context.Context, user client.Object, start time.Time) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	changes, err := e.city().watch(ctx, user)
	if err != nil {
		return 0, err
	}
	defer changes.Stop()
	err = await(changes, func(seen runtime.Object) bool { return ready(seen, 1) })
	return time.Since(start), err
}

// alertDuring spreads its alerts evenly over the resources that are made, until applying ends.
func (e *estate) alertDuring(ctx, applying context.Context, made *atomic.Int64, total int, alerts *series) (failed error) {
	rounds := min(max(total/resourcesPerAlert, 1), mostAlerts)
	for n := range rounds {
		for made.Load() < int64((2*n+1)*total/(2*rounds)) {
			if !wait.For(applying, 20*time.Millisecond) {
				return failed
			}
		}
		if n > 0 && applying.Err() != nil {
			break
		}
		failed = cmp.Or(failed, e.alertOnce(ctx, n, alerts))
	}
	return failed
}

func (e *estate) alertOnce(ctx context.Context, n int, alerts *series) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	r := e.rig
	changes, err := r.watch(ctx, r.group(alertedGroup))
	if err != nil {
		return err
	}
	defer changes.Stop()
	if err := await(changes, func(runtime.Object) bool { return true }); err != nil { // so that the watch is under way
		return err
	}
	sender, listener := r.radios[n%2], r.radios[1-n%2]
	if err = alerts.add(timeAlert(ctx, sender, r.id(alertedGroup), changes)); err == nil {
		_, err = listener.Await(ctx, radio.Is(radio.Notice).Alert(true).From(sender.ID()))
	}
	return cmp.Or(err, cancelAlert(ctx, sender, r.id(alertedGroup), changes))
}

func (e *estate) showProgress(applying context.Context, made *atomic.Int64, total int, start time.Time) {
	for wait.For(applying, progressEvery) {
		if unready, err := e.countOf(applying, "mcptt_resources_not_ready"); err == nil {
			e.printf("  after %.0f s, %d of %d resources are made and %d of them not Ready; the API server has %d MiB",
				time.Since(start).Seconds(), made.Load(), total, unready, program.Resident(e.apiServer.PID)/mebibyte)
		}
	}
}

func (e *estate) countOf(ctx context.Context, metric string) (int, error) {
	count, err := e.operator.Metric(ctx, metric, map[string]string{"resource_namespace": e.plan.Namespace})
	return int(count), err
}

// awaitAllReady goes by the operator's count of what status shows, for a list or a watch would add much to the work.
func (e *estate) awaitAllReady(ctx context.Context) (why error) {
	want := e.users/usersPerGroup*perGroup + e.joined
	for going := true; going; going = wait.For(ctx, 100*time.Millisecond+time.Duration(e.users)*10*time.Microsecond) {
		known, err := e.countOf(ctx, "mcptt_resources")
		if why = cmp.Or(err, fmt.Errorf("it knows of %d resources, not %d", known, want)); known != want {
			continue
		}
		unready, err := e.countOf(ctx, "mcptt_resources_not_ready")
		if why = cmp.Or(err, fmt.Errorf("%d resources are not Ready", unready)); err == nil && unready == 0 {
			return nil
		}
	}
	return fmt.Errorf("waiting for the operator: %w", why)
}

// weigh notes the memory and the disk that a size takes.
func (e *estate) weigh(ctx context.Context) error {
	e.note("memory: operator, most resident so far, MiB", linear, float64(program.PeakResident(e.operator.PID))/mebibyte)
	e.note("memory: API server, resident, MiB", linear, float64(program.Resident(e.apiServer.PID))/mebibyte)
	live, err := liveHeap(ctx, e.operator)
	if err != nil {
		return err
	}
	e.note("memory: operator, live, MiB", linear, float64(live)/mebibyte)
	database, err := os.Stat(filepath.Join(string(e.sys.Dir), "data", e.etcd.Name, "etcd", "member", "snap", "db"))
	if err == nil {
		e.note("disk: the API server's etcd, MiB", linear, float64(database.Size())/mebibyte)
	}
	return err
}
