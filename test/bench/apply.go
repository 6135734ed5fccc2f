package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// applyToReady times a change of a resource until it is Ready. Radios then use it at once, and may not try twice.
func applyToReady(ctx context.Context, r *rig) ([]*series, error) {
	goal := target{percentile: 95, under: 250 * time.Millisecond}
	users := &series{name: "apply to Ready, new user", target: goal}
	groups := &series{name: "apply to Ready, new group", target: goal}
	edits := &series{name: "apply to Ready, edited group", target: goal}
	err := r.repeat(func(n int) error {
		pod, group := n%len(r.pods), fmt.Sprint("group-", n)
		if err := users.add(r.addUser(ctx, fmt.Sprint("user-", n), pod)); err != nil {
			return err
		}
		if err := groups.add(r.gather(ctx, group)); err != nil {
			return err
		}
		return edits.add(r.removeMember(ctx, group, pod))
	})
	return []*series{users, groups, edits}, err
}

func (r *rig) addUser(ctx context.Context, name string, pod int) (time.Duration, error) {
	took, err := r.apply(ctx, r.user(name))
	if err != nil {
		return 0, err
	}
	on, err := r.switchOn(ctx, name, pod)
	if err != nil {
		return 0, err
	}
	return took, on.SwitchOff(ctx)
}

// removeMember takes the user at a dataplane out of a group.
func (r *rig) removeMember(ctx context.Context, group string, pod int) (time.Duration, error) {
	took, err := r.apply(ctx, r.group(group, userAt(1-pod)))
	if err != nil {
		return 0, err
	}
	err = r.radios[pod].Affiliate(ctx, r.id(group))
	if _, refused := errors.AsType[*radio.NotAffiliated](err); !refused {
		return 0, errors.Join(fmt.Errorf("%s is Ready without %s, whose affiliation was not refused", group, userAt(pod)), err)
	}
	return took, nil
}
