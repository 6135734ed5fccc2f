package radio

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// ErrNoPosition is the error for a location report before SetPosition.
var ErrNoPosition = errors.New("the radio has no position")

// reporter is the state of location reporting (TS 24.379 13.3).
type reporter struct {
	position *body.Location
	last     time.Time // of the last periodic report
	timer    *time.Timer
}

// SetPosition says where the radio is. From now on it reports that as often as the server's settings ask.
// Alerts and calls carry only the location that they are given.
func (r *Radio) SetPosition(position body.Location) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reporter.position = &position
	r.scheduleReport()
}

// ReportLocation reports the radio's position now, and waits until the server has taken it.
func (r *Radio) ReportLocation(ctx context.Context) error {
	r.mu.Lock()
	position, emergency := r.reporter.position, r.standing.own()
	r.mu.Unlock()
	if position == nil {
		return ErrNoPosition
	}
	report := *position
	report.Emergency = report.Emergency || emergency
	if _, err := r.send(ctx, r.toService(), sip.MESSAGE, forService(nil, r.infoFor("").Part(), report.Part())); err != nil {
		return fmt.Errorf("reporting the location: %w", err)
	}
	r.log.add(Event{Kind: Reported, Location: &report})
	return nil
}

// scheduleReport follows every change of what decides when the next report is due. The radio must be locked.
func (r *Radio) scheduleReport() {
	if r.reporter.timer != nil {
		r.reporter.timer.Stop()
	}
	if wait, wanted := r.nextReport(); wanted {
		r.reporter.timer = time.AfterFunc(wait, r.reportIfDue)
	}
}

func (r *Radio) nextReport() (wait time.Duration, wanted bool) {
	period := r.settings.Reporting.Every
	if urgent := r.settings.Reporting.EmergencyEvery; urgent > 0 && r.standing.own() {
		period = urgent
	}
	return time.Until(r.reporter.last.Add(period)), period > 0 && r.reporter.position != nil && r.life.Err() == nil
}

func (r *Radio) reportIfDue() {
	r.mu.Lock()
	wait, wanted := r.nextReport()
	due := wanted && wait <= 0
	if due {
		r.reporter.last = time.Now()
	}
	r.scheduleReport()
	r.mu.Unlock()
	if !due {
		return
	}
	if err := r.ReportLocation(r.life); err != nil && r.life.Err() == nil {
		r.fail(nil, err)
	}
}
