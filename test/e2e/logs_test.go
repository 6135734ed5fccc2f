package e2e

import (
	"fmt"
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
	for name, log := range s.site.ReadLogs() {
		if lines := ours.FindAllString(log, -1); len(lines) > 0 {
			s.Logf("%s:\n%s", name, strings.Join(last(lines), "\n"))
		}
	}
}
