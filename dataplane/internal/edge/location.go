package edge

import (
	"github.com/cespare/xxhash/v2"
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func (e *Edge) locationOf(req *request) (*emergency.Location, error) {
	l, err := body.ParseLocation(req.parts.Find(body.TypeLocation))
	if err != nil {
		return nil, err
	}
	if now := e.clock.Now(); l.Time.After(now) || l.Time.Year() < 2000 { // the radio's clock is absent or wrong
		l.Time = now
	}
	return &emergency.Location{Latitude: l.Latitude, Longitude: l.Longitude, AccuracyMeters: l.AccuracyMeters, Time: l.Time}, nil
}

// takeLocation keeps the location that any request brings, and moves the user's alerts with it. Only a report that
// has nothing else is refused for a broken one.
func (e *Edge) takeLocation(req *request) error {
	r := req.radio
	at, err := e.locationOf(req)
	if err != nil || r.Location != nil && at.Time.Before(r.Location.Time) {
		return err
	}
	r.Location = at
	e.save(r)
	if req.info.Alert == body.True { // the press itself brings it
		return nil
	}
	// A user's vehicle radio must not move the alert of the one that they carry.
	follows := func(clientID string) bool {
		return clientID == r.ClientID || e.devices.byID[device.IDOf(r.User, clientID)] == nil
	}
	if moved := e.ledger.Move(r.User, at, follows); !moved.Empty() {
		e.commit(moved, nil, func() {})
	}
	return nil
}

// lastKnown is where a radio last was or, if it has never said, the latest position of its user's other radios.
func (e *Edge) lastKnown(r *radio) *emergency.Location {
	latest := r.Location
	if latest != nil || r.gone { // a stranger's alert is not given the place of the user whom it names
		return latest
	}
	for _, d := range e.devices.byUser[r.User] {
		if d.Location != nil && (latest == nil || d.Location.Time.After(latest.Time)) {
			latest = d.Location
		}
	}
	return latest
}

// provision tells a radio how to report its location and what its emergency button does, unless it has been told.
func (e *Edge) provision(r *radio) {
	if r.gone || !r.Binding.MCPTT {
		return
	}
	e.announceBearers(r)
	user, reporting := e.directory.User(r.User), e.directory.System().Location
	targets := user.Emergency
	parts := body.Parts{
		body.Info{RequestURI: user.ID, Settings: body.EmergencySettings{
			AlertTarget: e.groupID(targets.Group) + e.userID(targets.User), PrivateCallTo: e.userID(targets.PrivateCallTo),
			ImminentPerilGroup: e.groupID(targets.ImminentPerilGroup),
			Sending:            body.Announcement(targets.Sending), Receiving: body.Announcement(targets.Receiving),
		}}.Part(),
		body.Reporting{Every: reporting.ReportEvery, EmergencyEvery: reporting.EmergencyReportEvery}.Part(),
	}
	hash := xxhash.Sum64(parts[0].Data) ^ xxhash.Sum64(parts[1].Data)
	if hash == r.Provisioned {
		return
	}
	if r.provisioning != nil {
		r.provisioning.Abort()
	}
	r.Provisioned = hash
	e.save(r)
	r.provisioning = e.sendMessage(r, parts, func(res *sip.Response) {
		if r.provisioning = nil; outOfReach(res.StatusCode) || res.StatusCode == sip.StatusTemporarilyUnavailable || res.IsServerError() {
			r.Provisioned = 0 // it is sent again when it next registers
			e.save(r)
		}
	})
}

// outOfReach reports whether a status says that a request did not get to its radio.
func outOfReach(status int) bool {
	return status == sip.StatusRequestTimeout || status == sip.StatusServiceUnavailable
}

func (e *Edge) groupID(key directory.Key) string {
	if group := e.directory.Group(key); group != nil {
		return group.ID
	}
	return ""
}

func (e *Edge) userID(key directory.Key) string {
	if user := e.directory.User(key); user != nil {
		return user.ID
	}
	return ""
}
