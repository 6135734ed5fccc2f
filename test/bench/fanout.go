package main

import (
	"context"
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/watch"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// alertToCrowd times an emergency alert from the radio's MESSAGE until the last member of a large group has it.
func alertToCrowd(ctx context.Context, r *rig) ([]*series, error) {
	const name = "everybody"
	members, err := r.gatherCrowd(ctx, name)
	if err != nil {
		return nil, err
	}
	changes, err := r.watch(ctx, r.group(name))
	if err != nil {
		return nil, err
	}
	defer changes.Stop()
	f := fanOut{sender: r.radios[0], group: r.id(name), members: members, changes: changes}
	alerts := &series{name: fmt.Sprintf("alert to the last of %d members", r.members), target: target{99, 300 * time.Millisecond}}
	err = r.repeat(func(int) error {
		settle(r.processes)
		if err := alerts.add(f.timeAlert(ctx)); err != nil {
			return err
		}
		return f.cancel(ctx)
	})
	return []*series{alerts}, err
}

type fanOut struct {
	sender  *radio.Radio
	group   string
	members crowd
	changes watch.Interface // of the group
}

func (f fanOut) timeAlert(ctx context.Context) (time.Duration, error) {
	start := time.Now()
	if _, err := f.sender.Alert(ctx, f.group, &scene); err != nil {
		return 0, err
	}
	// The status comes first, so that the members' reading of XML takes no CPU from the delivery.
	all := int32(len(f.members.members))
	err := awaitStatus(f.changes, fmt.Sprint(all, " notified and acknowledged"), func(s v1alpha1.MCPTTGroupStatus) bool {
		return len(s.Alerts) == 1 && s.Alerts[0].Notified == all && s.Alerts[0].Acknowledged == all
	})
	if err != nil {
		return 0, err
	}
	return f.members.await(ctx, "the alert", start, func(info body.Info, parts body.Parts) bool {
		_, err := body.ParseLocation(parts.Find(body.TypeLocation))
		return f.tells(info, body.True) && err == nil
	})
}

func (f fanOut) cancel(ctx context.Context) error {
	start := time.Now()
	if err := cancelAlert(ctx, f.sender, f.group, f.changes); err != nil {
		return err
	}
	_, err := f.members.await(ctx, "the cancel", start, func(info body.Info, _ body.Parts) bool { return f.tells(info, body.False) })
	return err
}

func (f fanOut) tells(info body.Info, alert body.Ind) bool {
	return info.Alert == alert && info.CallingUserID == f.sender.ID() && info.CallingGroupID == f.group
}
