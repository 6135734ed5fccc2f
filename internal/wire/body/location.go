package body

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"
)

// Location is a location report (TS 24.379 F.3). The wire resolves about 1 m in latitude and 2 m in longitude.
type Location struct {
	Latitude       float64   `json:"latitude"`                // degrees north
	Longitude      float64   `json:"longitude"`               // degrees east
	AccuracyMeters int       `json:"accuracyMeters,omitzero"` // 0: not given
	Time           time.Time `json:"time,omitzero"`           // zero: not given
	Emergency      bool      `json:"emergency,omitzero"`
}

// TS 23.032 codes a coordinate in 24 bits, and an accuracy in 7.
const (
	codes           = 1 << 24
	signBit         = 1 << 23
	maxAccuracyCode = 127
)

const locationRoot = `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">`

// ErrNotReport is the error for a well-formed location-info of another kind, such as a Configuration or a Request.
var ErrNotReport = errors.New("location-info: the document is not a report")

// ParseLocation reads a location report. An accuracy or a time that cannot be read counts as not given.
func ParseLocation(data []byte) (Location, error) {
	root, err := parseXML(data, "location-info")
	if err != nil {
		return Location{}, err
	}
	report := root.first("Report")
	if report == nil {
		return Location{}, ErrNotReport
	}
	current := report.first("CurrentLocation")
	l, err := readCoordinates(current)
	if err != nil {
		return Location{}, fmt.Errorf("location-info: %w", err)
	}
	l.Emergency = report.attr("ReportType") == "Emergency"
	if code, err := current.first("horizontalaccuracy").unsigned(7); err == nil {
		l.AccuracyMeters = accuracyMeters(int(code))
	}
	l.Time = readTime(current.first("locTimestamp").value())
	return l, nil
}

func readCoordinates(current *element) (Location, error) {
	standard := current.first("CurrentCoordinate")
	point := cmp.Or(standard, current)
	latitude, longitude := point.first("latitude"), point.first("longitude")
	if latitude == nil || longitude == nil {
		return Location{}, errors.New("there is no report with a latitude and a longitude")
	}
	if latitude.attr("type") == "Encrypted" || longitude.attr("type") == "Encrypted" {
		return Location{}, ErrEncrypted
	}
	wrapped := point.first("threebytes") != nil
	latCode, latErr := latitude.unsigned(24)
	lonCode, lonErr := longitude.unsigned(24)
	if latErr == nil && lonErr == nil && (wrapped || standard != nil) {
		return Location{Latitude: latitudeOf(uint32(latCode)), Longitude: longitudeOf(uint32(lonCode))}, nil
	}
	// Some peers write decimal degrees, bare.
	lat, latErr := strconv.ParseFloat(latitude.value(), 64)
	lon, lonErr := strconv.ParseFloat(longitude.value(), 64)
	if !wrapped && latErr == nil && lonErr == nil && math.Abs(lat) <= 90 && math.Abs(lon) <= 180 {
		return Location{Latitude: lat, Longitude: lon}, nil
	}
	return Location{}, fmt.Errorf("latitude %.20q and longitude %.20q are no position", latitude.value(), longitude.value())
}

// readTime reads an xs:dateTime, in UTC if it names no zone.
func readTime(text string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil && t.UTC().Year() >= 1 && t.UTC().Year() <= 9999 {
			return t.UTC()
		}
	}
	return time.Time{}
}

// Part writes the report. The accuracy is rounded up to the next that the wire has.
func (l Location) Part() Part {
	reportType := "NonEmergency"
	if l.Emergency {
		reportType = "Emergency"
	}
	w := make(writer, 0, 640).
		raw(declaration, locationRoot).
		raw(`<Report ReportType="`, reportType, `"><CurrentLocation><CurrentCoordinate>`).
		wrapped("longitude", "threebytes", strconv.Itoa(longitudeCode(l.Longitude))).
		wrapped("latitude", "threebytes", strconv.Itoa(latitudeCode(l.Latitude)))
	if l.AccuracyMeters > 0 {
		code := strconv.Itoa(accuracyCode(l.AccuracyMeters))
		w = w.raw("<anyExt>").wrapped("horizontalaccuracy", "onebyteunsignedhalfrange", code).raw("</anyExt>")
	}
	w = w.raw("</CurrentCoordinate>")
	if !l.Time.IsZero() {
		w = w.raw("<anyExt>").plain("locTimestamp", l.Time.UTC().Format(time.RFC3339Nano)).raw("</anyExt>")
	}
	return Part{TypeLocation, w.raw("</CurrentLocation></Report></location-info>")}
}

// A latitude is a sign and a magnitude; a longitude is in two's complement. Every code is exact as a float64.

func latitudeOf(code uint32) float64 {
	degrees := float64(code%signBit) * 90 / signBit
	if code >= signBit {
		return -degrees
	}
	return degrees
}

func latitudeCode(degrees float64) int {
	code := int(min(math.Abs(degrees)*signBit/90, signBit-1)) & (signBit - 1)
	if math.Signbit(degrees) {
		code += signBit
	}
	return code
}

func longitudeOf(code uint32) float64 {
	degrees := float64(code) * 360 / codes
	if code >= signBit {
		return degrees - 360
	}
	return degrees
}

func longitudeCode(degrees float64) int {
	return int(math.Floor(degrees*codes/360)) & (codes - 1)
}

func accuracyMeters(code int) int {
	return int(math.Round(10 * (math.Pow(1.1, float64(code)) - 1)))
}

func accuracyCode(meters int) int {
	code := 0
	for code < maxAccuracyCode && accuracyMeters(code) < meters {
		code++
	}
	return code
}
