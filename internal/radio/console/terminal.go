package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	helpLine = " space talk  c call  h hang up  a alert  e emergency  x cancel  q quit  ? more "

	ctrlC, ctrlD, escape = 3, 4, 27

	// keyRepeat is longer than a held key takes to repeat, so that holding the space bar counts as one press.
	keyRepeat = 700 * time.Millisecond
)

var help = []string{
	"space  talk, calling the group first if need be; again to stop",
	"c, h   call the group; hang up",
	"a, x   raise an emergency alert; cancel it",
	"o      cancel the group's latest alert by somebody else",
	"e, n   make an emergency call; end the group's emergency",
	"g      select the next group",
	"q      quit",
}

func terminal(in io.Reader) *os.File {
	if file, ok := in.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

// keypad is the state of the keys. Each key's work has a goroutine, so that nothing ever holds up an alert.
type keypad struct {
	*session
	work      sync.WaitGroup
	busy      sync.Map // the keys whose work is in progress
	cancelled sync.Map // the numbers of the events whose alerts this user has cancelled, which brings it no notice
	selected  string
	lastSpace time.Time
	talking   context.Context
	hush      context.CancelFunc
}

func (s *session) interact(ctx context.Context, keyboard *os.File) error {
	before, err := term.MakeRaw(int(keyboard.Fd()))
	if err != nil {
		return fmt.Errorf("taking over the terminal: %w", err)
	}
	s.screen.setFooter(helpLine)
	defer func() {
		_ = term.Restore(int(keyboard.Fd()), before) // It fails only if the terminal is gone.
		s.screen.setFooter("")
	}()
	s.takeKeys(ctx, keyboard)
	return nil
}

func (s *session) takeKeys(ctx context.Context, keyboard io.Reader) {
	k := &keypad{session: s}
	defer k.work.Wait()
	ctx, quit := context.WithCancel(ctx)
	defer quit()
	if len(s.groups) > 0 {
		k.selectNext()
	}
	k.start(ctx, 0, func() error { return s.affiliate(ctx) })
	keys := make(chan byte)
	go readKeys(ctx, keyboard, keys)
	for {
		select {
		case key, open := <-keys:
			if !open || key == 'q' || key == ctrlC || key == ctrlD {
				return
			}
			k.press(ctx, key)
		case <-ctx.Done():
			return
		}
	}
}

// readKeys passes on keys that come alone. Pasted text, or the escape sequence of an arrow, must not raise an alert.
func readKeys(ctx context.Context, keyboard io.Reader, keys chan<- byte) {
	defer close(keys)
	buf := make([]byte, 4096)
	for {
		n, err := keyboard.Read(buf)
		if err != nil {
			return
		}
		if n == 0 || buf[0] == escape || len(slices.Compact(buf[:n])) > 1 {
			continue
		}
		select {
		case keys <- buf[0]:
		case <-ctx.Done():
			return
		}
	}
}

func (k *keypad) press(ctx context.Context, key byte) {
	if k.selected == "" || key == 'g' {
		k.selectNext()
	}
	switch group := k.selected; {
	case key == '?':
		for _, line := range help {
			k.say(line)
		}
	case group == "":
		k.say("error: there is no group; give --group")
	case key == ' ':
		k.space(ctx, group)
	case key == 'c' || key == 'e':
		k.start(ctx, key, func() error { _, err := k.join(ctx, group, key == 'e'); return err })
	case key == 'h':
		k.start(ctx, key, func() error { return k.hangUp(ctx, group) })
	case key == 'a':
		k.start(ctx, key, func() error { return k.alert(ctx, group) })
	case key == 'x' || key == 'n':
		k.start(ctx, key, func() error {
			return k.cancel(ctx, group, radio.Cancellation{Alert: key == 'x', Emergency: key == 'n'})
		})
	case key == 'o':
		k.start(ctx, key, func() error { return k.cancelOther(ctx, group) })
	}
}

func (k *keypad) say(text string) { k.screen.print(time.Now(), text) }

// start does a key's work, unless the same is still in progress.
func (k *keypad) start(ctx context.Context, key byte, do func() error) {
	job := string(key) + k.selected
	if _, busy := k.busy.LoadOrStore(job, true); busy {
		return
	}
	k.work.Go(func() {
		err := do()
		k.busy.Delete(job)
		k.complain(ctx, err)
	})
}

// selectNext steps through the groups that the user named, or else those that the server affiliated the radio to.
func (k *keypad) selectNext() {
	groups := k.groups
	if len(groups) == 0 {
		groups = k.radio.Affiliations()
	}
	if len(groups) > 0 {
		k.selected = groups[(slices.Index(groups, k.selected)+1)%len(groups)]
		k.say("selected group=" + k.selected)
	}
}

func (k *keypad) space(ctx context.Context, group string) {
	held := time.Since(k.lastSpace) < keyRepeat
	if k.lastSpace = time.Now(); held {
		return
	}
	if k.talking != nil && k.talking.Err() == nil {
		k.hush()
		return
	}
	talking, hush := context.WithCancel(ctx)
	k.talking, k.hush = talking, hush
	k.work.Go(func() {
		defer hush()
		call, err := k.join(talking, group, false)
		if err == nil {
			err = k.talk(talking, call)
		}
		k.complain(talking, err)
	})
}

// complain shows an error, unless the user has stopped the work that it comes from.
func (k *keypad) complain(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		k.say("error: " + err.Error())
	}
}

func (s *session) hangUp(ctx context.Context, group string) error {
	call := s.callOf(group)
	if call == nil {
		return errors.New("the radio is in no call of " + group)
	}
	return s.step(ctx, call.HangUp)
}

// cancelOther cancels the latest alert by somebody else that, as far as the radio has been told, still stands.
func (k *keypad) cancelOther(ctx context.Context, group string) error {
	over := map[string]bool{"": true, k.radio.ID(): true}
	for _, e := range slices.Backward(k.radio.Events(radio.Is(radio.Notice, radio.Invited, radio.Reinvited).In(group))) {
		user := cmp.Or(e.Info.OriginatedBy, e.Info.CallingUserID)
		if _, done := k.cancelled.Load(e.Number); done || e.Info.Alert == body.False && e.Info.Emergency != body.True {
			over[user] = true // Beside an emergency, false only says that no alert came with it.
		}
		if e.Info.Alert == body.True && !over[user] {
			err := k.cancel(ctx, group, radio.Cancellation{AlertOf: user})
			if err == nil {
				k.cancelled.Store(e.Number, true)
			}
			return err
		}
	}
	return errors.New("the radio knows of no alert by somebody else in " + group)
}
