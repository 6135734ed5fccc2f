package load

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

const stepRow = "%8s %7s %8s %11s %13s %11s %7s %7s %8s  %s\n"

// PrintSteps heads the table that PrintStep fills.
func PrintSteps(out io.Writer) {
	fmt.Fprintf(out, stepRow, "calls/s", "calls", "access", "end-to-end", "mouth-to-ear", "late entry", "lost %", "failed", "refused", "(times in ms at p99)")
}

func milliseconds(t Times, value float64) string {
	if t.Samples == 0 {
		return "-"
	}
	return fmt.Sprintf("%.2f", value)
}

// PrintStep prints a report in a line.
func (r Report) PrintStep(out io.Writer) {
	cells := []any{fmt.Sprintf("%.4g", r.CallsPerSecond), fmt.Sprint(r.Calls)}
	for _, k := range r.KPIs() {
		cells = append(cells, milliseconds(k.Times, k.P99))
	}
	lost := fmt.Sprintf("%.3f", 100*float64(r.PacketsLost)/float64(max(1, r.PacketsOwed)))
	fmt.Fprintf(out, stepRow, append(cells, lost, fmt.Sprint(r.Failed()), fmt.Sprint(r.Refused()), r.verdict())...)
}

func (r Report) verdict() string {
	if r.Held() {
		return "held"
	}
	return "NOT HELD: " + strings.Join(r.Faults, "; ")
}

// PrintTroubles prints what failed, what was refused, and the warnings.
func (r Report) PrintTroubles(out io.Writer) {
	for _, text := range slices.Sorted(maps.Keys(r.Failures)) {
		fmt.Fprintf(out, "  failed %d times: %s\n", r.Failures[text], text)
	}
	for _, text := range slices.Sorted(maps.Keys(r.Refusals)) {
		fmt.Fprintf(out, "  refused %d times: %s\n", r.Refusals[text], text)
	}
	for _, text := range r.Warnings {
		fmt.Fprintf(out, "  warning: %s\n", text)
	}
}

// Print prints all of a report.
func (r Report) Print(out io.Writer) {
	row := func(cells ...any) {
		fmt.Fprintln(out, strings.TrimRight(fmt.Sprintf("%-34s %9v %9s %9s %9s %9s %7s", cells...), " "))
	}
	row("times in ms", "samples", "p50", "p95", "p99", "max", "limit")
	others := []KPI{
		{"  less the wait for the talker", r.LateEntryShare, 0}, {"call until the last member hears", r.LastHears, 0},
		{"registration", r.Registration, 0}, {"alert to the last member", r.Alert, 0},
	}
	for _, k := range append(r.KPIs(), others...) {
		limit := fmt.Sprint(k.Limit)
		if k.Limit == 0 {
			limit = ""
		}
		if k.Samples > 0 || k.Limit > 0 {
			row(k.Name, k.Samples, milliseconds(k.Times, k.P50), milliseconds(k.Times, k.P95), milliseconds(k.Times, k.P99), milliseconds(k.Times, k.Max), limit)
		}
	}
	fmt.Fprintf(out, "%d calls in %.0f s; %d of %d packets of speech lost; %d requests repeated\n", r.Calls, r.Seconds, r.PacketsLost, r.PacketsOwed, r.Repeats)
	fmt.Fprintf(out, "the generator took %.2f CPUs, and ran %.1f ms late at p99\n", r.Generator.CPUs, r.Generator.Lag.P99)
	r.PrintTroubles(out)
	fmt.Fprintf(out, "%.4g calls a second: %s\n", r.CallsPerSecond, r.verdict())
}
