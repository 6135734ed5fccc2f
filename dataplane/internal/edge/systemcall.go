package edge

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/geo"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

var (
	noSystemCalls = refuse(sip.StatusForbidden, "119 user is not authorised to initiate a system call")
	nobodyInArea  = refuse(sip.StatusTemporarilyUnavailable, "no radio has reported a position in the area")
)

// systemAttempt checks an INVITE for a broadcast to everybody in an area.
func (e *Edge) systemAttempt(req *request) (attempt, *refusal) {
	switch {
	case !e.maySystemCall(req.user):
		return attempt{}, noSystemCalls
	case askedLevel(req) > emergency.LevelNormal || req.info.Alert == body.True:
		return attempt{}, notAllowed("a system call having no group to be in emergency").withInfo(body.Info{Emergency: body.False, Alert: body.False})
	}
	for _, d := range e.devices.byID {
		if d != req.radio.Device && e.within(*req.info.Area, d) { // else it would pre-empt another call for nothing
			return attempt{name: device.SystemCall(signalling.NewToken()), role: call.Caller, broadcast: &call.Broadcast{Area: req.info.Area}}, nil
		}
	}
	return attempt{}, nobodyInArea
}

func (e *Edge) maySystemCall(user *directory.User) bool {
	namespace, _ := user.Key.Split()
	from := e.directory.System().SystemCallsFrom
	return user.Permissions.Has(directory.SystemCall) && (len(from) == 0 || slices.Contains(from, namespace))
}

// within goes by a radio's own last position, while that is fresh.
func (e *Edge) within(area geo.Area, d *device.Device) bool {
	at := d.Location
	return at != nil && area.Contains(at.Point()) && e.clock.Now().Sub(at.Time) <= e.directory.System().Location.MaxAge
}
