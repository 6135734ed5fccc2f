package controllers_test

import (
	"errors"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// recordHolds waits for just these entries, each as its ID and By.
func (r *rig) recordHolds(want ...string) {
	r.Helper()
	testkit.Eventually(r, "the record", func() error {
		var got []string
		_, err := r.store.BrowseRecord(r.Context(), time.Time{}, time.Time{}, "", func(e *record.Entry, _ int64) bool {
			got = append(got, e.ID+e.By)
			return true
		})
		return errors.Join(err, same(got, want))
	})
}

// The store is as a restored one is once the pods have written back: a-1 and a-2 have ended, and b-1 is not known to.
func TestARestoredRecordGetsTheCancelsThatItMissed(t *testing.T) {
	r := newRig(t)
	then := time.Now().Add(-time.Hour)
	for i, id := range []string{"a-1", "a-2", "b-1"} {
		_, err := r.store.OfferRecord(t.Context(), "", []record.Entry{{
			ID: "raised/" + id, Record: id, Time: then.Add(time.Duration(i) * time.Second), Event: record.Raised, Kind: emergency.Alert, Group: "ems/north",
		}})
		r.must(err)
	}
	r.must(r.store.MergeEmergencies(t.Context(), emergency.Delta{
		Ended:         emergency.Ranges{"a": {{1, 2}}},
		Cancellations: []emergency.Cancellation{{Group: "ems/north", By: " by bob", Time: then.Add(time.Minute), Records: []emergency.ID{{Pod: "a", N: 2}}}},
	}, nil))
	r.startOperator()
	r.recordHolds("raised/a-1", "raised/a-2", "raised/b-1", "cancelled/a-2 by bob", "cancelled/a-1")
}

// The rig's dataplane writes no record, like one that dies just after each commit.
func TestOperatorFillsInAndPrunesTheRecord(t *testing.T) {
	r := newRig(t)
	long := time.Now().Add(-2 * record.DefaultLimits.Retention)
	alert := emergency.Record{ID: emergency.ID{Pod: "a", N: 1}, Kind: emergency.Alert, Group: "ems/north", User: "ems/medic-1", Since: long}
	r.must(r.store.MergeEmergencies(t.Context(), emergency.Delta{Records: []emergency.Record{alert}}, nil))
	_, err := r.store.OfferRecord(t.Context(), "", []record.Entry{{ID: "forgotten", Time: long, Event: record.Raised, Kind: emergency.Alert, Group: "ems/south"}})
	r.must(err)
	r.startOperator()
	r.recordHolds("raised/a-1")

	r.must(r.store.MergeEmergencies(t.Context(), emergency.Delta{
		Ended:         emergency.Ranges{"a": {{1, 1}}},
		Cancellations: []emergency.Cancellation{{Group: alert.Group, By: "sip:bob@example.org", Time: time.Now(), Records: []emergency.ID{alert.ID}}},
	}, []emergency.ID{alert.ID}))
	r.recordHolds("cancelled/a-1sip:bob@example.org")
}
