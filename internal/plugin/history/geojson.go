package history

import (
	"math"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// featureCollection is GeoJSON (RFC 7946).
type featureCollection struct {
	Type     string    `json:"type"`
	Features []feature `json:"features"`
}

type feature struct {
	Type string `json:"type"`
	ID   string `json:"id"`
	// Geometry is null for an entry without a position, which a map should not hide the existence of.
	Geometry   *point     `json:"geometry"`
	Properties properties `json:"properties"`
}

type point struct {
	Type string `json:"type"`
	// Coordinates are longitude, then latitude.
	Coordinates [2]float64 `json:"coordinates"`
}

// properties are flat, as the table of a GIS is.
type properties struct {
	record.Entry
	Drill          bool      `json:"drill"`
	AccuracyMeters int       `json:"accuracyMeters,omitempty"`
	LocationTime   time.Time `json:"locationTime,omitzero"`
	Notified       int       `json:"notified,omitempty"`
	Acknowledged   *int      `json:"acknowledged,omitempty"`
}

func featuresOf(entries []record.Entry) featureCollection {
	all := featureCollection{Type: "FeatureCollection", Features: []feature{}}
	for _, e := range foldDeliveries(entries) {
		f := feature{Type: "Feature", ID: e.ID, Properties: properties{Entry: e, Drill: e.Drill, Notified: len(e.Recipients)}}
		f.Properties.Location, f.Properties.Recipients = nil, nil
		if l := e.Location; l != nil {
			f.Geometry = &point{"Point", [2]float64{math.Round(l.Longitude*1e6) / 1e6, math.Round(l.Latitude*1e6) / 1e6}}
			f.Properties.AccuracyMeters, f.Properties.LocationTime = l.AccuracyMeters, l.Time
		}
		if e.Event == record.Delivered {
			f.Properties.Acknowledged = new(acknowledged(e.Recipients))
		}
		all.Features = append(all.Features, f)
	}
	return all
}

func acknowledged(recipients []record.Recipient) (n int) {
	for _, r := range recipients {
		if !r.Acknowledged.IsZero() {
			n++
		}
	}
	return n
}
