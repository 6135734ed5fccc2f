package geo

import (
	"math"
	"strings"
	"testing"
)

func polygon(degrees ...float64) (a Area) {
	for i := 0; i < len(degrees); i += 2 {
		a.Corners = append(a.Corners, Point{degrees[i], degrees[i+1]})
	}
	return a
}

func TestContains(t *testing.T) {
	for name, c := range map[string]struct {
		area            Area
		inside, outside []Point
	}{
		"circle":        {Area{Center: Point{48, 2}, RadiusMeters: 1000}, []Point{{48, 2}, {48.0089, 2}}, []Point{{48.0091, 2}, {-48, -178}}},
		"polar circle":  {Area{Center: Point{90, 0}, RadiusMeters: 2000}, []Point{{89.99, 10}, {89.99, -170}}, []Point{{89.9, 0}}},
		"concave":       {polygon(0, 0, 4, 0, 4, 4, 0, 4, 2, 2), []Point{{3, 2}, {1, 0.5}}, []Point{{1, 2}, {5, 2}, {-1, 0}, {2, -178}, {2, 180}}},
		"over the line": {polygon(-1, 179, 1, 179, 1, -179, -1, -179), []Point{{0, 180}, {0, -180}, {0, 179.5}, {0, -179.5}}, []Point{{0, 0}, {0, 178}, {0, -178}, {-2, 180}}},
	} {
		if err := c.area.Check(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		for i, p := range append(c.inside, c.outside...) {
			if want := i < len(c.inside); c.area.Contains(p) != want {
				t.Errorf("%s: contains %v should be %t", name, p, want)
			}
		}
	}
}

func TestCheckNamesTheFault(t *testing.T) {
	both := polygon(0, 0, 1, 1, 0, 1)
	both.RadiusMeters = 5
	for want, area := range map[string]Area{
		"needs a polygon":   {},
		"radius from 1":     {RadiusMeters: math.NaN()},
		"NaN,0 is no":       {Center: Point{math.NaN(), 0}, RadiusMeters: 5},
		"91,0 is no":        polygon(91, 0, 1, 1, 0, 1),
		"has 2 corners":     polygon(0, 0, 1, 1),
		"has 65 corners":    polygon(make([]float64, 130)...),
		"both a circle and": both,
	} {
		if err := area.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
