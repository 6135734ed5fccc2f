package edge

import (
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// A fetch, unlike a subscription, displaces nothing.
func TestOneRadioCannotFillTheQueueOfLookups(t *testing.T) {
	e := &Edge{loop: loop.New(nil)} // it does not run, so all of them wait
	fetch := func(r *radio) *refusal {
		s := &device.Subscription{Documents: &device.Documents{}}
		f := e.judgeDocuments(&request{radio: r}, s)
		if f == nil {
			e.documentsPackage().answer(r, s, true)
		}
		return f
	}
	eager, other := &radio{Device: &device.Device{}}, &radio{Device: &device.Device{}}
	for range maxLookupsOfRadio {
		if f := fetch(eager); f != nil {
			t.Fatalf("within the limit: got %+v", f)
		}
	}
	if f := fetch(eager); f == nil || f.status != sip.StatusServiceUnavailable {
		t.Errorf("beyond it: got %+v", f)
	}
	if f := fetch(other); f != nil {
		t.Errorf("another radio: got %+v", f)
	}
}

func TestFailedNotificationsShareOneRetry(t *testing.T) {
	e, w := &Edge{loop: loop.New(nil)}, &documentWatch{}
	e.retryDocuments(w)
	first := w.retry
	e.retryDocuments(w)
	defer w.retry.Stop()
	if first.Pending() || !w.retry.Pending() {
		t.Errorf("pending: the first %v, the second %v", first.Pending(), w.retry.Pending())
	}
}
