package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// series is the samples of one thing that is timed. None is ever left out, not even the first.
type series struct {
	name     string
	target   target  // zero: none
	baseline *series // if set, the ratio to it is printed too
	samples  []time.Duration
	notes    []string
}

type target struct {
	percentile int
	under      time.Duration
}

// add takes the result of a timing, and passes on its error.
func (s *series) add(took time.Duration, err error) error {
	if err == nil {
		s.samples = append(s.samples, took)
	}
	return err
}

// percentile goes by nearest rank, so it is always a sample.
func (s *series) percentile(p int) time.Duration {
	rank := (p*len(s.samples) + 99) / 100
	return slices.Sorted(slices.Values(s.samples))[rank-1]
}

func (s *series) verdict() string {
	if s.target == (target{}) {
		return ""
	}
	outcome := "MISSED"
	if s.percentile(s.target.percentile) < s.target.under {
		outcome = "met"
	}
	return fmt.Sprintf("p%d < %d ms: %s", s.target.percentile, s.target.under.Milliseconds(), outcome)
}

func printHeader(out io.Writer) {
	printRow(out, "times in ms", "samples", func(p int) string {
		if p == 100 {
			return "max"
		}
		return fmt.Sprint("p", p)
	}, "target")
}

func printResults(out io.Writer, results []*series) {
	for _, s := range results {
		printRow(out, s.name, fmt.Sprint(len(s.samples)), func(p int) string {
			return fmt.Sprintf("%.3f", s.percentile(p).Seconds()*1000)
		}, s.verdict())
		for _, note := range s.notes {
			fmt.Fprintln(out, " ", note)
		}
	}
	for _, s := range results {
		if s.baseline != nil {
			printRow(out, "  ratio of the two", "", func(p int) string {
				return fmt.Sprintf("%.1fx", s.percentile(p).Seconds()/s.baseline.percentile(p).Seconds())
			}, "")
		}
	}
}

func printRow(out io.Writer, name, samples string, cell func(percentile int) string, verdict string) {
	line := fmt.Sprintf("%-36s %7s %9s %9s %9s %9s   %s", name, samples, cell(50), cell(95), cell(99), cell(100), verdict)
	fmt.Fprintln(out, strings.TrimRight(line, " "))
}
