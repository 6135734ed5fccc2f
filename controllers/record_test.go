package controllers_test

import (
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// The rig's dataplane writes no record, like one that dies just after each commit.
func TestOperatorFillsInAndPrunesTheRecord(t *testing.T) {
	r := newRig(t)
	long := time.Now().Add(-2 * record.DefaultLimits.Retention)
	alert := emergency.Record{ID: emergency.ID{Pod: "a", N: 1}, Kind: emergency.Alert, Group: "ems/north", User: "ems/medic-1", Since: long}
	r.must(r.store.MergeEmergencies(t.Context(), emergency.Delta{Records: []emergency.Record{alert}}, nil))
	_, err := r.store.AppendRecord(t.Context(), record.Entry{ID: "forgotten", Time: long, Event: record.Raised, Kind: emergency.Alert, Group: "ems/south"})
	r.must(err)
	holds := func(want ...string) {
		testkit.Eventually(t, "the record", func() error {
			page, err := r.store.ReadRecord(t.Context(), store.RecordQuery{})
			r.must(err)
			var got []string
			for _, e := range page.Entries {
				got = append(got, e.ID+e.By)
			}
			return same(got, want)
		})
	}
	r.startOperator()
	holds("raised/a-1")

	r.must(r.store.MergeEmergencies(t.Context(), emergency.Delta{
		Ended:         emergency.Ranges{"a": {{1, 1}}},
		Cancellations: []emergency.Cancellation{{Group: alert.Group, By: "sip:bob@example.org", Time: time.Now(), Records: []emergency.ID{alert.ID}}},
	}, []emergency.ID{alert.ID}))
	holds("cancelled/a-1sip:bob@example.org")
}
