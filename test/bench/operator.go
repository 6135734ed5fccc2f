package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/pulse"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

var _ = list(benchmark{name: "operator", suite: scaleSuite, alone: operatorAtScale, limit: 4 * time.Hour, rows: []string{
	"all Ready.* [0-9]", "alert to status in the bulk apply +[1-9]", "member by name: writes of status +[0-9]", "member by selector: until shown",
	"restart: writes +0\\s", "emergencies until all are shown",
}})

const (
	// stepLimit fails a step that waits for something that does not come. A bulk apply has bulkLimit more for each user.
	stepLimit, bulkLimit = 5 * time.Minute, 100 * time.Millisecond
	// The operator is idle once it has used at most idleCPU in every idleTick of idleTime, which outlasts its gathering of status.
	idleTick, idleCPU, idleTime = 100 * time.Millisecond, 8 * time.Millisecond, 600 * time.Millisecond
)

// estate is one system that grows through the sizes, since most of the time goes into making its resources.
type estate struct {
	*job
	sys   *system.System
	rig   *rig // has the radios that raise alerts, in a namespace of their own
	plan  plan.Plan
	table sizeTable

	apiURL    string
	apiClient *http.Client

	operator, apiServer, etcd standalone.Process

	users       int           // of the plan, so far
	applying    time.Duration // what those took
	joined      int           // users beyond the plan's
	edited      int           // groups that have been given a member by name
	inEmergency int           // the first so many groups
}

// operatorAtScale goes on after a step that fails, for the sizes before it were dear.
func operatorAtScale(ctx context.Context, j *job) error {
	e, err := newEstate(ctx, j)
	if err != nil {
		return err
	}
	var failures []error
	for _, size := range sized(j, j.Sizes, j.Sizes[len(j.Sizes)-1:]) {
		size -= size % usersPerGroup
		j.printf("%d users in %d groups", size, size/usersPerGroup)
		step := func(name string, limit time.Duration, run func(context.Context) error) {
			ctx, cancel := context.WithTimeout(ctx, limit)
			defer cancel()
			if err := run(ctx); err != nil {
				j.printf("  %s FAILED: %v", name, err)
				failures = append(failures, fmt.Errorf("%s at %d users: %w", name, size, err))
			}
		}
		step("bulk apply", stepLimit+time.Duration(size)*bulkLimit, func(ctx context.Context) error { return e.grow(ctx, size) })
		step("memory", stepLimit, e.weigh)
		step("member by name", stepLimit, func(ctx context.Context) error { return e.addMembers(ctx, "member by name", e.addByName) })
		step("member by selector", stepLimit, func(ctx context.Context) error { return e.addMembers(ctx, "member by selector", e.addBySelector) })
		step("restart", 2*stepLimit, e.restart)
		step("emergencies", stepLimit, e.raiseEverywhere)
	}
	j.showTable("users", &e.table)
	return errors.Join(failures...)
}

func newEstate(ctx context.Context, j *job) (e *estate, err error) {
	most := j.Sizes[len(j.Sizes)-1] / usersPerGroup
	e = &estate{job: j, plan: plan.Plan{
		Namespace: "city", Users: most * usersPerGroup, Groups: most, Members: usersPerGroup, Password: password, Implicit: true,
	}}
	if j.Sizes[0] < 2*usersPerGroup {
		return nil, fmt.Errorf("-sizes: want at least %d users, for a group of each kind", 2*usersPerGroup)
	}
	if e.sys, err = j.startSystem(ctx, system.Options{Dataplanes: 2}); err != nil {
		return nil, err
	}
	e.rig = &rig{benchmark: benchmark{name: "control"}}
	j.atEnd(func() {
		for _, on := range e.rig.radios {
			on.Close()
		}
	})
	if err := cmp.Or(e.rig.setUp(ctx, e.sys), e.connect()); err != nil {
		return nil, err
	}
	if _, err := e.rig.gather(ctx, alertedGroup); err != nil {
		return nil, err
	}
	if !j.Brief { // its status follows the record only after seconds, which would count as a restart's write
		err = e.rig.api.Create(ctx, &v1alpha1.MCPTTSystem{ObjectMeta: metav1.ObjectMeta{Namespace: operatorNamespace, Name: "default"}})
	}
	return e, errors.Join(err, e.rig.api.Create(ctx, e.plan.NamespaceObject()))
}

const operatorNamespace = "mcptt-system"

func (e *estate) connect() error {
	config, err := e.sys.RESTConfig()
	if err != nil {
		return err
	}
	var errs [4]error
	e.apiURL = config.Host
	e.apiClient, errs[0] = rest.HTTPClientFor(config)
	e.operator, errs[1] = e.sys.Process("operator")
	e.apiServer, errs[2] = e.sys.Process("apiserver")
	e.etcd, errs[3] = e.sys.Process("apiserver-etcd")
	return errors.Join(errs[:]...)
}

// note prints a figure at once, and keeps it for the table.
func (e *estate) note(name string, allowed growth, value float64) {
	e.table.add(name, allowed, e.users, value)
	e.showValue("  "+name, value, "", goal{})
}

// city is the rig's way to the plan's namespace.
func (e *estate) city() *rig {
	return &rig{benchmark: benchmark{name: e.plan.Namespace}, api: e.rig.api}
}

// awaitIdle waits until the operator has stopped working, has no status left to write and passes these checks. It gives
// the time at which it last worked.
func (e *estate) awaitIdle(ctx context.Context, checks ...func() error) (time.Time, error) {
	checks = append(checks, func() error { return e.caughtUp(ctx) })
	worked, used, why := time.Now(), cpuOf(e.operator), errors.New("it goes on working")
	for wait.For(ctx, idleTick) {
		before := used
		if used = cpuOf(e.operator); used-before > idleCPU {
			worked = time.Now()
		}
		if time.Since(worked) < sized(e.job, idleTime, idleTick) {
			continue
		}
		if !slices.ContainsFunc(checks, func(check func() error) bool { why = check(); return why != nil }) {
			return worked, nil
		}
		used = cpuOf(e.operator) // without what the asking cost
	}
	return worked, fmt.Errorf("waiting until the operator is idle: %w", why)
}

func (e *estate) caughtUp(ctx context.Context) error {
	if lag, err := e.operator.Metric(ctx, "mcptt_status_lag_seconds", nil); err != nil || lag > 0 {
		return cmp.Or(err, fmt.Errorf("status is %.1f s behind", lag))
	}
	return nil
}

// serves is nil if the pulse is that of an operator that started after a time and has compiled every user.
func (e *estate) serves(ctx context.Context, after time.Time) error {
	var lease coordinationv1.Lease
	if err := e.rig.api.Get(ctx, client.ObjectKey{Namespace: operatorNamespace, Name: pulse.Name}, &lease); err != nil {
		return err
	}
	beat := pulse.Read(&lease)
	if beat.Operator == "" || !lease.Spec.RenewTime.After(after) || beat.Reason != v1alpha1.ReasonHealthy || int(beat.Totals.Users) < e.users {
		return fmt.Errorf("its pulse says %s, with %+v", beat.Reason, beat.Totals)
	}
	return nil
}
