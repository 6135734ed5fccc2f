package device

import (
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func TestWhatARadioMayHaveMissedIsToldAgain(t *testing.T) {
	type etags = map[string]string
	var d Documents
	tell := func(now etags, whole, arrives bool, want ...[3]string) {
		t.Helper()
		got := d.Changes(now, whole)
		if !slices.EqualFunc(got, want, func(c body.DocumentChange, w [3]string) bool { return w == [3]string{c.Path, c.Previous, c.New} }) {
			t.Fatalf("got %q, want %q", got, want)
		}
		if d.Sent(got); arrives {
			d.Arrived(got)
		}
	}
	tell(etags{"a": "1", "b": "1"}, true, true, [3]string{"a", "", "1"}, [3]string{"b", "", "1"})
	tell(etags{"a": "1", "b": "1"}, false, true)
	// A NOTIFY goes unanswered, and then all that it told is undone.
	tell(etags{"a": "2", "c": "1"}, false, false, [3]string{"a", "1", "2"}, [3]string{"c", "", "1"}, [3]string{"b", "1", ""})
	tell(etags{"a": "1", "b": "1"}, false, true, [3]string{"a", "", "1"}, [3]string{"b", "", "1"}, [3]string{"c", "1", ""})
	tell(etags{"a": "1", "b": "1"}, false, true)
	tell(etags{"b": "1"}, true, true, [3]string{"b", "", "1"}, [3]string{"a", "1", ""})
	if len(d.Told) != 1 || len(d.Unsure) != 0 {
		t.Errorf("it keeps %+v", d)
	}
}
