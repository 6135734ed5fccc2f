// Package geo has places and areas on the earth.
package geo

import (
	"errors"
	"fmt"
	"math"
)

const earthRadiusMeters = 6_371_008.8

// The bounds of an Area.
const (
	MaxRadiusMeters = 5_000_000
	MaxCorners      = 64
)

// Point is in degrees, north and east.
type Point struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
}

// MetersTo is the distance along the ground. The haversine is right across the date line and at the poles.
func (p Point) MetersTo(other Point) float64 {
	const radians = math.Pi / 180
	haversine := func(degrees float64) float64 { return math.Pow(math.Sin(degrees*radians/2), 2) }
	h := haversine(other.Latitude-p.Latitude) +
		math.Cos(p.Latitude*radians)*math.Cos(other.Latitude*radians)*haversine(other.Longitude-p.Longitude)
	return 2 * earthRadiusMeters * math.Asin(math.Sqrt(min(h, 1)))
}

// Area is a polygon if it has corners, and else a circle.
type Area struct {
	Center       Point   `json:"center,omitzero"`
	RadiusMeters float64 `json:"radiusMeters,omitzero"`
	// Corners are joined by lines that are straight on a map of degrees, each the shorter way round the earth.
	Corners []Point `json:"corners,omitzero"`
}

// Check says what is wrong with an area, if anything.
func (a Area) Check() error {
	for _, p := range append([]Point{a.Center}, a.Corners...) {
		if valid := math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180; !valid {
			return fmt.Errorf("%g,%g is no latitude and longitude", p.Latitude, p.Longitude)
		}
	}
	switch n, radiusFits := len(a.Corners), a.RadiusMeters >= 1 && a.RadiusMeters <= MaxRadiusMeters; {
	case n == 0 && !radiusFits:
		return fmt.Errorf("the area needs a polygon, or a circle with a radius from 1 to %d metres", MaxRadiusMeters)
	case n == 0:
	case a.RadiusMeters != 0:
		return errors.New("the area is both a circle and a polygon")
	case n < 3 || n > MaxCorners:
		return fmt.Errorf("the polygon has %d corners; it needs from 3 to %d", n, MaxCorners)
	}
	return nil
}

// Contains reports whether a point is inside.
func (a Area) Contains(p Point) bool {
	if len(a.Corners) == 0 {
		return a.Center.MetersTo(p) <= a.RadiusMeters
	}
	// It is inside if the way from it to the north pole crosses an odd number of sides.
	inside, from := false, a.Corners[len(a.Corners)-1]
	for _, to := range a.Corners {
		start, end := math.Remainder(from.Longitude-p.Longitude, 360), math.Remainder(to.Longitude-p.Longitude, 360)
		if (start > 0) != (end > 0) && math.Abs(end-start) <= 180 && from.Latitude+(to.Latitude-from.Latitude)*start/(start-end) > p.Latitude {
			inside = !inside
		}
		from = to
	}
	return inside
}
