package radio

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestAwaitGivesEachEventOnceInAnyOrder(t *testing.T) {
	var r Radio
	for _, kind := range []Kind{Notice, Receipt, Notice} {
		r.log.add(Event{Kind: kind})
	}
	over, cancel := context.WithCancel(t.Context())
	cancel()
	for i, kind := range []Kind{Receipt, Notice, Notice} {
		if e, err := r.Await(over, Is(kind)); err != nil || e.Number != []int{1, 0, 2}[i] {
			t.Fatalf("await %d: got event %d, %v", i, e.Number, err)
		}
	}
	_, err := r.Await(over, Is(Notice))
	if !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "[notice | receipt | notice]") {
		t.Fatalf("got %v, want an error that lists what was seen", err)
	}
}

func TestTheLogForgetsItsOldestEvents(t *testing.T) {
	var r Radio
	for range MaxEvents + 10 {
		r.log.add(Event{Kind: Notice})
	}
	r.log.close()
	events := slices.Collect(r.Follow(t.Context()))
	if len(events) != MaxEvents || events[0].Number != 10 {
		t.Fatalf("got %d events from number %d", len(events), events[0].Number)
	}
}

func TestPrintable(t *testing.T) {
	if got := Printable("Zo\u00eb \x1b[2J\r\n\u009b\u202e\u2028\x07ok"); got != "Zo\u00eb [2Jok" {
		t.Fatalf("got %q", got)
	}
}
