package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// catchUp is how long a radio that has just come on the air gives the server to tell it its settings and what stands.
const catchUp = time.Second

var errStillQueued = errors.New("still in the queue for the floor")

// target is a group or a user. An empty ID leaves the choice to the server.
type target struct {
	id      string
	private bool
}

// publishAnswerMode only warns, since a radio that rings when it need not is still of use.
func (s *session) publishAnswerMode(ctx context.Context) {
	if err := s.step(ctx, s.radio.PublishAnswerMode); err != nil && ctx.Err() == nil {
		s.say("warning: " + err.Error())
	}
}

// affiliate leaves the implicit affiliations alone if the user named no group.
func (s *session) affiliate(ctx context.Context) error {
	if len(s.groups) == 0 {
		return s.step(ctx, s.radio.Subscribe)
	}
	err := s.step(ctx, func(ctx context.Context) error { return s.radio.Affiliate(ctx, s.groups...) })
	if is[*radio.NotAffiliated](err) {
		return fmt.Errorf("%w: no group has that ID (in another namespace, write namespace/name), "+
			"the user is not a member or has too many affiliations, or the group's partner system is down", err)
	}
	return err
}

func (s *session) alert(ctx context.Context, to string, personDown bool) error {
	s.raising.Add(1)
	defer s.raising.Add(-1)
	return s.step(ctx, func(ctx context.Context) error {
		_, err := s.radio.RaiseAlert(ctx, radio.AlertOptions{Target: to, Location: s.location, PersonDown: personDown, NearbyRadiusMeters: s.Radius})
		return err
	})
}

func (s *session) report(ctx context.Context) error {
	if s.location == nil {
		return errors.New("there is no position to report; give --location")
	}
	s.display.forget(radio.Reported)
	return s.step(ctx, s.radio.ReportLocation)
}

func (s *session) cancel(ctx context.Context, to string, what radio.Cancellation) error {
	if what.Alert || what.AlertOf != "" {
		s.checkAlertStands(ctx, to, what)
	}
	return s.step(ctx, func(ctx context.Context) error {
		_, err := s.radio.Cancel(ctx, to, what)
		return err
	})
}

// checkAlertStands warns of what the server will not: it confirms the cancellation of an alert that is not there.
func (s *session) checkAlertStands(ctx context.Context, to string, what radio.Cancellation) {
	user := cmp.Or(what.AlertOf, s.radio.ID())
	meant := func(a radio.KnownAlert) bool {
		if what.AlertOf == "" && strings.EqualFold(a.User, to) { // The called user names the caller.
			return strings.EqualFold(a.Target, user)
		}
		redirected := what.AlertOf == "" && strings.EqualFold(a.Target, s.radio.Settings().AlertTarget)
		return strings.EqualFold(a.User, user) && (to == "" || redirected || strings.EqualFold(a.Target, to) || strings.EqualFold(a.User, to))
	}
	// Cancelling a user's alert is also the way to end the emergency state that their call put them in.
	initiated := func(c radio.Condition) bool {
		return what.AlertOf != "" && c.Level == radio.Emergency && strings.EqualFold(c.User, user) &&
			(to == "" || strings.EqualFold(c.Target, to) || strings.EqualFold(c.User, to))
	}
	if s.learns(ctx, func() bool {
		return slices.ContainsFunc(s.radio.Alerts(), meant) || slices.ContainsFunc(s.radio.Conditions(), initiated) ||
			what.AlertOf == "" && what.Emergency && s.radio.InEmergency()
	}) {
		return
	}
	warning := "warning: the radio knows of no such alert by " + user
	for _, a := range s.radio.Alerts() {
		warning += "; " + a.User + " has one to " + a.Target
	}
	s.say(warning)
}

// learns tells whether the radio knows something, or comes to while it catches up.
func (s *session) learns(ctx context.Context, known func() bool) bool {
	ctx, stop := context.WithDeadline(ctx, s.onAir.Add(catchUp))
	defer stop()
	for range s.radio.Follow(ctx) {
		if known() {
			return true
		}
	}
	return false
}

// raised gives the targets of the user's own emergencies or imminent perils, oldest first.
func (s *session) raised(level radio.Level) (targets []string) {
	for _, c := range s.radio.Conditions() {
		if c.Level == level && strings.EqualFold(c.User, s.radio.ID()) {
			targets = append(targets, c.Target)
		}
	}
	return targets
}

func (s *session) callOf(to target) *radio.Call {
	for _, call := range s.radio.Calls() {
		if call.Private() == to.private && strings.EqualFold(call.Target(), to.id) && !call.Listens() {
			return call
		}
	}
	return nil
}

// join gives the call with the target, which the radio may be in already, at the level that is wanted or above.
func (s *session) join(ctx context.Context, to target, level radio.Level) (*radio.Call, error) {
	opts := radio.CallOptions{
		Emergency: level == radio.Emergency, ImminentPeril: level == radio.ImminentPeril, Priority: s.Priority, Queueing: true,
		Acknowledged: s.Acknowledged,
	}
	if level != radio.Normal {
		opts.Location = s.location
	}
	if level == radio.Emergency {
		s.raising.Add(1)
		defer s.raising.Add(-1)
	}
	call := s.callOf(to)
	err := s.step(ctx, func(ctx context.Context) (err error) {
		switch {
		case call == nil && to.private:
			opts.Duplex, opts.Commencement = s.Duplex, radio.Commencement(s.Commence)
			call, err = s.radio.CallUser(ctx, to.id, opts)
			return err
		case call == nil:
			call, err = s.radio.Call(ctx, to.id, opts)
			return err
		case call.Status().Ringing:
			err = call.Answer()
		}
		if err == nil && level != radio.Normal {
			err = call.Upgrade(ctx, radio.Upgrade{ImminentPeril: opts.ImminentPeril, Location: opts.Location})
		}
		return err
	})
	return call, err
}

// talk takes the floor, sends the speech and releases the floor, also when ctx cuts it short.
func (s *session) talk(ctx context.Context, call *radio.Call) error {
	if !call.Status().Duplex {
		queueing, stop := context.WithTimeoutCause(ctx, s.Timeout, fmt.Errorf("%w after %s", errStillQueued, s.Timeout))
		defer stop()
		if err := call.TakeFloor(queueing); err != nil {
			return err
		}
	}
	sent, err := call.Talk(ctx, s.speech)
	where := " group=" + call.Target()
	if call.Private() {
		where = " with=" + call.Target()
	} else if call.Target() == "" {
		where = ""
	}
	s.say(fmt.Sprintf("talked%s frames=%d", where, sent))
	if call.Status().HasFloor {
		if released := call.ReleaseFloor(context.WithoutCancel(ctx)); !errors.Is(released, radio.ErrCallEnded) { // as a broadcast does
			err = errors.Join(err, released)
		}
	}
	return err
}
