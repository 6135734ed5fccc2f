package body

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/mcptt-operator/mcptt-operator/internal/geo"
)

// CallExtensions are our own elements in the mcptt-info of a call.
type CallExtensions struct {
	// Acknowledged asks for an acknowledged set-up. The standard's <required> is read as the same.
	Acknowledged bool `json:"acknowledged,omitzero"`
	// Area makes an INVITE a system call.
	Area    *geo.Area `json:"area,omitzero"`
	Missing *Missing  `json:"missing,omitzero"`
	Failed  *Failed   `json:"failed,omitzero"`
}

// Missing are the members who are not in a call. Users are the standard's non-acknowledged-user elements.
type Missing struct {
	Users []string `json:"users,omitzero"`
	Total int      `json:"total"` // listed or not
}

// Failed are the groups that a broadcast to several does not reach.
type Failed struct {
	Groups []FailedGroup `json:"groups"`
}

// FailedGroup has the answer that a call to this group alone would have had.
type FailedGroup struct {
	ID      string `json:"id"`
	Status  int    `json:"status"`
	Warning string `json:"warning,omitzero"`
}

func (i *Info) readCall(e *element) (err error) {
	switch e.name {
	case "mcpttinfo", "mcptt-Params", "anyExt":
		for _, child := range e.children {
			err = cmp.Or(err, i.readCall(child))
		}
		return err
	case "broadcast-ind":
		i.Broadcast = i.Broadcast || isTrue(e.value())
	case "acknowledged-setup", "required":
		i.Acknowledged = i.Acknowledged || isTrue(e.value())
	case "non-acknowledged-user":
		i.Missing = cmp.Or(i.Missing, &Missing{})
		i.Missing.Users = append(i.Missing.Users, e.value())
		i.Missing.Total = max(i.Missing.Total, len(i.Missing.Users))
		return checkText(e.name, e.value())
	case "missing-members":
		if n, err := strconv.ParseUint(e.value(), 10, 31); err == nil {
			i.Missing = cmp.Or(i.Missing, &Missing{})
			i.Missing.Total = max(i.Missing.Total, int(n))
		}
	case "failed-group":
		status, _ := strconv.Atoi(e.attr("status")) // the text says enough without one
		i.Failed = cmp.Or(i.Failed, &Failed{})
		i.Failed.Groups = append(i.Failed.Groups, FailedGroup{ID: e.attr("uri"), Status: status, Warning: e.value()})
		return checkText(e.name, e.attr("uri"), e.value())
	case "system-call":
		if i.Area, err = readArea(e); err != nil {
			return fmt.Errorf("system-call: %w", err)
		}
	}
	return nil
}

func readArea(e *element) (*geo.Area, error) {
	var unreadable error
	number := func(of *element, name string) float64 {
		value, err := strconv.ParseFloat(of.attr(name), 64)
		if err != nil && unreadable == nil {
			unreadable = fmt.Errorf("the %s of a %s is %.40q, not a number", name, of.name, of.attr(name))
		}
		return value
	}
	point := func(of *element) geo.Point {
		return geo.Point{Latitude: number(of, "latitude"), Longitude: number(of, "longitude")}
	}
	var area geo.Area
	if circle := e.first("circle"); circle != nil {
		area.Center, area.RadiusMeters = point(circle), number(circle, "radius-meters")
	}
	for corner := range e.all("corner") {
		area.Corners = append(area.Corners, point(corner))
	}
	if unreadable != nil {
		return nil, unreadable
	}
	return &area, area.Check()
}

func (w writer) callExtensions(i CallExtensions) writer {
	if i.Missing != nil {
		for _, user := range i.Missing.Users {
			w = w.wrapped("non-acknowledged-user", "mcpttURI", user)
		}
		w = w.plain("op:missing-members", strconv.Itoa(i.Missing.Total))
	}
	if w = w.flag("op:acknowledged-setup", i.Acknowledged); i.Failed != nil {
		for _, g := range i.Failed.Groups {
			w = w.raw(`<op:failed-group uri="`).text(g.ID).raw(`" status="`, strconv.Itoa(g.Status), `">`).text(g.Warning).raw("</op:failed-group>")
		}
	}
	if i.Area != nil {
		w = w.raw("<op:system-call>").area(*i.Area).raw("</op:system-call>")
	}
	return w
}

func (w writer) area(a geo.Area) writer {
	number := func(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
	point := func(p geo.Point) string {
		return ` latitude="` + number(p.Latitude) + `" longitude="` + number(p.Longitude) + `"`
	}
	if len(a.Corners) == 0 {
		return w.raw("<op:circle", point(a.Center), ` radius-meters="`, number(a.RadiusMeters), `"/>`)
	}
	w = w.raw("<op:polygon>")
	for _, corner := range a.Corners {
		w = w.raw("<op:corner", point(corner), "/>")
	}
	return w.raw("</op:polygon>")
}
