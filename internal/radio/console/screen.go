package console

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

const (
	eraseLine = "\r\x1b[K"
	// The footer is in reverse video, and cut at the margin so that it stays one line.
	footerOn, footerOff = "\x1b[?7l\x1b[7m", "\x1b[0m\x1b[?7h"
)

// screen prints lines, above a footer while the terminal is raw.
type screen struct {
	mu     sync.Mutex
	out    io.Writer
	footer string
}

func (s *screen) print(at time.Time, text string) {
	line := at.Format("15:04:05.000 ") + radio.Printable(text)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.footer == "" {
		fmt.Fprintln(s.out, line)
	} else {
		fmt.Fprint(s.out, eraseLine+line+"\r\n"+footerOn+s.footer+footerOff)
	}
}

func (s *screen) setFooter(footer string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.footer = footer
	fmt.Fprint(s.out, eraseLine+footerOn+footer+footerOff)
}
