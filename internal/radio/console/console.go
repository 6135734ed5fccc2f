// Package console puts a radio on a terminal, or at the service of a script.
package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// farewell is how long the radio waits for the server when it switches off.
const farewell = 3 * time.Second

// The exit statuses of a run that failed. Status 1 is for bad options and files.
const (
	ExitNoAnswer    = 2
	ExitLogin       = 3
	ExitRefused     = 4
	ExitFloor       = 5
	ExitInterrupted = 130
)

// Failure is an error with an exit status.
type Failure struct {
	error
	status int
}

// ExitStatus is the status that the process should end with.
func (f Failure) ExitStatus() int { return f.status }

func (f Failure) Unwrap() error { return f.error }

// session is a radio that is switched on, with the user's choices.
type session struct {
	plan
	radio   *radio.Radio
	screen  *screen
	display display
	raising atomic.Int32 // the alerts and emergency calls that the server has yet to answer
	onAir   time.Time    // when it registered
	groups  []string     // the IDs of Groups
	to      string       // the ID of To
}

// Run switches a radio on, works it and switches it off. Without a step in the options, it takes keys if in is a
// terminal, and otherwise listens until ctx ends.
func Run(ctx context.Context, opts Options, in io.Reader, out io.Writer) (err error) {
	p, err := opts.plan()
	if err != nil {
		return err
	}
	var tape *recorder
	if opts.Record != "" {
		if tape, err = newRecorder(opts.Record); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, tape.close()) }()
		p.Radio.OnSpeech = tape.record
	}
	r, err := radio.New(p.Radio)
	if err != nil {
		return err
	}
	s := &session{plan: p, radio: r, screen: &screen{out: out, terminal: terminal(out) != nil}}
	s.display = display{user: r.ID(), last: map[topic]string{}}
	if opts.Document != "" {
		defer r.Close()
		return s.printDocument(ctx)
	}
	var printing sync.WaitGroup
	defer printing.Wait()
	defer r.Close()
	printing.Go(func() {
		for e := range r.Follow(context.WithoutCancel(ctx)) {
			if news, mode := s.display.judge(e, s.raising.Load() > 0 || r.InEmergency()); news {
				s.screen.print(e.Time, e.String(), mode)
			}
		}
	})
	if opts.Unregistered {
		s.completeNames()
		return classify(ctx, s.alert(ctx, s.scriptTarget().id, s.PersonDown), ExitRefused)
	}
	if err := s.logIn(ctx); err != nil {
		return classify(ctx, err, ExitLogin)
	}
	if tape != nil {
		tape.begin()
	}
	return s.run(ctx, in)
}

func (s *session) logIn(ctx context.Context) error {
	if s.location != nil {
		s.radio.SetPosition(*s.location)
	}
	err := s.step(ctx, s.radio.Register)
	if challenged := s.radio.Realm() != ""; challenged && is[*radio.Refusal](err) && s.Radio.Password == "" && s.Radio.Token == nil {
		return fmt.Errorf("%w: the password is empty; set MCPTT_PASSWORD or give --password", err)
	}
	s.onAir = time.Now()
	s.completeNames()
	return err
}

func (s *session) say(text string) { s.screen.print(time.Now(), text, "") }

func (s *session) run(ctx context.Context, in io.Reader) error {
	var err error
	if s.ProfileGroups && !s.alerts() && s.level() == radio.Normal { // an emergency waits for no document
		s.takeProfileGroups(ctx)
	}
	if keyboard := terminal(in); keyboard != nil && !s.scripted() {
		err = s.interact(ctx, keyboard)
	} else {
		err = s.script(ctx)
	}
	return classify(ctx, cmp.Or(err, s.switchOff(ctx)), ExitRefused)
}

func (s *session) switchOff(ctx context.Context) error {
	leaving, stop := context.WithTimeoutCause(context.WithoutCancel(ctx), farewell, radio.ErrNoAnswer)
	defer stop()
	return s.radio.SwitchOff(leaving)
}

// step does something that the server must answer in time.
func (s *session) step(ctx context.Context, do func(context.Context) error) error {
	ctx, stop := context.WithTimeoutCause(ctx, s.Timeout, fmt.Errorf("%w within %s", radio.ErrNoAnswer, s.Timeout))
	defer stop()
	return do(ctx)
}

// classify gives an error its exit status; refused is the one for a refusal at this point.
func classify(ctx context.Context, err error, refused int) error {
	status := 1
	switch {
	case err == nil:
		return nil
	case errors.Is(err, radio.ErrNoAnswer):
		status = ExitNoAnswer
	case ctx.Err() != nil:
		status = ExitInterrupted
	case is[*radio.Refusal](err), is[*radio.NotAffiliated](err), errors.Is(err, radio.ErrStillInForce), errors.Is(err, errNotAsAsked):
		status = refused
	case is[*radio.Denied](err), errors.Is(err, radio.ErrRevoked), errors.Is(err, radio.ErrNoFloor),
		errors.Is(err, radio.ErrNoFloorControl), errors.Is(err, radio.ErrCallEnded), errors.Is(err, errStillQueued):
		status = ExitFloor
	}
	return Failure{err, status}
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
