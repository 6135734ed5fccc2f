package edge

import (
	"iter"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// maxFading lets every radio of the largest system log off twice.
const maxFading = 200_000

// fading is what is kept for a time of devices that have gone. Beyond maxFading the oldest goes early.
type fading[V any] struct {
	keep    time.Duration
	entries map[device.ID]faded[V]
	order   []faded[device.ID] // oldest first; an entry may have been replaced or removed since
	epoch   time.Time
}

type faded[V any] struct {
	value V
	until time.Duration // after the epoch
}

func newFading[V any](keep time.Duration) *fading[V] {
	return &fading[V]{keep: keep, entries: map[device.ID]faded[V]{}, epoch: time.Now()}
}

func (f *fading[V]) put(id device.ID, value V, now time.Time) {
	at := now.Sub(f.epoch)
	for len(f.order) > 0 && (f.order[0].until <= at || len(f.order) >= maxFading) {
		if oldest := f.order[0]; f.entries[oldest.value].until == oldest.until {
			delete(f.entries, oldest.value)
		}
		f.order[0], f.order = faded[device.ID]{}, f.order[1:]
	}
	f.entries[id], f.order = faded[V]{value, at + f.keep}, append(f.order, faded[device.ID]{id, at + f.keep})
}

func (f *fading[V]) get(id device.ID, now time.Time) (value V, kept bool) {
	if entry, known := f.entries[id]; known && entry.until > now.Sub(f.epoch) {
		return entry.value, true
	}
	return value, false
}

func (f *fading[V]) remove(id device.ID) { delete(f.entries, id) }

func (f *fading[V]) all(now time.Time) iter.Seq2[device.ID, V] {
	return func(yield func(device.ID, V) bool) {
		for id, entry := range f.entries {
			if entry.until > now.Sub(f.epoch) && !yield(id, entry.value) {
				return
			}
		}
	}
}
