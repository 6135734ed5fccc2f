package main

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// tryFor is how long a user waits before pressing again.
	tryFor = 10 * time.Second
	// clockTolerance covers the rounding of status, and what pods' clocks may differ by.
	clockTolerance = 2 * time.Second
)

// incident is a group of two idle radios. In each round one raises an alert or an emergency, or cancels that.
type incident struct {
	name            string
	byCall          bool
	sender, witness *member

	mu      sync.Mutex
	history history
}

// history is what one incident's sender was told, and what status has shown. It does no I/O.
type history struct {
	// raised is what the latest press asked for, from pressed until it was acknowledged.
	raised                bool
	pressed, acknowledged time.Time
	// standing is the entry that must stay in status as it is, and ended are those that must stay out.
	standing *v1alpha1.Initiator
	ended    []v1alpha1.Initiator
	broken   error
}

func (h *history) press(now time.Time) {
	h.raised, h.pressed, h.acknowledged = !h.raised, now, time.Time{}
}

// see takes a status. It may be behind the latest press, but not behind what settle has accepted.
func (h *history) see(shown []v1alpha1.Initiator) {
	for _, entry := range shown {
		for _, ended := range h.ended {
			if entry.ID == ended.ID {
				h.broken = fmt.Errorf("%s was cancelled, and is back", entry.ID)
			}
		}
	}
	if h.raised && h.standing != nil && (len(shown) != 1 || shown[0] != *h.standing) {
		h.broken = fmt.Errorf("%v was acknowledged, and status has %v", *h.standing, shown)
	}
}

// settle reports whether a status has caught up with the latest press, and from then on holds it to that.
func (h *history) settle(shown []v1alpha1.Initiator, user string) error {
	switch {
	case !h.raised && len(shown) == 0:
		if h.standing != nil {
			h.ended, h.standing = append(h.ended, *h.standing), nil
		}
	case h.raised && len(shown) == 1:
		since := shown[0].Since.Time
		if shown[0].User != user || since.Before(h.pressed.Add(-clockTolerance)) || since.After(h.acknowledged.Add(clockTolerance)) {
			return fmt.Errorf("%s raised it from %s to %s, and status has %v", user, h.pressed, h.acknowledged, shown)
		}
		h.standing = &shown[0]
	default:
		return fmt.Errorf("raised is %t, and status has %v", h.raised, shown)
	}
	return nil
}

func (in *incident) with(use func(*history)) {
	in.mu.Lock()
	defer in.mu.Unlock()
	use(&in.history)
}

// toggle raises or cancels.
func (in *incident) toggle(ctx context.Context) error {
	in.with(func(h *history) { h.press(time.Now()) })
	return in.insist(ctx)
}

// insist presses until the server acknowledges it.
func (in *incident) insist(ctx context.Context) error {
	var raise bool
	in.with(func(h *history) { raise = h.raised })
	return await(ctx, in.sender.name+"'s press is acknowledged", func() error {
		try, cancel := context.WithTimeout(ctx, tryFor)
		defer cancel()
		var err error
		var call *radio.Call
		switch {
		case !raise:
			_, err = in.sender.Cancel(try, in.sender.group, radio.Cancellation{Alert: !in.byCall, Emergency: in.byCall})
		case in.byCall:
			call, err = in.sender.Call(try, in.sender.group, radio.CallOptions{Emergency: true})
		default:
			_, err = in.sender.Alert(try, in.sender.group, nil)
		}
		if err != nil {
			wait.For(ctx, time.Second)
			return err
		}
		in.with(func(h *history) { h.acknowledged = time.Now() })
		if call != nil {
			_ = call.HangUp(try) // if its pod has died, the next one finds the radio out of the call
		}
		return nil
	})
}

func entries(status v1alpha1.MCPTTGroupStatus) (shown []v1alpha1.Initiator) {
	for _, alert := range status.Alerts {
		shown = append(shown, alert.Initiator)
	}
	if status.Emergency != nil {
		shown = append(shown, status.Emergency.Initiators...)
	}
	return shown
}

// readStatus gives each incident's history a status that is no older than what it has seen.
func (l *load) readStatus(ctx context.Context, use func(*incident, []v1alpha1.Initiator) error) (err error) {
	l.reading.Lock()
	defer l.reading.Unlock()
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	var groups v1alpha1.MCPTTGroupList
	if err := l.site.api.List(ctx, &groups); err != nil {
		return err
	}
	for _, in := range l.incidents {
		for _, g := range groups.Items {
			if g.Name == in.name {
				in.with(func(h *history) {
					h.see(entries(g.Status))
					err = errors.Join(err, use(in, entries(g.Status)))
				})
			}
		}
	}
	return err
}

func (l *load) watchStatus(ctx context.Context) {
	for wait.For(ctx, 200*time.Millisecond) {
		_ = l.readStatus(ctx, func(*incident, []v1alpha1.Initiator) error { return nil }) // the API server may be down
	}
}

// incidentsSettle waits until status and witnesses have caught up with every press, and judges the history.
func (l *load) incidentsSettle(ctx context.Context) error {
	err := await(ctx, "status and radios show the emergencies", func() error {
		return l.readStatus(ctx, func(in *incident, shown []v1alpha1.Initiator) error {
			err := in.history.settle(shown, in.sender.name)
			if knows := len(in.witness.Alerts())+len(in.witness.Conditions()) > 0; err == nil && knows != in.history.raised {
				err = fmt.Errorf("raised is %t, and its witness thinks otherwise", in.history.raised)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", in.name, err)
			}
			return nil
		})
	})
	for _, in := range l.incidents {
		in.with(func(h *history) {
			if h.broken != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", in.name, h.broken))
			}
		})
	}
	return err
}
