package board

import (
	"fmt"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/duration"
)

// Words is what people call a kind.
func (k Kind) Words() string {
	switch k {
	case Emergency:
		return "emergency call"
	case ImminentPeril:
		return "imminent peril"
	case UserEmergency:
		return "emergency state"
	}
	return strings.ToLower(string(k))
}

// Age is how long ago something was.
func (b *Board) Age(t metav1.Time) string {
	return duration.HumanDuration(max(b.Time.Sub(t.Time), 0))
}

// When gives a past time in the reader's zone, and its age.
func (b *Board) When(t metav1.Time) string {
	if t.IsZero() {
		return "an unknown time"
	}
	layout := time.TimeOnly
	if t.Local().Format(time.DateOnly) != b.Time.Local().Format(time.DateOnly) {
		layout = "Jan 2 15:04"
	}
	return t.Local().Format(layout) + " (" + b.Age(t) + ")"
}

// Sentence is a warning for people.
func (b *Board) Sentence(w Warning) string {
	if w.Since == nil {
		return w.Message
	}
	return w.Message + "; last heard at " + b.When(*w.Since)
}

// Count gives a number with its noun, whose plural is regular.
func Count[N int | int32](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
