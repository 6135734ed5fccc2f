package console

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"golang.org/x/term"
)

const (
	ctrlC, ctrlD, escape = 3, 4, 27

	// A held key first repeats within repeatDelay, and from then on within repeatInterval, faster than anybody taps.
	repeatDelay    = 700 * time.Millisecond
	repeatInterval = 100 * time.Millisecond
)

// terminal gives the file behind an input or an output, if that is a terminal.
func terminal[T any](stream T) *os.File {
	if file, ok := any(stream).(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

func (s *session) interact(ctx context.Context, keyboard *os.File) error {
	before, err := term.MakeRaw(int(keyboard.Fd()))
	if err != nil {
		return fmt.Errorf("taking over the terminal: %w", err)
	}
	s.screen.setFooter(helpLine)
	defer func() {
		// These fail only if the terminal is gone. Unlike Fd, Control is safe if it is being closed.
		if conn, err := keyboard.SyscallConn(); err == nil {
			_ = conn.Control(func(fd uintptr) { _ = term.Restore(int(fd), before) })
		}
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
	k.start(ctx, 0, func() error {
		s.publishAnswerMode(ctx)
		defer k.work.Go(func() { s.watchDocuments(ctx) })
		return s.affiliate(ctx)
	})
	keys := make(chan byte)
	go readKeys(ctx, keyboard, keys)
	var bar spaceBar
	for {
		select {
		case <-bar.doubt:
			k.press(ctx, ' ')
		case key, open := <-keys:
			if !open || key == 'q' || key == ctrlC || key == ctrlD {
				return
			}
			if key != ' ' || bar.pressed(time.Now()) {
				k.press(ctx, key)
			}
		case <-ctx.Done():
			return
		}
	}
}

// spaceBar tells presses from the repeats of a held key, since a terminal does not say when a key comes up.
type spaceBar struct {
	last  time.Time
	doubt <-chan time.Time // fires if a space that may have been the first repeat has no second
}

func (b *spaceBar) pressed(now time.Time) bool {
	gap := now.Sub(b.last)
	b.last, b.doubt = now, nil
	if gap >= repeatInterval && gap < repeatDelay {
		b.doubt = time.After(repeatInterval)
	}
	return gap >= repeatDelay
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
