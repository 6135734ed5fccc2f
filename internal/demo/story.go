package demo

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// north is the group of config/samples.
const north = "sip:north@ems.mcptt.internal"

// whereabouts is where medic-1 is in trouble.
var whereabouts = body.Location{Latitude: 48.858, Longitude: 2.2945, AccuracyMeters: 12}

// A scene's title says what is done. All that is printed under it was observed.
type scene struct {
	title string
	play  func(context.Context) error
}

func (in *incident) story() []scene {
	scenes := []scene{
		{"Declare an ambulance crew, a fire engine, their group and its emergency policy", in.declare},
		{"Switch on five radios, across both dataplanes", in.switchOn},
		{"medic-2 calls the group and talks", in.groupCall},
		{"While the dispatcher, who has the highest priority, is talking, medic-1 presses the emergency button", in.emergency},
		{"Ask Kubernetes", in.inspect},
		{"All but the dispatcher hang up", in.hangUp},
		{"The dispatcher cancels the emergency and the alert", in.cancel},
		{"medic-3 presses the button by accident, and that alert is cancelled from a terminal", in.falseAlarm},
	}
	if in.kept { // or the user's own calls would wait for radios that are gone
		scenes = append(scenes, scene{"Switch the radios off", in.switchOff})
	}
	return scenes
}

func (in *incident) declare(ctx context.Context) error {
	if err := in.kubectl(ctx, "apply -f config/samples"); err != nil {
		return err
	}
	if _, err := in.awaitTable(ctx, "get mcpttusers -n fire", row{"READY": "True"}); err != nil {
		return err
	}
	if _, err := in.awaitTable(ctx, getGroups, row{"READY": "True", "MEMBERS": "5"}); err != nil {
		return err
	}
	return in.table(ctx, "get mcpttusers -n ems", row{"READY": "True"})
}

func (in *incident) switchOn(ctx context.Context) error {
	pods := in.pods
	in.dispatch = &unit{name: "dispatch-1", namespace: "ems", edge: pods[0], transport: "TCP"}
	in.medic1 = &unit{name: "medic-1", namespace: "ems", edge: pods[0], transport: "UDP"}
	in.medic2 = &unit{name: "medic-2", namespace: "ems", edge: pods[1], transport: "UDP"}
	in.medic3 = &unit{name: "medic-3", namespace: "ems", edge: pods[1], transport: "TCP"}
	in.engine = &unit{name: "engine-4", namespace: "fire", edge: pods[1], transport: "UDP"}
	for _, u := range []*unit{in.dispatch, in.medic1, in.medic2, in.medic3, in.engine} {
		if err := u.switchOn(ctx); err != nil {
			return err
		}
		in.crew = append(in.crew, u)
		in.observed(time.Now(), u.name, plain, fmt.Sprintf("registered at %s over %s", u.edge.name, u.transport))
	}
	// The group affiliates the dispatcher unasked, so that radio only subscribes to hear of it.
	if err := in.dispatch.Subscribe(ctx); err != nil {
		return err
	}
	for _, u := range in.crew.but(in.dispatch) {
		if err := u.Affiliate(ctx, north); err != nil {
			return fmt.Errorf("%s: %w", u.name, err)
		}
	}
	if err := in.expect(ctx, in.crew.see(radio.AffiliatedTo(north))); err != nil {
		return err
	}
	return in.table(ctx, getGroups, row{"STATE": "Normal", "AFFILIATED": "5"})
}

func (in *incident) groupCall(ctx context.Context) error {
	talker, others := in.medic2, in.crew.but(in.medic2)
	if _, err := talker.Call(ctx, north, radio.CallOptions{}); err != nil {
		return err
	}
	err := in.expect(ctx, others.see(radio.Is(radio.Invited).From(talker.ID())), in.crew.see(radio.Is(radio.CallStarted)))
	if err != nil {
		return err
	}
	// The call goes ahead with the first radio to answer, so the talker waits until the system counts them all.
	if err := in.table(ctx, getGroups, row{"IN CALL": "5"}); err != nil {
		return err
	}
	if err := in.takeFloor(ctx, talker); err != nil {
		return err
	}
	return in.talk(ctx, talker)
}

