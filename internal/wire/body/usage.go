package body

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// TypeUsage is the content type of a Usage.
const TypeUsage = "application/vnd.3gpp.mcptt-mbms-usage-info+xml"

const (
	usageRoot = "mcptt-mbms-usage-info"
	// maxBearers bounds the announcements in a Usage, and the TMGIs in a report.
	maxBearers = 64
)

// Usage is the server's announcement of multicast bearers, or a radio's report on them (TS 24.379 annex F.2).
// TMGIs are hexadecimal, in lower case.
type Usage struct {
	Report  *ListeningReport
	Bearers []AnnouncedBearer
}

// ListeningReport says whether a radio receives some bearers: their general purpose subchannels, a call, or both.
type ListeningReport struct {
	Listening bool
	Session   string // a call's session identity, or empty
	General   bool
	TMGIs     []string
}

// AnnouncedBearer is one announcement. With no service areas it withdraws the bearer.
type AnnouncedBearer struct {
	TMGI         string
	QCI          uint8
	ServiceAreas []uint16
	// GeneralLine numbers the m= line of its general purpose subchannel, from 1.
	GeneralLine int
}

// Part writes the document.
func (u Usage) Part() Part {
	w := make(writer, 0, 512).raw(declaration, "<", usageRoot, ` xmlns="urn:3gpp:ns:mcpttMbmsUsage:1.0">`)
	if r := u.Report; r != nil {
		status := "not-listening"
		if r.Listening {
			status = "listening"
		}
		w = w.raw("<mbms-listening-status>").plain("mbms-listening-status", status).plain("session-id", r.Session)
		if r.General || r.Session == "" { // a report that names neither is read as a general one
			w = w.plain("general-purpose", strconv.FormatBool(r.General))
		}
		for _, tmgi := range r.TMGIs {
			w = w.plain("TMGI", tmgi)
		}
		w = w.raw("</mbms-listening-status>")
	}
	for _, b := range u.Bearers {
		if w = w.raw("<announcement>").plain("TMGI", b.TMGI); len(b.ServiceAreas) > 0 {
			w = w.plain("QCI", strconv.Itoa(int(b.QCI))).raw("<mbms-service-areas>")
			for _, area := range b.ServiceAreas {
				w = w.plain("mbms-service-area-id", fmt.Sprintf("%04x", area))
			}
			w = w.raw("</mbms-service-areas>").plain("GPMS", strconv.Itoa(b.GeneralLine))
		}
		w = w.raw("</announcement>")
	}
	return Part{TypeUsage, w.raw("<version>1</version></", usageRoot, ">")}
}

// ErrAnnouncement is wrapped by the error for a document with an announcement that cannot be read.
var ErrAnnouncement = errors.New("an announcement is malformed")

// ParseUsage reads the document.
func ParseUsage(data []byte) (u Usage, err error) {
	root, err := parseXML(data, usageRoot)
	if err != nil {
		return Usage{}, err
	}
	for e := range root.all("announcement") {
		b, err := readAnnouncedBearer(e)
		if err == nil && len(u.Bearers) == maxBearers {
			err = fmt.Errorf("there are more than %d", maxBearers)
		}
		if err != nil {
			return Usage{}, fmt.Errorf("%s: %w: %w", usageRoot, ErrAnnouncement, err)
		}
		u.Bearers = append(u.Bearers, b)
	}
	if e := root.first("mbms-listening-status"); e != nil {
		if u.Report, err = readListeningReport(e); err != nil {
			return Usage{}, fmt.Errorf("%s: %w", usageRoot, err)
		}
	}
	return u, nil
}

func readListeningReport(e *element) (*ListeningReport, error) {
	status, general := e.first("mbms-listening-status").value(), e.first("general-purpose").value()
	r := &ListeningReport{Listening: status == "listening", Session: e.first("session-id").value()}
	if !r.Listening && status != "not-listening" {
		return nil, fmt.Errorf("mbms-listening-status is %.40q, neither listening nor not-listening", status)
	}
	r.General = isTrue(general) || general == "" && r.Session == ""
	for t := range e.all("TMGI") {
		tmgi, err := readTMGI(t)
		if err != nil {
			return nil, err
		}
		r.TMGIs = append(r.TMGIs, tmgi)
	}
	if n := len(r.TMGIs); n == 0 || n > maxBearers {
		return nil, fmt.Errorf("the report has %d TMGIs; it needs from 1 to %d", n, maxBearers)
	}
	return r, checkText("session-id", r.Session)
}

func readAnnouncedBearer(e *element) (b AnnouncedBearer, err error) {
	if b.TMGI, err = readTMGI(e.first("TMGI")); err != nil {
		return b, err
	}
	for area := range e.all("mbms-service-area-id") {
		id, err := strconv.ParseUint(area.value(), 16, 16)
		if err != nil {
			return b, fmt.Errorf("the service area %.40q is not two bytes in hexadecimal", area.value())
		}
		b.ServiceAreas = append(b.ServiceAreas, uint16(id))
	}
	if qci, err := strconv.ParseUint(e.first("QCI").value(), 10, 8); err == nil {
		b.QCI = uint8(qci)
	}
	b.GeneralLine, _ = strconv.Atoi(e.first("GPMS").value()) // without one it names no line
	return b, nil
}

func readTMGI(e *element) (string, error) {
	text := e.value()
	if raw, err := hex.DecodeString(text); err != nil || len(raw) != 3 && len(raw) != 6 {
		return "", fmt.Errorf("the TMGI %.40q is not 6 or 12 hexadecimal digits", text)
	}
	return strings.ToLower(text), nil
}
