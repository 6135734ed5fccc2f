package standalone

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync/atomic"
)

const (
	// maxLogBytes is the size above which a log is moved to NAME.log.old when its child starts.
	maxLogBytes = 64 << 20
	tailLines   = 10
	tailBytes   = 8 << 10
)

// logFile is a child's output, which goes on across restarts.
type logFile struct {
	path string
	// start is where the output of the child's latest life begins.
	start atomic.Int64
}

func (l *logFile) open() (*os.File, error) {
	size := l.size()
	if size > maxLogBytes {
		if err := os.Rename(l.path, l.path+".old"); err != nil {
			return nil, err
		}
		size = 0
	}
	l.start.Store(size)
	return os.OpenFile(l.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

func (l *logFile) size() int64 {
	info, err := os.Stat(l.path)
	if err != nil {
		return 0
	}
	return info.Size()
}

// tail gives the last lines of the latest life, set out to follow an error message. It is empty if there are none.
func (l *logFile) tail() string {
	file, err := os.Open(l.path)
	if err != nil {
		return ""
	}
	defer file.Close()
	text, err := io.ReadAll(io.NewSectionReader(file, max(l.start.Load(), l.size()-tailBytes), tailBytes))
	if err != nil || len(text) == 0 {
		return ""
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return fmt.Sprintf("\n%s ends with:\n  %s", l.path, strings.Join(lines[max(len(lines)-tailLines, 0):], "\n  "))
}
