package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	// crowdLabel marks the users of a crowd, and has their group's name for its value.
	crowdLabel = "crowd"
	// atOnce is how many users are created, or registered, side by side.
	atOnce = 16
)

// crowd is many members of one group, at each dataplane in turn.
type crowd struct {
	fleet   *load.Fleet
	members []member
}

// gatherCrowd makes a group of the rig's first user and a crowd, which is registered and affiliated until ctx ends.
// The second user is a member too, but is not affiliated.
func (r *rig) gatherCrowd(ctx context.Context, name string) (crowd, error) {
	err := inParallel(r.members, func(n int) error {
		user := r.user(memberName(n))
		user.Labels = map[string]string{crowdLabel: name}
		return r.api.Create(ctx, user)
	})
	if err != nil {
		return crowd{}, err
	}
	if err := r.awaitUsers(ctx, name, "Ready", func(u v1alpha1.MCPTTUser) bool { return ready(&u, u.Generation) }); err != nil {
		return crowd{}, err
	}
	group := r.group(name, userAt(0))
	selector := &v1alpha1.Selector{MatchLabels: map[string]v1alpha1.LabelValue{crowdLabel: v1alpha1.LabelValue(name)}}
	group.Spec.Members, group.Spec.ImplicitAffiliation = append(group.Spec.Members, v1alpha1.Member{Selector: selector}), true
	group.Spec.Members = append(group.Spec.Members, v1alpha1.Member{User: v1alpha1.Reference(userAt(1)), ImplicitAffiliation: new(false)})
	group.Spec.HangTime, group.Spec.Floor.MaxTalkTime = "1s", "1h"
	if _, err := r.apply(ctx, group); err != nil {
		return crowd{}, err
	}
	config := load.Config{Password: password}
	for _, pod := range r.pods {
		config.Servers = append(config.Servers, pod.SIP)
	}
	for n := range r.members {
		config.IDs = append(config.IDs, r.id(memberName(n)))
	}
	fleet, err := load.New(config)
	if err != nil {
		return crowd{}, err
	}
	context.AfterFunc(ctx, fleet.Close)
	members := newCrowd(fleet)
	if err := fleet.Radios.Register(ctx, atOnce); err != nil {
		return crowd{}, fmt.Errorf("all are Ready, but %w", err)
	}
	// The operator would else be writing these statuses during the first samples.
	return members, r.awaitUsers(ctx, name, "affiliated", func(u v1alpha1.MCPTTUser) bool { return len(u.Status.Affiliations) > 0 })
}

func memberName(n int) string { return fmt.Sprint("member-", n) }

func inParallel(count int, do func(n int) error) error {
	var all errgroup.Group
	all.SetLimit(atOnce)
	for n := range count {
		all.Go(func() error { return do(n) })
	}
	return all.Wait()
}

// awaitUsers waits until every user of a group's crowd shows what is wanted. It polls, because the API server ends a
// watch that falls behind in such a burst of changes.
func (r *rig) awaitUsers(ctx context.Context, group, what string, shows func(v1alpha1.MCPTTUser) bool) error {
	missing := r.members
	err := wait.PollUntilContextCancel(ctx, time.Second, true, func(ctx context.Context) (bool, error) {
		var users v1alpha1.MCPTTUserList
		if err := r.api.List(ctx, &users, client.InNamespace(r.name), client.MatchingLabels{crowdLabel: group}); err != nil {
			return false, err
		}
		missing = len(slices.DeleteFunc(users.Items, shows))
		return missing == 0, nil
	})
	if err != nil {
		return fmt.Errorf("%d of %d users are not %s: %w", missing, r.members, what, err)
	}
	return nil
}

// await waits until every member has the wanted MESSAGE, and gives the time from start until the last one had it.
func (c crowd) await(ctx context.Context, what string, start time.Time, wanted func(body.Info, body.Parts) bool) (time.Duration, error) {
	var last time.Duration
	for _, m := range c.members {
		arrived, err := m.await(ctx, start, wanted)
		if err != nil {
			return 0, fmt.Errorf("%s did not get %s: %w", m.ID, what, err)
		}
		last = max(last, arrived.Sub(start))
	}
	return last, nil
}
