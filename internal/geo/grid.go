package geo

import (
	"iter"
	"math"
)

// A cell is a hundredth of a degree each way, or about a kilometre.
const (
	cellsPerDegree = 100
	columns        = 360 * cellsPerDegree
)

// Grid finds things by their place, without looking at those far away. The zero value is empty.
type Grid[K comparable] struct {
	cells  map[cell]map[K]struct{}
	places map[K]Point
}

type cell struct{ row, column int32 }

func step(degrees float64) int32 { return int32(math.Floor(degrees * cellsPerDegree)) }

func cellAt(row, column int32) cell { return cell{row, (column%columns + columns) % columns} }

func (p Point) cell() cell { return cellAt(step(p.Latitude), step(p.Longitude)) }

// Put adds a thing, or moves it.
func (g *Grid[K]) Put(k K, p Point) {
	if was, known := g.places[k]; known && was == p {
		return
	}
	if g.Remove(k); g.places == nil {
		g.cells, g.places = map[cell]map[K]struct{}{}, map[K]Point{}
	}
	c := p.cell()
	if g.cells[c] == nil {
		g.cells[c] = map[K]struct{}{}
	}
	g.cells[c][k], g.places[k] = struct{}{}, p
}

// Remove takes a thing out, if it is in.
func (g *Grid[K]) Remove(k K) {
	if p, known := g.places[k]; known {
		delete(g.places, k)
		if delete(g.cells[p.cell()], k); len(g.cells[p.cell()]) == 0 {
			delete(g.cells, p.cell())
		}
	}
}

// Len counts the things.
func (g *Grid[K]) Len() int { return len(g.places) }

// Within gives the things that are at most so far from a point.
func (g *Grid[K]) Within(center Point, meters float64) iter.Seq[K] {
	return func(yield func(K) bool) {
		for things := range g.around(center, meters) {
			for k := range things {
				if g.places[k].MetersTo(center) <= meters && !yield(k) {
					return
				}
			}
		}
	}
}

// around gives the cells that a circle touches, or all that are in use if those are fewer.
func (g *Grid[K]) around(center Point, meters float64) iter.Seq[map[K]struct{}] {
	const degrees, margin = 180 / math.Pi, 1e-6 // for rounding
	arc := meters / earthRadiusMeters
	high, wide := arc*degrees+margin, 180.0
	if math.Abs(center.Latitude)+high < 90 { // it is clear of the poles
		wide = math.Asin(math.Sin(arc)/math.Cos(center.Latitude/degrees))*degrees + margin
	}
	south, north := step(center.Latitude-high), step(center.Latitude+high)
	west := step(center.Longitude - wide)
	east := min(step(center.Longitude+wide), west+columns-1)
	return func(yield func(map[K]struct{}) bool) {
		if int(north-south+1)*int(east-west+1) > len(g.cells) {
			for c, things := range g.cells {
				if south <= c.row && c.row <= north && !yield(things) {
					return
				}
			}
			return
		}
		for row := south; row <= north; row++ {
			for column := west; column <= east; column++ {
				if !yield(g.cells[cellAt(row, column)]) {
					return
				}
			}
		}
	}
}
