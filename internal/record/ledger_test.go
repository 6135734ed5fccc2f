package record

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

func TestHowARecordEnds(t *testing.T) {
	noon := time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	id := emergency.ID{Pod: "a", N: 1}
	for want, c := range map[string]struct {
		cancel emergency.Cancellation
		drill  bool
	}{
		"1m0s radio sip:bob@example.org false": {cancel: emergency.Cancellation{By: "sip:bob@example.org"}},
		"1m0s kubernetes autoCancelAfter true": {cancel: emergency.Cancellation{By: emergency.ByTimer, Kubernetes: true}},
		"30s timer  true":                      {cancel: emergency.Cancellation{By: emergency.ByTimer}},
		"1m0s superseded  true":                {cancel: emergency.Cancellation{By: emergency.ByEmergency}},
		"1h0m0s drill  true":                   {drill: true},
		"1h0m0s   false":                       {},
	} {
		ledger := emergency.NewLedger()
		ledger.Merge(emergency.Delta{Records: []emergency.Record{{ID: id, Kind: emergency.Alert, Group: "ems/north", Since: noon, Deadline: noon.Add(30 * time.Second), Drill: c.drill}}})
		d := emergency.Delta{Ended: emergency.Ranges{"a": {{1, 1}}}}
		if c.cancel.By != "" {
			c.cancel.Group, c.cancel.Time, c.cancel.Records = "ems/north", noon.Add(time.Minute), []emergency.ID{id}
			d.Cancellations = append(d.Cancellations, c.cancel)
		}
		entries := OfChange(d, ledger.Merge(d), ledger, noon.Add(time.Hour))
		if len(entries) != 1 || entries[0].ID != "cancelled/a-1" || entries[0].Drill != c.drill {
			t.Fatalf("%s: got %+v", want, entries)
		}
		if e := entries[0]; fmt.Sprintf("%s %s %s %t", e.Time.Sub(noon), e.Reason, e.By, e.Common()) != want {
			t.Errorf("%s: got %+v", want, e)
		}
	}
}

func TestEntryBetweenTwoIsBothOrganisations(t *testing.T) {
	e := Entry{User: "fire/bob"}
	if e.In(emergency.Between("ems/ann", "fire/bob"), ""); e.Group != "" || e.To != "ems/ann" || !slices.Equal(e.Namespaces(), []string{"fire", "ems"}) {
		t.Errorf("got %+v in %v", e, e.Namespaces())
	}
}
