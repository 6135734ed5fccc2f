package status

import (
	"context"
	"io"
	"os"
	"regexp"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

const (
	// takeScreen goes to the alternate screen, hides the cursor and stops wrapping, and giveBack undoes that.
	takeScreen, giveBack = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[?7h\x1b[?25h\x1b[?1049l"
	// measureEvery is how often the terminal's size is looked at. Windows has no signal for that.
	measureEvery = 100 * time.Millisecond
)

// watchOnScreen leaves the terminal alone until the first board has been read, so an error stays in sight.
func watchOnScreen(ctx context.Context, source *board.Source, in io.Reader, out *os.File, look look) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	boards, ended := make(chan *board.Board), make(chan error, 1)
	go func() {
		defer close(boards)
		ended <- source.Follow(ctx, func(b *board.Board) error {
			select {
			case boards <- b:
			case <-ctx.Done():
			}
			return nil
		})
	}()
	first, read := <-boards
	if !read {
		return <-ended
	}
	if err := missingGroup(first); err != nil {
		return err
	}
	look.everyGroup = true
	v := &view{look: look}
	v.set(first)
	if err := v.run(ctx, boards, in, out); err != nil {
		return err
	}
	stop()
	return <-ended
}

func (v *view) run(ctx context.Context, boards <-chan *board.Board, in io.Reader, out *os.File) error {
	keys := make(chan string)
	if keyboard, ok := in.(*os.File); ok && kit.IsTerminal(in) {
		before, err := term.MakeRaw(int(keyboard.Fd()))
		if err != nil {
			return err
		}
		defer func() { _ = term.Restore(int(keyboard.Fd()), before) }() // it fails only for a terminal that is gone
		go readKeys(ctx, keyboard, keys)
	}
	defer func() { _, _ = out.WriteString(giveBack) }()
	measure := time.NewTicker(measureEvery)
	defer measure.Stop()
	for pending, drawn := takeScreen, ""; ; {
		if v.resize(size(out)) {
			drawn = ""
		}
		if frame := "\x1b[H\x1b[K" + strings.Join(v.frame(), "\r\n\x1b[K"); frame != drawn {
			if _, err := out.WriteString(pending + frame); err != nil {
				return err
			}
			pending, drawn = "", frame
		}
		select {
		case b, open := <-boards:
			if !open {
				return nil
			}
			if v.set(b) {
				pending = "\a"
			}
		case key := <-keys:
			if !v.press(key) {
				return nil
			}
		case <-measure.C:
		}
	}
}

func size(out *os.File) (width, height int) {
	width, height, err := term.GetSize(int(out.Fd()))
	if err != nil || width == 0 || height == 0 {
		return 80, 24
	}
	return width, height
}

// keystroke is an escape sequence or a single byte.
var keystroke = regexp.MustCompile(`(?s)\x1b[\[O][0-9;]*[A-Za-z~]|.`)

// readKeys ends with the process, since a read of a terminal cannot be interrupted everywhere.
func readKeys(ctx context.Context, keyboard io.Reader, keys chan<- string) {
	buffer := make([]byte, 256)
	for {
		n, err := keyboard.Read(buffer)
		typed := string(buffer[:n])
		if err != nil {
			typed = "q" // the terminal is gone
		}
		for _, key := range keystroke.FindAllString(typed, -1) {
			select {
			case keys <- key:
			case <-ctx.Done():
				return
			}
		}
	}
}
