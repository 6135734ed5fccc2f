package kit

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// IsTerminal reports whether a command's input or output is one.
func IsTerminal[S any](stream S) bool {
	file, ok := any(stream).(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Style is a colour or a weight.
type Style string

// The styles, as parameters of the terminal's SGR sequence.
const (
	Plain  Style = ""
	Bold   Style = "1"
	Dim    Style = "2"
	Red    Style = "1;31"
	Green  Style = "32"
	Yellow Style = "33"
	Alarm  Style = "1;37;41"
)

// Painter is true where colour is wanted.
type Painter bool

// PainterFor colours a terminal, unless NO_COLOR or TERM says otherwise.
func PainterFor(out io.Writer) Painter {
	return Painter(IsTerminal(out) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb")
}

// Paint makes text printable, for it may be a user's, and gives it a style.
func (p Painter) Paint(style Style, text string) string {
	if text = Printable(text); !p || style == Plain || text == "" {
		return text
	}
	return "\x1b[" + string(style) + "m" + text + "\x1b[0m"
}

// Confirm asks on the standard error, and is nil only after a yes. A pipe may give that too.
func Confirm(cmd *cobra.Command, question string) error {
	fmt.Fprint(cmd.ErrOrStderr(), Printable(question), " [y/N] ")
	answers := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(cmd.InOrStdin()).ReadString('\n') // the end of the input is no answer
		answers <- line
	}()
	var answer string
	select {
	case answer = <-answers:
	case <-cmd.Context().Done():
	}
	if !strings.HasSuffix(answer, "\n") || !IsTerminal(cmd.InOrStdin()) {
		fmt.Fprintln(cmd.ErrOrStderr())
	}
	switch strings.ToLower(strings.TrimSpace(answer)) {
	case "y", "yes":
		return nil
	case "":
		return No.With(errors.New("nothing was done: answer y, or give --yes"))
	default:
		return No.With(errors.New("nothing was done"))
	}
}

// Progress tells of work once it has taken a second: in one line on a terminal, and else in one every five seconds.
type Progress struct {
	out  io.Writer
	mu   sync.Mutex
	next time.Time
	open bool // a line is on the terminal
}

// NewProgress reports on a command's standard error.
func NewProgress(cmd *cobra.Command) *Progress {
	return &Progress{out: cmd.ErrOrStderr(), next: time.Now().Add(time.Second)}
}

// Step says that so many of a total are done; a total of 0 is unknown. It may be called from any goroutine.
func (p *Progress) Step(what string, done, total int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Now().Before(p.next) {
		return
	}
	line := fmt.Sprintf("%s: %d", what, done)
	if total > 0 {
		line += fmt.Sprint(" of ", total)
	}
	if p.open = IsTerminal(p.out); p.open {
		fmt.Fprint(p.out, "\r\x1b[K", line)
		p.next = time.Now().Add(100 * time.Millisecond)
	} else {
		fmt.Fprintln(p.out, line)
		p.next = time.Now().Add(5 * time.Second)
	}
}

// Done clears the line.
func (p *Progress) Done() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.open {
		fmt.Fprint(p.out, "\r\x1b[K")
		p.open = false
	}
}
