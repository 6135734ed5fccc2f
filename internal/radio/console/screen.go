package console

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	eraseLine                 = "\r\x1b[K"
	bell                      = "\a"
	highlightOn, highlightOff = "\x1b[1;37;41m", "\x1b[0m"
	// The footer is in reverse video, and cut at the margin so that it stays one line.
	footerOn, footerOff = "\x1b[?7l\x1b[7m", "\x1b[0m\x1b[?7h"
)

// screen prints lines, above a footer while the terminal is raw.
type screen struct {
	mu       sync.Mutex
	out      io.Writer
	terminal bool // out is one
	footer   string
}

// print announces the line in a mode, if it is given one and a person is looking.
func (s *screen) print(at time.Time, text, mode string) {
	line := at.Format("15:04:05.000 ") + radio.Printable(text)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.terminal {
		line = announced(line, mode)
	}
	if s.footer == "" {
		fmt.Fprintln(s.out, line)
	} else {
		fmt.Fprint(s.out, eraseLine+line+"\r\n"+footerOn+s.footer+footerOff)
	}
}

func announced(line, mode string) string {
	if mode == body.AnnounceVisual || mode == body.AnnounceBoth {
		line = highlightOn + line + highlightOff
	}
	if mode == body.AnnounceAudio || mode == body.AnnounceBoth {
		line += bell
	}
	return line
}

func (s *screen) setFooter(footer string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.footer = footer
	fmt.Fprint(s.out, eraseLine+footerOn+footer+footerOff)
}
