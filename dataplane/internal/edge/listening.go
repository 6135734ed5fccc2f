package edge

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/multicast"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// What a radio that returns to unicast is sent again. Its own report may follow its loss of the bearer by seconds; when
// the server ends a mapping, the pods learn so almost at once.
const (
	missedByRadio  = 4 * time.Second
	missedByServer = 500 * time.Millisecond
)

// unicastOverlap is for the voice that is still on its way from the talker's pod when a radio reports a subchannel. It
// may have gone on the bearer before the radio tuned in, or not at all.
const unicastOverlap = 250 * time.Millisecond

// maxWithdrawn bounds the bearers that an announcement withdraws, for a radio that has long been out of reach.
const maxWithdrawn = 32

var notAnAnnouncer = notAllowed("a radio announcing a multicast bearer")

// announceBearers tells a radio of the bearers that it may use (TS 24.379 14.2.2), and withdraws those that have gone.
func (e *Edge) announceBearers(r *radio) {
	bearers, m := e.directory.MulticastFor(r.User), &r.Multicast
	if len(bearers)+len(m.Announced) == 0 {
		return
	}
	var usage body.Usage
	var current []string
	var general []netip.AddrPort
	for i, b := range bearers {
		usage.Bearers = append(usage.Bearers, body.AnnouncedBearer{TMGI: b.TMGI, QCI: b.QCI, ServiceAreas: b.ServiceAreas, GeneralLine: sdp.FirstGeneralLine + i})
		current, general = append(current, b.TMGI), append(general, b.General)
	}
	description := sdp.MarshalBearers(general...)
	hash := xxhash.Sum64(description) ^ xxhash.Sum64(usage.Part().Data)
	if hash == m.Hash {
		return
	}
	withdrawn := without(m.Announced, current)
	withdrawn = withdrawn[:min(len(withdrawn), maxWithdrawn)]
	for _, tmgi := range withdrawn {
		usage.Bearers = append(usage.Bearers, body.AnnouncedBearer{TMGI: tmgi})
	}
	m.Announced, m.Hash = slices.Concat(current, withdrawn), hash
	e.stopListening(r, withdrawn)
	if r.announcing != nil {
		r.announcing.Abort() // it could arrive after this one
	}
	parts := body.Parts{{Type: body.TypeSDP, Data: description}, body.Info{RequestURI: e.userID(r.User)}.Part(), usage.Part()}
	r.announcing = e.sendMessage(r, parts, func(res *sip.Response) {
		if r.announcing = nil; outOfReach(res.StatusCode) || res.StatusCode == sip.StatusTemporarilyUnavailable || res.IsServerError() {
			m.Hash = 0 // it is sent again when it next registers
		} else if len(withdrawn) > 0 {
			m.Announced = current
		} else {
			return
		}
		e.save(r)
	})
}

func without(list, unwanted []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(s string) bool { return slices.Contains(unwanted, s) })
}

// forgetReports is for a radio that has restarted, and knows of no bearer.
func (e *Edge) forgetReports(r *radio) {
	r.Multicast.Hash = 0
	e.stopListening(r, r.Multicast.Announced)
}

// stopListening puts a radio back on unicast in every call that it has on some bearers.
func (e *Edge) stopListening(r *radio, tmgis []string) {
	m := &r.Multicast
	m.General = without(m.General, tmgis)
	m.Forget(func(on device.Listening) bool { return slices.Contains(tmgis, on.TMGI) })
	for _, l := range r.legs {
		e.setReception(l)
	}
	e.save(r)
}

// onListeningReport takes a radio's word on what it receives (TS 24.379 14.2.3). A bearer, call or mapping that it
// names may just have ended, which is no fault of the radio's.
func (e *Edge) onListeningReport(req *request) *refusal {
	usage, err := body.ParseUsage(req.parts.Find(body.TypeUsage))
	switch {
	case len(usage.Bearers) > 0 || errors.Is(err, body.ErrAnnouncement):
		return notAnAnnouncer
	case err != nil:
		return malformed(err)
	case usage.Report == nil:
		return malformed(errors.New("the usage body has no mbms-listening-status"))
	case req.info.RequestURI != "" && !req.user.Is(req.info.RequestURI) && directory.Canonical(req.info.RequestURI) != directory.Canonical(e.psi()):
		return notAllowed("a listening report for another user")
	}
	r, report, m := req.radio, usage.Report, &req.radio.Multicast
	var session sip.Uri
	if report.Session != "" && sip.ParseUri(signalling.AddressURI(report.Session), &session) != nil {
		return malformed(fmt.Errorf("the session-id %.60q is not a SIP URI", report.Session))
	}
	report.TMGIs = without(report.TMGIs, without(report.TMGIs, m.Announced)) // nobody draws a call to another's bearer
	m.Reported = e.clock.Now()
	m.Forget(func(on device.Listening) bool { return e.legs[on.Leg] == nil })
	if report.General && report.Listening {
		usable := e.directory.MulticastFor(r.User)
		m.General = without(m.General, report.TMGIs)
		for _, b := range usable {
			if slices.Contains(report.TMGIs, b.TMGI) {
				m.General = append(m.General, b.TMGI)
			}
		}
	} else if report.General {
		e.stopListening(r, report.TMGIs)
	}
	for _, l := range r.legs {
		if session.User == sessionUser+l.Session {
			e.takeCallReport(l, report)
		}
	}
	e.save(r)
	req.Respond(sip.StatusOK, nil)
	return nil
}

func (e *Edge) takeCallReport(l *leg, report *body.ListeningReport) {
	m := &l.radio.Multicast
	m.Forget(func(on device.Listening) bool { return on.Leg == l.ID() && slices.Contains(report.TMGIs, on.TMGI) })
	for _, mapping := range e.multicast.table {
		if tmgi := mapping.Route.TMGI; report.Listening && mapping.Open() && mapping.Call == l.Call && slices.Contains(report.TMGIs, tmgi) {
			m.Calls = append(slices.Clip(m.Calls), device.Listening{Call: l.Call, Leg: l.ID(), TMGI: tmgi, Mapping: mapping.ID})
		}
	}
	e.setReception(l)
}

// setReception has a leg on unicast unless its radio listens to a subchannel that every pod sends on.
func (e *Edge) setReception(l *leg) {
	m, state := &l.radio.Multicast, &e.multicast
	if _, listening := state.listening[l]; !listening && len(m.Calls) == 0 {
		return
	}
	if l.state == ended || l.media == nil {
		state.listening[l].Stop()
		delete(state.listening, l)
		return
	}
	reported := func(on device.Listening) bool { return on.Leg == l.ID() }
	missed := missedByRadio
	if slices.ContainsFunc(m.Calls, reported) {
		missed = missedByServer
	}
	if m.Forget(func(on device.Listening) bool {
		return reported(on) && !slices.ContainsFunc(state.table, func(t multicast.Mapping) bool { return t.ID == on.Mapping && t.Open() })
	}) {
		e.save(l.radio)
	}
	switch leaving := state.listening[l]; {
	case !slices.ContainsFunc(m.Calls, func(on device.Listening) bool { return reported(on) && state.ready[on.Mapping] }):
		leaving.Stop()
		state.listening[l] = nil
		l.media.ReturnToUnicast(missed)
	case leaving == nil:
		state.listening[l] = e.loop.After(unicastOverlap, func() { e.setReception(l) })
	case !leaving.Pending():
		l.media.LeaveUnicast()
	}
	if !slices.ContainsFunc(m.Calls, reported) {
		delete(state.listening, l)
	}
}
