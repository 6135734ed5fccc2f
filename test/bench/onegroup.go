package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/netns"
)

// oneGroup is a site's only group, with a registered and affiliated radio for each member.
type oneGroup struct {
	id    string
	site  *site
	plan  plan.Plan
	fleet *load.Fleet
}

// gatherGroup opens the radios' sockets in a namespace. It fills in the servers and the users of the fleet's config.
func gatherGroup(ctx context.Context, s *site, members int, radios *netns.Namespace, config load.Config) (*oneGroup, error) {
	const window = 64
	p := plan.Plan{Namespace: "city", Users: members, Groups: 1, Members: members, Password: password, Implicit: true, HangTime: time.Hour, MaxTalkTime: time.Hour}
	var objects []client.Object
	for object := range p.Objects() {
		objects = append(objects, object)
	}
	if err := s.apply(ctx, objects...); err != nil {
		return nil, err
	}
	g := &oneGroup{id: p.GroupID(0), site: s, plan: p}
	config.Servers, config.IDs, config.Password = s.sipAddresses(), p.UserIDs(), password
	err := radios.Do(func() (err error) {
		g.fleet, err = load.New(config)
		return err
	})
	if err != nil {
		return nil, err
	}
	s.job.atEnd(g.fleet.Close)
	return g, g.fleet.Radios.Register(ctx, window)
}

// awaitParticipants waits until the call's owner has reported that all are in.
func (g *oneGroup) awaitParticipants(ctx context.Context) error {
	err := wait.PollUntilContextTimeout(ctx, 50*time.Millisecond, patience, true, func(ctx context.Context) (bool, error) {
		calls, err := g.site.client.Calls.List(ctx)
		return slices.ContainsFunc(calls.Entries, func(e store.Entry[store.Call]) bool { return e.Value.Participants == g.plan.Members }), err
	})
	if err != nil {
		return fmt.Errorf("waiting for %d participants: %w", g.plan.Members, err)
	}
	return nil
}

// awaitEach waits until every radio's part in the call is as wanted. Between two looks it calls meanwhile.
func (g *oneGroup) awaitEach(ctx context.Context, what string, meanwhile func() error, wanted func(*load.Radio) bool) error {
	waiting := slices.Clone(g.fleet.Radios)
	err := wait.PollUntilContextTimeout(ctx, 10*time.Millisecond, patience, true, func(context.Context) (bool, error) {
		for len(waiting) > 0 && wanted(waiting[0]) {
			waiting = waiting[1:]
		}
		if len(waiting) > 0 && meanwhile != nil {
			return false, meanwhile()
		}
		return len(waiting) == 0, nil
	})
	if err != nil {
		return fmt.Errorf("%d of %d members did not %s: %w", len(slices.DeleteFunc(waiting, wanted)), g.plan.Members, what, err)
	}
	return nil
}
