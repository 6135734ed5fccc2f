package console

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// script takes the steps in a fixed order, and stops at the first that fails. An alert waits for nothing else.
func (s *session) script(ctx context.Context) error {
	listens, to := s.Listen > 0 || !s.scripted(), s.scriptTarget()
	var call *radio.Call
	for _, step := range []struct {
		wanted bool
		do     func() error
	}{
		{s.alerts(), func() error { return s.alert(ctx, to.id, s.PersonDown) }},
		{s.Report, func() error { return s.report(ctx) }},
		{s.Regroups.Create != "", func() error { return s.regroup(ctx) }},
		{listens, func() error { s.publishAnswerMode(ctx); return nil }},
		{len(s.groups) > 0 || listens, func() error { return s.affiliateForScript(ctx) }},
		{s.Dispatch.User != "", func() error { return s.dispatch(ctx) }},
		{s.calls(), func() (err error) { call, err = s.callForScript(ctx, to); return err }},
		{s.calls() && s.Participants, func() error { return s.showParticipants(ctx, call) }},
		{s.Talk != "", func() error { return s.talk(ctx, call) }},
		{listens, func() error { return s.whileWatching(ctx, s.listen) }},
		{s.Cancel != "", func() error { return s.cancelForScript(ctx, to) }},
		{s.Regroups.Remove != "", func() error { return s.removeRegroup(ctx) }},
	} {
		if step.wanted {
			if err := step.do(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *session) scriptTarget() target {
	if s.private() || len(s.groups) == 0 {
		return target{s.to, s.private()}
	}
	return target{id: s.groups[0]}
}

// fixedGroup gives the administrator's group for calls of a level. It is empty if the settings have not come in time.
func (s *session) fixedGroup(ctx context.Context, level radio.Level) (string, error) {
	if !s.learns(ctx, func() bool { return len(s.radio.Events(radio.Is(radio.Configured))) > 0 }) {
		return "", nil
	}
	settings := s.radio.Settings()
	group := settings.AlertTarget
	if level == radio.ImminentPeril {
		group = settings.ImminentPerilGroup
	}
	if group == "" {
		return "", fmt.Errorf("--group is needed: the administrator has fixed no group for this user's %s calls", level)
	}
	return group, nil
}

func (s *session) callForScript(ctx context.Context, to target) (call *radio.Call, err error) {
	if s.broadcasts() {
		return s.broadcast(ctx, "", s.level())
	}
	if to != (target{}) {
		return s.join(ctx, to, s.level())
	}
	if to.id, err = s.fixedGroup(ctx, s.level()); err != nil {
		return nil, err
	}
	if call, err = s.join(ctx, to, s.level()); isNoGroup(err) {
		err = fmt.Errorf("%w; give --group, or --private if the target is a user", err)
	}
	return call, err
}

func (s *session) cancelForScript(ctx context.Context, to target) (err error) {
	if to.id == "" && s.cancellation.ImminentPeril { // The server would take it to be about the target of alerts.
		if to.id, err = s.fixedGroup(ctx, radio.ImminentPeril); to.id == "" {
			return cmp.Or(err, errNoGroup)
		}
	}
	if err = s.cancel(ctx, to.id, s.cancellation); err == nil && s.AlertOf == "" {
		s.warnOfWhatStands()
	}
	return err
}

// warnOfWhatStands tells the user what of their own a cancellation has left.
func (s *session) warnOfWhatStands() {
	warn := func(what, to, flag string) {
		s.say(fmt.Sprintf("warning: this user's %s still stands; cancel it with --cancel %s and the target %s", what, flag, to))
	}
	for _, a := range s.radio.Alerts() {
		// The server ends the user's alert wherever it went, though the notice of that may be yet to come.
		if !s.cancellation.Alert && strings.EqualFold(a.User, s.radio.ID()) {
			warn("alert", a.Target, "alert")
		}
	}
	for _, to := range s.raised(radio.Emergency) {
		warn("emergency", to, "emergency")
	}
	for _, to := range s.raised(radio.ImminentPeril) {
		warn("imminent peril", to, "peril")
	}
}

// affiliateForScript only warns where the steps are about an emergency, none of which needs an affiliation.
func (s *session) affiliateForScript(ctx context.Context) error {
	err := s.affiliate(ctx)
	if urgent := s.alerts() || s.level() != radio.Normal || s.Cancel != ""; urgent && err != nil && ctx.Err() == nil {
		s.say("warning: " + err.Error())
		return nil
	}
	return err
}

func (s *session) listen(ctx context.Context) error {
	if s.Listen == 0 {
		<-ctx.Done()
		return nil
	}
	select {
	case <-time.After(s.Listen):
		return nil
	case <-ctx.Done():
		return fmt.Errorf("listening: %w", context.Cause(ctx))
	}
}
