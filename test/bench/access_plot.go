package main

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
)

// The plot's frame, in pixels, and its times, in powers of ten of a millisecond.
const (
	plotWidth, plotHeight                    = 760, 440
	plotLeft, plotRight, plotTop, plotBottom = 64.0, 740.0, 64.0, 390.0
	lowestPower, highestPower                = -1, 4
)

// plotColours can be told apart by the colour-blind.
var plotColours = [...]string{"#0072b2", "#d55e00", "#009e73", "#cc79a7"}

type canvas struct {
	bytes.Buffer
	widest float64 // load
}

func (c *canvas) x(rate float64) float64 { return plotLeft + rate/c.widest*(plotRight-plotLeft) }

func (c *canvas) y(ms float64) float64 {
	power := min(max(math.Log10(ms), lowestPower), highestPower)
	return plotBottom - (power-lowestPower)/(highestPower-lowestPower)*(plotBottom-plotTop)
}

func (c *canvas) line(x1, y1, x2, y2 float64, style string) {
	fmt.Fprintf(c, `<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f" %s/>`+"\n", x1, y1, x2, y2, style)
}

func (c *canvas) text(x, y float64, anchor, text string) {
	fmt.Fprintf(c, `<text x="%.1f" y="%.1f" text-anchor="%s">%s</text>`+"\n", x, y, anchor, text)
}

// plot draws each of the standard's figures at p99 against the load, and gives how many lines that made.
func plot(steps []load.Report, capacity float64) (svg []byte, lines int) {
	steps = slices.SortedFunc(slices.Values(steps), func(a, b load.Report) int { return cmp.Compare(a.CallsPerSecond, b.CallsPerSecond) })
	c := &canvas{widest: 1.05 * max(capacity, steps[len(steps)-1].CallsPerSecond)}
	fmt.Fprintf(c, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" height="%[2]d" font-family="sans-serif" font-size="13" fill="#222">`+"\n", plotWidth, plotHeight)
	fmt.Fprintln(c, `<title>Latency at p99 against load</title><rect width="100%" height="100%" fill="#fff"/>`)
	c.axes()
	for n, name := range []string{"70%", "capacity"} {
		x := c.x(capacity * []float64{workingLoad, 1}[n])
		c.line(x, plotTop, x, plotBottom, `stroke="#555" stroke-dasharray="4 4"`)
		c.text(x, plotTop-6, "middle", name)
	}
	for n, k := range steps[0].KPIs() {
		style, legend := fmt.Sprintf(`stroke="%s" stroke-width="2"`, plotColours[n]), plotLeft+[...]float64{0, 140, 355, 510}[n]
		c.line(legend, 20, legend+22, 20, style)
		c.text(legend+28, 24, "start", k.Name)
		var points []byte
		for _, step := range steps {
			if times := step.KPIs()[n]; times.Samples > 0 {
				x, y := c.x(step.CallsPerSecond), c.y(times.P99)
				points = fmt.Appendf(points, "%.1f,%.1f ", x, y)
				fmt.Fprintf(c, `<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`+"\n", x, y, plotColours[n])
			}
		}
		if len(points) > 0 {
			fmt.Fprintf(c, `<polyline points="%s" fill="none" %s/>`+"\n", points, style)
			lines++
		}
	}
	fmt.Fprintln(c, "</svg>")
	return c.Bytes(), lines
}

func (c *canvas) axes() {
	const grid = `stroke="#ddd"`
	for power := lowestPower; power <= highestPower; power++ {
		ms := math.Pow10(power)
		c.line(plotLeft, c.y(ms), plotRight, c.y(ms), grid)
		c.text(plotLeft-8, c.y(ms)+4, "end", fmt.Sprint(ms))
	}
	tick := math.Pow10(int(math.Floor(math.Log10(c.widest))))
	for _, finer := range []float64{2, 2.5} {
		if c.widest/tick < 4 {
			tick /= finer
		}
	}
	for n := 0.0; n*tick <= c.widest; n++ {
		c.line(c.x(n*tick), plotTop, c.x(n*tick), plotBottom, grid)
		c.text(c.x(n*tick), plotBottom+18, "middle", fmt.Sprintf("%.4g", n*tick))
	}
	c.text(8, plotTop-16, "start", "ms at p99")
	c.text((plotLeft+plotRight)/2, plotBottom+40, "middle", "group calls that begin each second")
}
