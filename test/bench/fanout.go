package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const fanOutRounds = 20

// afterCancel outlasts the lull after which a pod saves its devices, so that this work never falls into Kamailio's turn.
const afterCancel = 150 * time.Millisecond

var _ = list(benchmark{name: "fanout-pods", alone: alertWithoutKubernetes, rows: []string{"last of 6 members, no Kubernetes", "ratio to Kamailio"}})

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
	f := &fanOut{group: r.id(name), members: members, processes: r.processes}
	f.counted = func(all int) error {
		return awaitStatus(changes, fmt.Sprint(all, " notified and acknowledged"), func(s v1alpha1.MCPTTGroupStatus) bool {
			return len(s.Alerts) == 1 && int(s.Alerts[0].Notified) == all && int(s.Alerts[0].Acknowledged) == all
		})
	}
	f.ended = func() error {
		return awaitStatus(changes, "Normal", func(s v1alpha1.MCPTTGroupStatus) bool { return s.State == v1alpha1.StateNormal })
	}
	var out strings.Builder
	j := &job{dir: filepath.Dir(r.kubeconfig), out: &out}
	defer j.cleanUp()
	if err := f.addSender(ctx, j, r.id(userAt(0)), r.pods[0].SIP); err != nil {
		return nil, err
	}
	f.ours.name, f.ours.target = fmt.Sprintf("alert to the last of %d members", r.members), target{99, 300 * time.Millisecond}
	err = f.race(ctx, j, min(r.rounds, fanOutRounds))
	f.ours.notes = strings.Split(strings.TrimSpace(out.String()), "\n")
	return []*series{&f.ours}, err
}

// alertWithoutKubernetes is the same where no operator and API server take the CPUs, as none do from Kamailio.
func alertWithoutKubernetes(ctx context.Context, j *job) error {
	if _, err := installed("kamailio"); err != nil {
		return err
	}
	count := sized(j, 1000, 6)
	p := plan.Plan{Namespace: "fanout", Users: count + 1, Groups: 1, Members: count + 1, Password: password, Implicit: true}
	s, fleet, err := j.startAffiliated(ctx, p, count)
	if err != nil {
		return err
	}
	ledger := s.followLedger(ctx)
	f := &fanOut{group: p.GroupID(0), members: newCrowd(fleet), processes: s.processes()}
	f.counted = func(all int) error {
		return ledger.await(ctx, fmt.Sprint(all, " notified and acknowledged"), func(standing emergency.Records) bool {
			return len(standing) == 1 && standing[0].Delivered() == emergency.Delivery{Notified: all, Acknowledged: all}
		})
	}
	f.ended = func() error { return ledger.awaitNone(ctx) }
	if err := f.addSender(ctx, j, p.UserID(count), s.pods[0].SIP); err != nil {
		return err
	}
	f.ours.name = fmt.Sprintf("alert to the last of %d members, no Kubernetes", count)
	return j.profile(ctx, s.processes(), func() error { return f.race(ctx, j, sized(j, fanOutRounds, 2)) })
}

type fanOut struct {
	sender    *load.Radio
	group     string
	members   crowd
	processes []standalone.Process
	// counted waits until the system shows that all members have acknowledged, and ended until it shows no alert.
	counted func(all int) error
	ended   func() error

	ours series
	last load.Message // that the first member was sent of an alert
}

func (f *fanOut) addSender(ctx context.Context, j *job, id, server string) error {
	fleet, err := load.New(load.Config{Servers: []string{server}, IDs: []string{id}, Password: password})
	if err != nil {
		return err
	}
	j.atEnd(fleet.Close)
	f.sender = fleet.Radios[0]
	return f.sender.Register(ctx)
}

// race has us and Kamailio take turns. Each first has one that does not count: ours gives Kamailio the text to send.
func (f *fanOut) race(ctx context.Context, j *job, rounds int) error {
	if _, err := f.ourTurn(ctx); err != nil {
		return err
	}
	ours := contender{f.ours.name, func() (float64, error) {
		took, err := f.ourTurn(ctx)
		return took.Seconds() * 1000, f.ours.add(took, err)
	}}
	peer, err := j.startFanOutPeer(ctx, f.members, f.last)
	if why, skipped := errors.AsType[skip](err); skipped {
		j.printf("no ratio: %s", why)
		_, err = inTurn(rounds, "ms", ours)
		return err
	} else if err != nil {
		return err
	}
	theirs := contender{"Kamailio", func() (float64, error) {
		took, err := f.peersTurn(ctx, peer)
		return took.Seconds() * 1000, err
	}}
	if _, err := theirs.round(); err != nil {
		return err
	}
	figures, err := inTurn(rounds, "ms", ours, theirs)
	if err != nil {
		return err
	}
	j.show(figures[0], goal{})
	j.show(figures[1], goal{})
	j.show(figures[0].over(figures[1]), atMost(1))
	return peer.awaitAnswered(ctx, (rounds+1)*len(f.members.members))
}

func (f *fanOut) ourTurn(ctx context.Context) (time.Duration, error) {
	took, err := f.timeAlert(ctx, func() error { return f.counted(len(f.members.members)) })
	if err != nil {
		return 0, err
	}
	start := time.Now()
	if err := f.sender.CancelAlert(ctx, f.group); err != nil {
		return 0, fmt.Errorf("cancelling: %w", err)
	}
	if err := f.ended(); err != nil {
		return 0, err
	}
	_, err = f.members.await(ctx, "the cancel", start, func(info body.Info, _ body.Parts) bool { return tells(info, body.False, f.sender.ID, f.group) })
	time.Sleep(afterCancel - time.Since(start))
	return took, err
}

func (f *fanOut) peersTurn(ctx context.Context, peer *fanOutPeer) (time.Duration, error) {
	defer f.sender.MoveTo(f.sender.Server())
	f.sender.MoveTo(peer.address())
	all := f.members.fleet.Counts().Messages + int64(len(f.members.members))
	return f.timeAlert(ctx, func() error {
		return pollUntil(ctx, func() bool { return f.members.fleet.Counts().Messages >= all })
	})
}

// timeAlert waits for over before the members read their XML, so that this takes no CPU from the delivery.
func (f *fanOut) timeAlert(ctx context.Context, over func() error) (time.Duration, error) {
	settle(f.processes)
	start := time.Now()
	if err := f.sender.Alert(ctx, f.group); err != nil {
		return 0, fmt.Errorf("alerting: %w", err)
	}
	if err := over(); err != nil {
		return 0, err
	}
	told := 0
	took, err := f.members.await(ctx, "the alert", start, func(info body.Info, parts body.Parts) bool {
		_, err := body.ParseLocation(parts.Find(body.TypeLocation))
		if err != nil || !tells(info, body.True, f.sender.ID, f.group) || info.RequestURI != f.members.members[told].ID {
			return false
		}
		if told++; told == 1 {
			contentType, data := body.Join(parts...)
			f.last = load.Message{ContentType: []byte(contentType), Body: data}
		}
		return true
	})
	if dropped := f.members.fleet.Counts().Dropped; dropped > 0 {
		err = cmp.Or(err, fmt.Errorf("the radios' own sockets dropped %d datagrams: raise net.core.rmem_max", dropped))
	}
	return took, err
}

func tells(info body.Info, alert body.Ind, sender, group string) bool {
	return info.Alert == alert && info.CallingUserID == sender && info.CallingGroupID == group
}
