package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
)

const (
	soakCallsPerSecond        = 0.3
	deviceEvery, visitorEvery = time.Second, 15 * time.Second
	// soakStep is how often the traffic reports.
	soakStep = 5 * time.Minute
	// choreLimit lets a chore outlast a machine that is busy with other things.
	choreLimit = time.Minute
	// The soak fails if more than one thing in so many does.
	choresPerFailure = 20
)

// churn is all that goes on during a soak.
type churn struct {
	job      *job
	api      client.Client
	servers  []string
	plan     plan.Plan
	model    load.Model
	traffic  *load.Traffic
	changing []load.Group // whose radios are replaced

	mu                               sync.Mutex
	calls, alerts, devices, visitors int64
	failures                         map[string]int64
}

func (c *churn) String() string {
	return fmt.Sprintf("%d radios in %d groups: %g a second of %s; a device replaced every %s; a group of new users made, used and deleted every %s",
		c.plan.Users, c.plan.Groups, soakCallsPerSecond, c.model, deviceEvery, visitorEvery)
}

// create makes resources, and waits until the users and groups among them are Ready.
func (c *churn) create(ctx context.Context, objects []plan.Object) error {
	for _, object := range objects {
		if err := c.api.Create(ctx, object); err != nil {
			return err
		}
	}
	for _, object := range objects {
		switch object.(type) {
		case *v1alpha1.MCPTTUser, *v1alpha1.MCPTTGroup:
			err := wait.PollUntilContextCancel(ctx, 200*time.Millisecond, true, func(ctx context.Context) (bool, error) {
				err := c.api.Get(ctx, client.ObjectKeyFromObject(object), object)
				return ready(object, object.GetGeneration()), err
			})
			if err != nil {
				return fmt.Errorf("waiting until a resource is Ready: %w", err)
			}
		}
	}
	return nil
}

// gather puts radios on the air, in the plan's groups from the first on.
func (c *churn) gather(ctx context.Context, ids []string, first int) (*load.Fleet, []load.Group, error) {
	fleet, err := load.New(load.Config{Servers: c.servers, IDs: ids, Password: password})
	if err != nil {
		return nil, nil, err
	}
	members := min(c.plan.Members, len(ids))
	groups := fleet.Radios.Groups(len(ids)/members, members, func(g int) string { return c.plan.GroupID(first + g) })
	if err := fleet.Radios.Gather(ctx, atOnce, groups); err != nil {
		fleet.Close()
		return nil, nil, err
	}
	return fleet, groups, nil
}

func (c *churn) run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { c.repeat(ctx, deviceEvery, &c.devices, c.replaceDevice) })
	running.Go(func() { c.repeat(ctx, visitorEvery, &c.visitors, c.visit) })
	for ctx.Err() == nil {
		report := c.traffic.Offer(ctx, soakCallsPerSecond, max(time.Second, min(soakStep, c.job.Lasting/quarters)-2*c.model.Length()))
		c.mu.Lock()
		c.calls, c.alerts = c.calls+report.Calls, c.alerts+report.Alert.Samples
		for text, n := range report.Failures {
			c.failures[text] += n
		}
		c.mu.Unlock()
	}
	running.Wait()
}

// repeat does a chore at a steady pace until ctx ends, and finishes the one that it has begun.
func (c *churn) repeat(ctx context.Context, every time.Duration, done *int64, chore func(ctx context.Context, n int) error) {
	for n, tick := 0, time.Tick(every); ctx.Err() == nil; n++ {
		limited, cancel := context.WithTimeout(context.WithoutCancel(ctx), choreLimit)
		err := chore(limited, n)
		cancel()
		if c.mu.Lock(); err == nil {
			*done++
		} else {
			c.failures[err.Error()]++
		}
		c.mu.Unlock()
		select {
		case <-ctx.Done():
		case <-tick:
		}
	}
}

// replaceDevice logs a radio off, and its user on with a new one. Every tenth leaves while it shows a neighbour's alert.
func (c *churn) replaceDevice(ctx context.Context, n int) (err error) {
	g := c.changing[rand.N(len(c.changing))]
	at := rand.N(len(g.Members))
	r, neighbour := g.Members[at], g.Members[(at+1)%len(g.Members)]
	if n%10 == 0 {
		err = neighbour.Alert(ctx, g.ID)
		defer func() { err = cmp.Or(err, neighbour.CancelAlert(ctx, g.ID)) }()
	}
	if err := cmp.Or(err, r.LogOff(ctx)); err != nil {
		return err
	}
	r.Replace()
	return cmp.Or(r.Register(ctx), r.Affiliate(ctx, g.ID))
}

// visit makes a group of two new users, has them talk and alert, and deletes it all. One is still registered by then.
// The host is a member too, since what a lasting radio keeps of groups that are gone would pile up.
func (c *churn) visit(ctx context.Context, n int) (err error) {
	first, number := c.plan.Users+2*n, c.plan.Groups+n
	group := c.plan.Group(number)
	group.Spec.Members = []v1alpha1.Member{{User: v1alpha1.Reference(plan.UserName(c.plan.Users - 1)), ImplicitAffiliation: new(true)}}
	var objects []plan.Object
	var ids []string
	for user := first; user < first+2; user++ {
		objects, ids = append(objects, c.plan.User(user)), append(ids, c.plan.UserID(user))
		group.Spec.Members = append(group.Spec.Members, v1alpha1.Member{User: v1alpha1.Reference(plan.UserName(user))})
	}
	objects = append(objects, group)
	defer func() {
		for _, object := range slices.Backward(objects) {
			err = cmp.Or(err, client.IgnoreNotFound(c.api.Delete(context.WithoutCancel(ctx), object)))
		}
	}()
	if err := c.create(ctx, objects); err != nil {
		return err
	}
	fleet, _, err := c.gather(ctx, ids, number)
	if err != nil {
		return err
	}
	defer fleet.Close()
	r, id := fleet.Radios[0], c.plan.GroupID(number)
	return cmp.Or(sayAWord(ctx, r, id), r.Alert(ctx, id), r.CancelAlert(ctx, id), r.LogOff(ctx))
}

// sayAWord makes a call, and waits until it has run out.
func sayAWord(ctx context.Context, r *load.Radio, group string) error {
	call, err := r.Call(ctx, group, load.CallOptions{Floor: true})
	if err != nil {
		return err
	}
	if _, err = call.AwaitFloor(ctx); err == nil {
		_, err = call.Talk(ctx, 10)
	}
	if err = cmp.Or(err, call.ReleaseFloor(ctx)); err != nil {
		return err
	}
	select {
	case <-call.Ended():
		return nil
	case <-ctx.Done():
		return errors.New("a silent call did not end")
	}
}

func (c *churn) progress() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	text := fmt.Sprintf("so far %d calls, %d alerts, %d devices replaced, %d groups made and deleted", c.calls, c.alerts, c.devices, c.visitors)
	for _, failure := range slices.Sorted(maps.Keys(c.failures)) {
		text += fmt.Sprintf("\n  failed %d times: %s", c.failures[failure], failure)
	}
	return text
}

// check is an error unless the churn really happened.
func (c *churn) check() error {
	var failed int64
	for _, n := range c.failures {
		failed += n
	}
	if c.devices == 0 || c.visitors == 0 || c.calls+c.alerts == 0 && c.job.Lasting >= soakStep {
		return errors.New("a part of the churn never worked")
	}
	if all := c.calls + c.alerts + c.devices + c.visitors; failed*choresPerFailure > all {
		return fmt.Errorf("%d things failed, beside %d that were done", failed, all)
	}
	return nil
}
