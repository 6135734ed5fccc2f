package console

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

var errStillQueued = errors.New("still in the queue for the floor")

// script takes the steps in a fixed order, and stops at the first that fails. An alert waits for nothing else.
func (s *session) script(ctx context.Context) error {
	listens := s.Listen > 0 || !s.scripted()
	var call *radio.Call
	for _, step := range []struct {
		wanted bool
		do     func() error
	}{
		{s.Alert, func() error { return s.alert(ctx, s.groups[0]) }},
		{s.calls() || listens, func() error { return s.affiliate(ctx) }},
		{s.calls(), func() (err error) { call, err = s.join(ctx, s.groups[0], s.Emergency); return err }},
		{s.Talk != "", func() error { return s.talk(ctx, call) }},
		{listens, func() error { return s.listen(ctx) }},
		{s.Cancel != "", func() error { return s.cancel(ctx, s.groups[0], s.cancellation) }},
	} {
		if step.wanted {
			if err := step.do(); err != nil {
				return err
			}
		}
	}
	return nil
}

// affiliate leaves the implicit affiliations alone if the user named no group.
func (s *session) affiliate(ctx context.Context) error {
	if len(s.groups) == 0 {
		return s.step(ctx, s.radio.Subscribe)
	}
	return s.step(ctx, func(ctx context.Context) error { return s.radio.Affiliate(ctx, s.groups...) })
}

func (s *session) alert(ctx context.Context, group string) error {
	return s.step(ctx, func(ctx context.Context) error {
		_, err := s.radio.Alert(ctx, group, s.location)
		return err
	})
}

func (s *session) cancel(ctx context.Context, group string, what radio.Cancellation) error {
	return s.step(ctx, func(ctx context.Context) error {
		_, err := s.radio.Cancel(ctx, group, what)
		return err
	})
}

func (s *session) callOf(group string) *radio.Call {
	for _, call := range s.radio.Calls() {
		if strings.EqualFold(call.Group(), group) {
			return call
		}
	}
	return nil
}

// join gives the group's call, which the radio may be in already, as an emergency call if that is wanted.
func (s *session) join(ctx context.Context, group string, emergency bool) (*radio.Call, error) {
	call := s.callOf(group)
	err := s.step(ctx, func(ctx context.Context) (err error) {
		opts := radio.CallOptions{Emergency: emergency, Priority: s.Priority, Queueing: true}
		if emergency {
			opts.Location = s.location
		}
		if call == nil {
			call, err = s.radio.Call(ctx, group, opts)
		} else if emergency {
			err = call.Upgrade(ctx, radio.Upgrade{Location: opts.Location})
		}
		return err
	})
	return call, err
}

// talk takes the floor, sends the speech and releases the floor, also when ctx cuts it short.
func (s *session) talk(ctx context.Context, call *radio.Call) error {
	queueing, stop := context.WithTimeoutCause(ctx, s.Timeout, fmt.Errorf("%w after %s", errStillQueued, s.Timeout))
	defer stop()
	if err := call.TakeFloor(queueing); err != nil {
		return err
	}
	sent, err := call.Talk(ctx, s.speech)
	s.screen.print(time.Now(), fmt.Sprintf("talked group=%s frames=%d", call.Group(), sent))
	if call.Status().HasFloor {
		err = errors.Join(err, call.ReleaseFloor(context.WithoutCancel(ctx)))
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
