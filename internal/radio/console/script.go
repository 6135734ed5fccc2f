package console

import (
	"context"
	"fmt"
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
		{listens, func() error { s.publishAnswerMode(ctx); return nil }},
		{len(s.groups) > 0 || listens, func() error { return s.affiliateForScript(ctx) }},
		{s.calls(), func() (err error) { call, err = s.join(ctx, to, s.level()); return err }},
		{s.Talk != "", func() error { return s.talk(ctx, call) }},
		{listens, func() error { return s.listen(ctx) }},
		{s.Cancel != "", func() error { return s.cancel(ctx, to.id, s.cancellation) }},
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
