package main

import (
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"
)

// figures are a round's worst. Zero is for what it did not measure.
type figures struct {
	// gap is the longest silence of a radio whose voice the fault was in the way of, and othersGap that of the rest.
	gap, othersGap time.Duration
	// floor is the longest wait for the answer to a floor request, but for those that went to a pod that had failed.
	floor time.Duration
	// repeated counts the frames that all radios together got twice.
	repeated int
}

func (f *figures) add(heard hearing, bystander bool) {
	if f.repeated += heard.repeated; bystander {
		f.othersGap = max(f.othersGap, heard.gap)
	} else {
		f.gap = max(f.gap, heard.gap)
	}
}

// report has the figures of each round that was survived, by its fault's name.
type report map[string][]figures

func (rep report) add(r *round, survived bool) {
	if survived {
		rep[r.fault.name] = append(rep[r.fault.name], r.figures)
	}
}

func (rep report) print(out io.Writer) {
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "\nmedian / worst, in ms\tsurvived\tgap, radios struck\tgap, the others\tfloor answer\tframes twice")
	total := 0
	for _, f := range faults {
		rounds := rep[f.name]
		if total += len(rounds); len(rounds) == 0 {
			continue
		}
		column := func(of func(figures) time.Duration) string {
			var samples []int64
			for _, round := range rounds {
				if of(round) > 0 {
					samples = append(samples, of(round).Milliseconds())
				}
			}
			if slices.Sort(samples); len(samples) == 0 {
				return "-"
			}
			return fmt.Sprintf("%d / %d", samples[len(samples)/2], samples[len(samples)-1])
		}
		repeated := 0
		for _, round := range rounds {
			repeated += round.repeated
		}
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\t%s\t%d\n", f.name, len(rounds), column(func(f figures) time.Duration { return f.gap }),
			column(func(f figures) time.Duration { return f.othersGap }), column(func(f figures) time.Duration { return f.floor }), repeated)
	}
	_ = table.Flush() // to a terminal
	fmt.Fprintf(out, "\n%d faults survived.\n", total)
}
