package main

import (
	"context"
	"fmt"
	"os/exec"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// usersPerGroup makes 1,000 groups of 10,000 users.
const usersPerGroup = 10

// statusOfFleet times the command `status`, from its start to its exit, while an alert stands in a large organisation.
func statusOfFleet(ctx context.Context, r *rig) ([]*series, error) {
	const name = "incident"
	if err := r.declareFleet(ctx); err != nil {
		return nil, err
	}
	if _, err := r.gather(ctx, name); err != nil {
		return nil, err
	}
	changes, err := r.watch(ctx, r.group(name))
	if err != nil {
		return nil, err
	}
	defer changes.Stop()
	if _, err := timeAlert(ctx, r.radios[0], r.id(name), changes); err != nil {
		return nil, err
	}
	goal := target{percentile: 95, under: time.Second}
	all := &series{name: fmt.Sprintf("status -A, %d users", r.members), target: goal}
	one := &series{name: "status of one group", target: goal}
	err = r.repeat(func(int) error {
		if err := all.add(r.timeStatus(ctx, "-A")); err != nil {
			return err
		}
		return one.add(r.timeStatus(ctx, r.name+"/"+name))
	})
	if err != nil {
		return nil, err
	}
	return []*series{all, one}, cancelAlert(ctx, r.radios[0], r.id(name), changes)
}

// declareFleet waits until every resource has its status, which is most of what there is to read.
func (r *rig) declareFleet(ctx context.Context) error {
	if err := inParallel(r.members, func(n int) error { return r.api.Create(ctx, r.user(memberName(n))) }); err != nil {
		return err
	}
	err := inParallel((r.members+usersPerGroup-1)/usersPerGroup, func(n int) error {
		var members []string
		for m := n * usersPerGroup; m < min((n+1)*usersPerGroup, r.members); m++ {
			members = append(members, memberName(m))
		}
		return r.api.Create(ctx, r.group(fmt.Sprint("crew-", n), members...))
	})
	for _, list := range []client.ObjectList{&v1alpha1.MCPTTUserList{}, &v1alpha1.MCPTTGroupList{}} {
		if err != nil {
			break
		}
		err = wait.PollUntilContextCancel(ctx, time.Second, true, func(ctx context.Context) (bool, error) {
			err := r.api.List(ctx, list, client.InNamespace(r.name), client.Limit(1),
				client.MatchingFieldsSelector{Selector: fields.OneTermEqualSelector("status.state", "")})
			return meta.LenList(list) == 0, err
		})
	}
	return err
}

func (r *rig) timeStatus(ctx context.Context, scope string) (time.Duration, error) {
	settle(r.processes)
	start := time.Now()
	out, err := exec.CommandContext(ctx, system.Binary(), "status", scope, "--kubeconfig", r.kubeconfig).CombinedOutput()
	took := time.Since(start)
	if err != nil {
		return 0, fmt.Errorf("status %s: %w:\n%s", scope, err, out)
	}
	if !strings.Contains(string(out), " ALERT ") || !strings.Contains(string(out), userAt(0)) {
		return 0, fmt.Errorf("status %s does not show the alert:\n%s", scope, out)
	}
	return took, nil
}
