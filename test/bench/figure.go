package main

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

const mebibyte = 1 << 20

func inMilliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// figure is one quantity, with a value for each round.
type figure struct {
	name, unit string
	values     []float64
}

// goal is a target for a figure's median. The zero value is none.
type goal struct {
	bound   float64
	atLeast bool
}

func atMost(bound float64) goal  { return goal{bound: bound} }
func atLeast(bound float64) goal { return goal{bound: bound, atLeast: true} }

func (g goal) verdict(value float64) string {
	if g == (goal{}) {
		return ""
	}
	words, met := "at most", value <= g.bound
	if g.atLeast {
		words, met = "at least", value >= g.bound
	}
	outcome := "MISSED"
	if met {
		outcome = "met"
	}
	return fmt.Sprintf("%s %g: %s", words, g.bound, outcome)
}

// contender is ours or a peer. Its round does the work once, checks it, and gives the value.
type contender struct {
	name  string
	round func() (float64, error)
}

// inTurn gives a figure for each contender. Each round starts with the next of them, so that none always follows another.
func inTurn(rounds int, unit string, contenders ...contender) ([]figure, error) {
	figures := make([]figure, len(contenders))
	for n := range rounds {
		for turn := range contenders {
			i := (n + turn) % len(contenders)
			value, err := contenders[i].round()
			if err != nil {
				return nil, fmt.Errorf("%s, round %d: %w", contenders[i].name, n, err)
			}
			figures[i] = figure{contenders[i].name, unit, append(figures[i].values, value)}
		}
	}
	return figures, nil
}

// over divides round by round, so that both sides of each ratio met the same noise.
func (f figure) over(other figure) figure {
	ratio := figure{name: "  ratio to " + other.name, unit: "x"}
	for n, value := range f.values {
		ratio.values = append(ratio.values, value/other.values[n])
	}
	return ratio
}

func (f figure) median() float64 {
	sorted := slices.Sorted(slices.Values(f.values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// show prints a figure's median, its range and its verdict.
func (j *job) show(f figure, target goal) {
	var spread string
	if len(f.values) > 1 {
		spread = fmt.Sprintf("%s to %s in %d rounds", digits(slices.Min(f.values)), digits(slices.Max(f.values)), len(f.values))
	}
	j.printf("%-52s %9s %-6s %-28s %s", f.name, digits(f.median()), f.unit, spread, target.verdict(f.median()))
}

// showValue prints something that was measured once.
func (j *job) showValue(name string, value float64, unit string, target goal) {
	j.show(figure{name, unit, []float64{value}}, target)
}

// printf prints a line.
func (j *job) printf(format string, args ...any) {
	fmt.Fprintln(j.out, strings.TrimRight(fmt.Sprintf(format, args...), " "))
}

// digits gives three significant digits, or all those before the point.
func digits(value float64) string {
	decimals := 0
	for limit := 100.0; value != 0 && math.Abs(value) < limit && decimals < 4; limit /= 10 {
		decimals++
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

// growth is how a cost may grow with the size.
type growth int

const (
	unjudged growth = iota
	flat
	linear
)

// growthSlack allows for noise, and for caches that hold less of a larger size.
const growthSlack = 1.5

// sizeTable is figures by size. The zero value is empty.
type sizeTable struct {
	sizes []int
	rows  []*sizeRow
}

type sizeRow struct {
	name   string
	growth growth
	values map[int]float64
}

// add sets a cell. Rows and sizes keep the order in which they first come.
func (t *sizeTable) add(name string, allowed growth, size int, value float64) {
	if !slices.Contains(t.sizes, size) {
		t.sizes = append(t.sizes, size)
	}
	i := slices.IndexFunc(t.rows, func(r *sizeRow) bool { return r.name == name })
	if i < 0 {
		i, t.rows = len(t.rows), append(t.rows, &sizeRow{name, allowed, map[int]float64{}})
	}
	t.rows[i].values[size] = value
}

// showTable prints a table, and judges each row by its step between the last two sizes.
func (j *job) showTable(heading string, t *sizeTable) {
	line := fmt.Sprintf("%-52s", heading)
	for _, size := range t.sizes {
		line += fmt.Sprintf(" %9d", size)
	}
	j.printf("%s", line)
	for _, row := range t.rows {
		line := fmt.Sprintf("%-52s", row.name)
		for _, size := range t.sizes {
			cell := "-"
			if value, measured := row.values[size]; measured {
				cell = digits(value)
			}
			line += fmt.Sprintf(" %9s", cell)
		}
		j.printf("%s   %s", line, row.verdict())
	}
}

func (r *sizeRow) verdict() string {
	sizes := slices.Sorted(maps.Keys(r.values))
	if r.growth == unjudged || len(sizes) < 2 {
		return ""
	}
	from, to, bound := sizes[len(sizes)-2], sizes[len(sizes)-1], growthSlack
	if r.growth == linear {
		bound *= float64(to) / float64(from)
	}
	step := r.values[to] / r.values[from]
	return fmt.Sprintf("last step %.1fx, %s", step, atMost(bound).verdict(step))
}
