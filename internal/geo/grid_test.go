package geo

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAGridFindsWhatAScanWould(t *testing.T) {
	random := rand.New(rand.NewPCG(24, 379))
	for _, town := range []Point{{48.858, 2.294}, {0, 0}, {-16.8, 180}, {78.2, -179.99}, {89.99, 10}, {-90, 0}} {
		near := func() Point {
			return Point{max(-90, min(90, town.Latitude+random.NormFloat64()/20)), math.Remainder(town.Longitude+random.NormFloat64()/20, 360)}
		}
		var grid Grid[int]
		places, found := map[int]Point{}, 0
		for range 1500 {
			k := random.IntN(800)
			places[k] = near()
			if grid.Put(k, places[k]); random.IntN(10) == 0 {
				grid.Remove(k)
				delete(places, k)
			}
		}
		for range 60 {
			center, meters := near(), math.Pow(10, 1+4*random.Float64())
			var want []int
			for k, p := range places {
				if p.MetersTo(center) <= meters {
					want = append(want, k)
				}
			}
			slices.Sort(want)
			if got := slices.Sorted(grid.Within(center, meters)); !slices.Equal(got, want) {
				t.Fatalf("within %.0f m of %v: %v, want %v", meters, center, got, want)
			}
			found += len(want)
		}
		if found == 0 || grid.Len() != len(places) {
			t.Errorf("at %v: %d found, and it holds %d of %d", town, found, grid.Len(), len(places))
		}
	}
}
