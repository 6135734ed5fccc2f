package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// linesShown is how much of each radio's and each process's log a failure prints.
const linesShown = 60

func last[T any](list []T) []T { return list[max(0, len(list)-linesShown):] }

// printLogs prints what the story's radios observed, in the order of time, and what the servers logged about it.
func (s *story) printLogs() {
	var lines []string
	for _, h := range s.handsets {
		for _, e := range last(h.Events(nil)) {
			lines = append(lines, fmt.Sprintf("%s %-8s %s", e.Time.Format("15:04:05.000000"), h.name, e))
		}
	}
	slices.Sort(lines)
	s.Logf("the radios:\n%s", strings.Join(lines, "\n"))
	ours := regexp.MustCompile(`(?m)^.*\b` + s.namespace + `\b.*$`)
	for name, log := range s.site.logs() {
		if lines := ours.FindAllString(log, -1); len(lines) > 0 {
			s.Logf("%s:\n%s", name, strings.Join(last(lines), "\n"))
		}
	}
}

func (s *site) logs() map[string]string {
	logs := map[string]string{}
	paths, _ := filepath.Glob(filepath.Join(s.Logs(), "*.log"))
	for _, path := range paths {
		if data, err := os.ReadFile(path); err == nil {
			logs[filepath.Base(path)] = string(data)
		}
	}
	return logs
}

var crash = regexp.MustCompile(`(?m)(^|msg=")(panic|fatal error): (.*\n){1,40}`)

// crashes gives the stack of every process that has crashed.
func (s *site) crashes() (err error) {
	for name, log := range s.logs() {
		if stack := crash.FindString(log); stack != "" {
			err = errors.Join(err, fmt.Errorf("%s: %s", name, stack))
		}
	}
	return err
}
