package radio

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// The kinds of event about multicast. Each has Text.
const (
	Announced    Kind = "bearers"       // the server has announced or withdrawn some
	Listening    Kind = "listening"     // the server took a report; Call, unless it is on general purpose subchannels
	NotListening Kind = "not-listening" // likewise
	GroupState   Kind = "group-state"   // Group Dynamic Data Notify: Info
)

const (
	maxBearers = 64
	maxReports = 256 // waiting to be sent; older ones are forgotten
	// reportPatience is how long a report waits for its answer before it is made anew, perhaps to another server.
	reportPatience = 2 * time.Second
)

// ErrNoReceiver is the error for a change of coverage without Config.Multicast.
var ErrNoReceiver = errors.New("the radio does not receive multicast bearers")

// Bearer is a multicast bearer as it was announced.
type Bearer struct {
	body.AnnouncedBearer
	General netip.AddrPort
	// Covered says that the radio receives it.
	Covered bool
	speech  map[int]sdp.Audio
}

// receiver is the radio's state for multicast (TS 24.379 14.3).
type receiver struct {
	conn    *net.UDPConn // nil without Config.Multicast
	away    bool
	areas   []uint16 // empty: all
	bearers map[string]*Bearer
	tuned   map[*Call]*tuning
	reports []report // the first is being sent
}

type report struct {
	body.ListeningReport
	call *Call
}

func (r *Radio) openReceiver() (err error) {
	x, at := &r.receiver, r.cfg.Multicast
	x.areas, x.bearers, x.tuned = r.cfg.ServiceAreas, map[string]*Bearer{}, map[*Call]*tuning{}
	if !at.IsValid() {
		return nil
	}
	if !at.Addr().IsLoopback() { // nothing on a bearer is authenticated
		return fmt.Errorf("multicast bearers can be received only at a loopback address, not at %s", at)
	}
	if x.conn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(at)); err != nil {
		return fmt.Errorf("opening a port for multicast bearers: %w", err)
	}
	context.AfterFunc(r.life, func() { x.conn.Close() })
	go r.readBearers(x.conn)
	return nil
}

// MulticastAddr is where the radio receives bearers, if it does.
func (r *Radio) MulticastAddr() netip.AddrPort {
	if r.receiver.conn == nil {
		return netip.AddrPort{}
	}
	return localAddr(r.receiver.conn)
}

// Bearers gives those that are announced, by TMGI.
func (r *Radio) Bearers() (bearers []Bearer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, tmgi := range slices.Sorted(maps.Keys(r.receiver.bearers)) {
		bearers = append(bearers, *r.receiver.bearers[tmgi])
	}
	return bearers
}

// EnterCoverage puts the radio in these service areas, or with none in all. Its reports follow, with their events.
func (r *Radio) EnterCoverage(areas ...uint16) error { return r.setCoverage(false, areas) }

// LeaveCoverage makes the radio deaf to every bearer at once, and then report so.
func (r *Radio) LeaveCoverage() error { return r.setCoverage(true, nil) }

// InCoverage is false after LeaveCoverage, and without Config.Multicast.
func (r *Radio) InCoverage() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.receiver.conn != nil && !r.receiver.away
}

func (r *Radio) setCoverage(away bool, areas []uint16) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.receiver.conn == nil {
		return ErrNoReceiver
	}
	r.receiver.away, r.receiver.areas = away, slices.Clone(areas)
	r.reviewCoverage(false)
	return nil
}

// reviewCoverage reports the bearers that the radio has lost and gained, or with afresh all that it has.
func (r *Radio) reviewCoverage(afresh bool) {
	x := &r.receiver
	var lost, gained []string
	for _, tmgi := range slices.Sorted(maps.Keys(x.bearers)) {
		b := x.bearers[tmgi]
		inArea := len(x.areas) == 0 || slices.ContainsFunc(b.ServiceAreas, func(area uint16) bool { return slices.Contains(x.areas, area) })
		covered := x.conn != nil && !x.away && inArea && b.General.IsValid()
		if covered && (afresh || !b.Covered) {
			gained = append(gained, tmgi)
		} else if !covered && b.Covered {
			lost = append(lost, tmgi)
		}
		b.Covered = covered
	}
	for c, t := range x.tuned {
		if b := x.bearers[t.tmgi]; b == nil || !b.Covered {
			r.untune(c)
		} else if afresh {
			t.reported = false
		}
	}
	if len(lost) > 0 {
		r.report(report{ListeningReport: body.ListeningReport{General: true, TMGIs: lost}})
	}
	if len(gained) > 0 {
		r.report(report{ListeningReport: body.ListeningReport{Listening: true, General: true, TMGIs: gained}})
	}
}

func (r *Radio) serveAnnouncement(in incoming) {
	x := &r.receiver
	usage, err := body.ParseUsage(in.Find(body.TypeUsage))
	var described sdp.Bearers
	if data := in.Find(body.TypeSDP); err == nil && data != nil {
		described, err = sdp.ParseBearers(data)
	}
	if err != nil {
		in.reject(sip.StatusBadRequest, err)
		return
	}
	var text line
	for _, a := range usage.Bearers {
		switch old := x.bearers[a.TMGI]; {
		case len(a.ServiceAreas) == 0:
			delete(x.bearers, a.TMGI)
			text.add("withdrawn", a.TMGI)
		case old != nil || len(x.bearers) < maxBearers:
			x.bearers[a.TMGI] = &Bearer{a, described.General[a.GeneralLine], old != nil && old.Covered, described.Speech}
			text.add("announced", a.TMGI)
		}
	}
	in.reply(sip.StatusOK)
	r.log.add(Event{Kind: Announced, Time: in.arrived, Text: strings.Join(text, " ")})
	r.reviewCoverage(true) // the server may have forgotten
}

// report queues a report. They go one at a time, since each undoes those before. The radio must be locked.
func (r *Radio) report(next report) {
	x := &r.receiver
	if len(x.reports) == maxReports {
		x.reports = slices.Delete(x.reports, 1, 2)
	}
	if x.reports = append(x.reports, next); len(x.reports) == 1 {
		go r.sendReports(next)
	}
}

func (r *Radio) sendReports(next report) {
	for x, more := &r.receiver, true; more; {
		r.sendReport(next)
		r.mu.Lock()
		x.reports = x.reports[1:]
		if more = len(x.reports) > 0; more {
			next = x.reports[0]
		}
		r.mu.Unlock()
	}
}

// sendReport keeps trying: a radio that is taken to be listening when it is not hears nothing.
func (r *Radio) sendReport(rep report) {
	e := Event{Kind: NotListening, Call: rep.call}
	if rep.Listening {
		e.Kind = Listening
	}
	var text line
	for _, tmgi := range rep.TMGIs {
		text.add("tmgi", tmgi)
	}
	e.Text = strings.Join(text, " ")
	for r.life.Err() == nil {
		ctx, cancel := context.WithTimeoutCause(r.life, reportPatience, ErrNoAnswer)
		_, err := r.send(ctx, r.toService(), sip.MESSAGE, forService(nil, r.infoFor(r.cfg.ID).Part(), body.Usage{Report: &rep.ListeningReport}.Part()))
		cancel()
		switch status := statusOf(err); {
		case err == nil:
			r.log.add(e)
			return
		case status == sip.StatusNotFound: // it is not registered, and will be told of the bearers again
			return
		case status == 0 || status == sip.StatusRequestTimeout || status >= sip.StatusInternalServerError:
			_ = pause(r.life, reportPatience/4)
		default:
			r.fail(rep.call, fmt.Errorf("reporting on multicast bearers: %w", err))
			return
		}
	}
}