func (in *incident) emergency(ctx context.Context) error {
	talker, victim := in.dispatch, in.medic1
	if err := in.takeFloor(ctx, talker); err != nil {
		return err
	}
	interrupted := make(chan error, 1)
	go func() {
		_, err := talker.call.Talk(ctx, radio.Clip(talker.name, sceneLimit))
		interrupted <- err
	}()
	if err := in.compare(ctx, talker, radio.Clip(talker.name, time.Second), "the first "); err != nil {
		return err
	}
	if err := in.alert(ctx, victim); err != nil {
		return err
	}

	others, since := in.crew.but(victim), time.Now()
	if err := victim.call.Upgrade(ctx, radio.Upgrade{RequestFloor: true}); err != nil {
		return err
	}
	err := in.expect(ctx,
		others.see(radio.Is(radio.Reinvited).Emergency(true).From(victim.ID())),
		crew{talker}.see(radio.Floor(mcpt.Revoke).And(preempted)),
		crew{victim}.see(radio.Floor(mcpt.Granted).Since(since)),
		others.see(radio.TakenBy(victim.ID())))
	if err != nil {
		return err
	}
	if err := <-interrupted; !errors.Is(err, radio.ErrRevoked) {
		return errors.Join(fmt.Errorf("%s did not stop talking for the revoke", talker.name), err)
	}
	return in.talk(ctx, victim)
}

func (in *incident) alert(ctx context.Context, sender *unit) error {
	if _, err := sender.Alert(ctx, north, &whereabouts); err != nil {
		return err
	}
	return in.expect(ctx,
		in.crew.but(sender).see(radio.Is(radio.Notice).Alert(true).From(sender.ID()).And(located)),
		crew{sender}.see(radio.Is(radio.Receipt).Alert(true)))
}

func (in *incident) inspect(ctx context.Context) error {
	want := row{"STATE": "Emergency", "RAISED BY": "medic-1", "SINCE": filled, "IN CALL": "5"}
	if err := in.table(ctx, getGroups, want); err != nil {
		return err
	}
	if err := in.table(ctx, "get mcpttusers -n ems --field-selector status.state=Emergency", row{"NAME": "medic-1"}); err != nil {
		return err
	}
	return in.mcptt(ctx, "status -n ems")
}

func (in *incident) hangUp(ctx context.Context) error {
	for _, u := range in.crew.but(in.dispatch) {
		if err := u.call.HangUp(ctx); err != nil {
			return fmt.Errorf("%s: %w", u.name, err)
		}
	}
	if err := in.expect(ctx, in.crew.see(radio.Is(radio.CallEnded))); err != nil {
		return err
	}
	return in.table(ctx, getGroups, row{"STATE": "Emergency", "RAISED BY": "medic-1", "IN CALL": ""})
}

func (in *incident) cancel(ctx context.Context) error {
	if _, err := in.dispatch.Cancel(ctx, north, radio.Cancellation{Emergency: true, AlertOf: in.medic1.ID()}); err != nil {
		return err
	}
	others := in.crew.but(in.dispatch)
	err := in.expect(ctx,
		others.see(radio.Is(radio.Notice).Emergency(false).From(in.dispatch.ID())),
		crew{in.dispatch}.see(radio.Is(radio.Receipt).Emergency(false).Alert(false)))
	if err != nil {
		return err
	}
	return in.table(ctx, getGroups, row{"STATE": "Normal", "RAISED BY": ""})
}

func (in *incident) falseAlarm(ctx context.Context) error {
	sender := in.medic3
	if err := in.alert(ctx, sender); err != nil {
		return err
	}
	if _, err := in.awaitTable(ctx, getGroups, row{"STATE": "Alert"}); err != nil {
		return err
	}
	if err := in.mcptt(ctx, "cancel north -n ems --yes"); err != nil {
		return err
	}
	if err := in.expect(ctx, in.crew.but(sender).see(radio.Is(radio.Notice).AlertOf(sender.ID()).Alert(false))); err != nil {
		return err
	}
	return in.table(ctx, getGroups, row{"STATE": "Normal"})
}

func (in *incident) switchOff(ctx context.Context) error {
	for _, u := range in.crew {
		if err := u.SwitchOff(ctx); err != nil {
			return fmt.Errorf("%s: %w", u.name, err)
		}
	}
	return in.table(ctx, getGroups, row{"AFFILIATED": "0"})
}
