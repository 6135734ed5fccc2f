package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// groupsAtOnce enter emergency in one second.
	groupsAtOnce = 1000
	// nobodyAnswered ends the call of a group's only radio. Its emergency stands all the same.
	nobodyAnswered = 480
)

// raiseEverywhere has a radio in each of many groups make an emergency call. The emergencies are left standing, so each
// size takes other groups, and one that has too few is passed over unless it is the last.
func (e *estate) raiseEverywhere(ctx context.Context) error {
	first, last := e.inEmergency, e.users == e.plan.Users
	count := min(groupsAtOnce, e.users/usersPerGroup-first)
	if count == 0 || count < groupsAtOnce && !last {
		return nil
	}
	e.inEmergency += count
	callers, unseen := load.Config{Password: password}, map[string]string{}
	for g := first; g < first+count; g++ {
		callers.IDs = append(callers.IDs, e.plan.UserID((g+1)*usersPerGroup-1))
		unseen[plan.GroupName(g)] = callers.IDs[g-first]
	}
	for _, pod := range e.rig.pods {
		callers.Servers = append(callers.Servers, pod.SIP)
	}
	fleet, err := load.New(callers)
	if err != nil {
		return err
	}
	e.atEnd(fleet.Close)
	if err := fleet.Radios.Register(ctx, 50); err != nil {
		return err
	}
	if _, err := e.awaitIdle(ctx); err != nil {
		return err
	}
	before, err := e.writes(ctx)
	if err != nil {
		return err
	}
	e.awaitCollected(ctx)
	kubernetes := cpuOf(e.apiServer, e.etcd)
	shown, err := e.timeEmergencies(ctx, fleet, first, unseen)
	if err != nil {
		return err
	}
	kubernetes = cpuOf(e.apiServer, e.etcd) - kubernetes
	after, err := e.writes(ctx)
	name := fmt.Sprint(count, " emergencies")
	e.note(name+" until the first is shown, s", unjudged, shown[0].Seconds())
	e.note(name+" until half are shown, s", flat, shown[count/2].Seconds())
	e.note(name+" until all are shown, s", flat, shown[count-1].Seconds())
	e.note(name+": writes until then", flat, float64(after.all-before.all))
	e.note(name+": API server's and etcd's CPU, s", flat, kubernetes.Seconds())
	if err == nil && !last {
		_, err = e.awaitIdle(ctx)
	}
	return err
}

// timeEmergencies gives the times, from the first call, at which a watch showed the groups, each with its caller.
func (e *estate) timeEmergencies(ctx context.Context, fleet *load.Fleet, first int, unseen map[string]string) (shown []time.Duration, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	changes, err := e.rig.api.Watch(ctx, &v1alpha1.MCPTTGroupList{}, client.InNamespace(e.plan.Namespace),
		client.MatchingFields{"status.state": string(v1alpha1.StateEmergency)}, &client.ListOptions{Raw: &metav1.ListOptions{ResourceVersion: "0"}})
	if err != nil {
		return nil, err
	}
	defer changes.Stop()
	spread := sized(e.job, time.Second, time.Millisecond)
	wait.For(ctx, spread) // the watch first shows those that stand
	var calls errgroup.Group
	start := time.Now()
	for n, caller := range fleet.Radios {
		calls.Go(func() error {
			wait.For(ctx, time.Until(start.Add(spread*time.Duration(n)/time.Duration(len(fleet.Radios)))))
			_, err := caller.Call(ctx, e.plan.GroupID(first+n), load.CallOptions{Emergency: true})
			if refusal, ok := errors.AsType[load.Refusal](err); ok && refusal.Status == nobodyAnswered {
				return nil
			}
			changes.Stop()
			return errors.Join(fmt.Errorf("the call of %s did not end with %d", caller.ID, nobodyAnswered), err)
		})
	}
	err = await(changes, func(o runtime.Object) bool {
		group := o.(*v1alpha1.MCPTTGroup)
		if caller, due := unseen[group.Name]; due && group.Status.Emergency != nil && group.Status.Emergency.Initiators[0].MCPTTID == caller {
			delete(unseen, group.Name)
			shown = append(shown, time.Since(start))
		}
		return len(unseen) == 0
	})
	if err != nil {
		err = errors.Join(fmt.Errorf("%d groups do not show their emergency", len(unseen)), err)
	}
	return shown, cmp.Or(calls.Wait(), err)
}
