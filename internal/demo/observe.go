package demo

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// expectation is an event that each of some radios must get.
type expectation struct {
	at    crew
	match radio.Match
}

func (c crew) see(match radio.Match) expectation { return expectation{c, match} }

func preempted(e radio.Event) bool { return e.Floor.Cause == mcpt.RevokePreempted }

// located allows for the wire's resolution of about 2 m.
func located(e radio.Event) bool {
	const degrees = 0.00003
	return e.Location != nil &&
		math.Hypot(e.Location.Latitude-whereabouts.Latitude, e.Location.Longitude-whereabouts.Longitude) < degrees
}

// sighting is one line: what some radios all observed, and when the last of them did.
type sighting struct {
	text  string
	style style
	by    crew
	time  time.Time
}

// expect waits for the events and prints them in the order of their times. Radios that saw the same share a line.
func (in *incident) expect(ctx context.Context, expectations ...expectation) error {
	var seen []sighting
	for _, x := range expectations {
		for _, u := range x.at {
			e, err := u.Await(ctx, x.match)
			if err != nil {
				return err
			}
			if e.Kind == radio.CallStarted {
				u.call = e.Call
			}
			seen = addSighting(seen, u, e)
		}
	}
	slices.SortStableFunc(seen, func(a, b sighting) int { return a.time.Compare(b.time) })
	for _, s := range seen {
		in.observed(s.time, in.crew.label(s.by), s.style, s.text)
	}
	return nil
}

func addSighting(seen []sighting, u *unit, e radio.Event) []sighting {
	text := describe(e)
	i := slices.IndexFunc(seen, func(s sighting) bool { return s.text == text })
	if i < 0 {
		return append(seen, sighting{text, styleOf(e), crew{u}, e.Time})
	}
	seen[i].by = append(seen[i].by, u)
	if e.Time.After(seen[i].time) {
		seen[i].time = e.Time
	}
	return seen
}

func (in *incident) takeFloor(ctx context.Context, talker *unit) error {
	if err := talker.call.TakeFloor(ctx); err != nil {
		return fmt.Errorf("%s: %w", talker.name, err)
	}
	return in.expect(ctx, crew{talker}.see(radio.Floor(mcpt.Granted)), in.crew.but(talker).see(radio.TakenBy(talker.ID())))
}

// talk has the floor's holder speak and let go, and checks what the others heard.
func (in *incident) talk(ctx context.Context, talker *unit) error {
	clip := radio.Clip(talker.name, 2*time.Second)
	sent, err := talker.call.Talk(ctx, clip)
	if err != nil {
		return fmt.Errorf("%s: %w", talker.name, err)
	}
	in.observed(time.Now(), talker.name, plain, fmt.Sprintf("sent %d AMR-WB frames over RTP", sent))
	if err := in.compare(ctx, talker, clip, ""); err != nil {
		return err
	}
	since := time.Now()
	if err := talker.call.ReleaseFloor(ctx); err != nil {
		return fmt.Errorf("%s: %w", talker.name, err)
	}
	return in.expect(ctx, in.crew.see(radio.Floor(mcpt.Idle).Since(since)))
}

// compare waits until all the others have heard these frames of the talker's, in order and with none between them.
func (in *incident) compare(ctx context.Context, talker *unit, frames []amr.Frame, which string) error {
	listeners := in.crew.but(talker)
	for _, u := range listeners {
		if err := u.call.Hear(ctx, frames); err != nil {
			return err
		}
	}
	text := fmt.Sprintf("heard %s%d frames of %s, bit for bit", which, len(frames), talker.name)
	in.observed(time.Now(), in.crew.label(listeners), green, text)
	return nil
}
