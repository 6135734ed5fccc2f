package history

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/query"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// incident is an alert to 1,000 radios, of which eight do not answer in time and one of those answers late.
func incident() []record.Entry {
	alert := record.Entry{ID: "raised", Time: noon, Event: record.Raised, Kind: emergency.Alert, Record: "a-1", Group: "ems/north", User: "fire/eve"}
	raised, delivered := alert, alert
	raised.PersonDown, raised.Location = true, &emergency.Location{Latitude: -33.4489, Longitude: -70.6693, AccuracyMeters: 12, Time: noon}
	delivered.Event, delivered.Action = record.Delivered, record.Raise
	entries := []record.Entry{raised}
	for i := range 1000 {
		if i%200 == 0 {
			entries = append(entries, delivered)
		}
		r := record.Recipient{User: directory.Key(fmt.Sprintf("ems/m%03d", i)), ClientID: "r", Told: noon}
		if i%125 != 0 {
			r.Acknowledged = noon.Add(40 * time.Millisecond)
		}
		last := &entries[len(entries)-1]
		last.Recipients = append(last.Recipients, r)
	}
	delivered.Recipients = []record.Recipient{{User: "ems/m000", ClientID: "r", Acknowledged: noon.Add(9 * time.Second)}}
	return append(entries, delivered,
		record.Entry{ID: "end", Time: noon.Add(time.Minute), Event: record.Cancelled, Kind: emergency.Alert, Group: "ems/north", User: "fire/eve", By: "=cmd\x1b[2J", Reason: record.ByKubernetes},
		record.Entry{ID: "test", Time: noon.Add(time.Hour), Event: record.Raised, Kind: emergency.Alert, User: "ems/ann", To: "ems/bob", Drill: true})
}

func TestALargeAlertIsOneRow(t *testing.T) {
	var out strings.Builder
	table{home: "ems", zone: time.UTC}.write(&out, incident())
	want := `TIME                      EVENT          KIND    GROUP    USER       DETAIL
2026-03-01 12:00:00 UTC   raised         Alert   north    fire/eve   person down; at -33.44890,-70.66930 ±12 m
2026-03-01 12:00:00 UTC   delivered      Alert   north    fire/eve   raise acknowledged by 993 of 1000 radios; not by m125, m250, m375, m500, m625 and 2 more
2026-03-01 12:01:00 UTC   cancelled      Alert   north    fire/eve   by =cmd`
	if got := out.String(); !strings.HasPrefix(got, want) || strings.Contains(got, "\x1b") || !strings.HasSuffix(got, "DRILL raised   Alert   to bob   ann\n") {
		t.Errorf("got\n%s", got)
	}
	out.Reset()
	table{zone: time.UTC, recipients: true}.write(&out, incident())
	if got := out.String(); strings.Count(got, "  told") != 1000 || strings.Count(got, "not acknowledged") != 7 || !strings.Contains(got, "ems/m000   acknowledged after 9s") {
		t.Errorf("got\n%.2000s", got)
	}
}

func TestCSVHasNumbersAndNoFormulas(t *testing.T) {
	var out strings.Builder
	if err := writeCSV(&out, incident()); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	if err != nil || len(rows) != 1004 {
		t.Fatalf("got %d rows, %v", len(rows), err)
	}
	for _, c := range []struct {
		row          int
		column, want string
	}{
		{1, "latitude", "-33.448900"}, {1, "personDown", "true"}, {2, "recipient", "ems/m000"}, {2, "told", "2026-03-01T12:00:00.000Z"},
		{2, "acknowledged", "2026-03-01T12:00:09.000Z"}, {1002, "by", "'=cmd"}, {1002, "id", "end"}, {1003, "drill", "true"},
	} {
		if got := rows[c.row][slices.Index(rows[0], c.column)]; !strings.HasPrefix(got, c.want) {
			t.Errorf("%s in row %d is %q, want %q", c.column, c.row, got, c.want)
		}
	}
}

func TestGeoJSONIsFlatWithLongitudeFirst(t *testing.T) {
	data, err := json.Marshal(featuresOf(incident()))
	for _, want := range []string{
		`{"type":"FeatureCollection","features":[{"type":"Feature","id":"raised","geometry":{"type":"Point","coordinates":[-70.6693,-33.4489]}`,
		`"geometry":null`, `"notified":1000,"acknowledged":993`, `"drill":true`, `"drill":false`,
	} {
		if err != nil || !strings.Contains(string(data), want) {
			t.Errorf("%s is not in %s, %v", want, data, err)
		}
	}
	if strings.Contains(string(data), `"recipients"`) || strings.Contains(string(data), `"location"`) {
		t.Errorf("properties are nested: %s", data)
	}
	if data, _ := json.Marshal(featuresOf(nil)); string(data) != `{"type":"FeatureCollection","features":[]}` {
		t.Errorf("nothing gives %s", data)
	}
}

func TestTimes(t *testing.T) {
	now := noon.In(time.FixedZone("", 3600))
	for text, want := range map[string]string{
		"2h": "2026-03-01T10:00:00Z", "1d12h": "2026-02-28T00:00:00Z", "7d": "2026-02-22T12:00:00Z", "2026-01-02": "2026-01-01T23:00:00Z",
		"2026-01-02 14:30": "2026-01-02T13:30:00Z", "2026-01-02T14:30:05-05:00": "2026-01-02T19:30:05Z", "2026-01-02T14:30Z": "2026-01-02T14:30:00Z",
	} {
		if got, err := parseTime(text, now); err != nil || got.UTC().Format(time.RFC3339) != want {
			t.Errorf("%q gives %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for want, c := range map[string]choice{
		`--since "yesterday": want an age`: {since: "yesterday"},
		`--until "-2h"`:                    {until: "-2h"},
		`--since "2026-02-30"`:             {since: "2026-02-30"},
		"--since must be before --until":   {since: "1h", until: "2h"},
		"the rest is in the pods' logs":    {events: []string{"floor-granted"}},
		`"sip:ann@ems" is no user`:         {user: "sip:ann@ems"},
		`"ems/" is no group`:               {group: "ems/"},
	} {
		if _, err := c.terms(noon); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want %s", c, err, want)
		}
	}
}

func TestMutualAidIsShownOnceAndWhole(t *testing.T) {
	part := record.Entry{ID: "aid", Time: noon, Recipients: make([]record.Recipient, 1)}
	whole := record.Entry{ID: "aid", Time: noon, Recipients: make([]record.Recipient, 3)}
	found := merge([]reading{
		{Page: query.Page{Entries: []record.Entry{part}}},
		{namespace: "police", err: errors.New("no")},
		{Page: query.Page{Entries: []record.Entry{{ID: "earlier", Time: noon.Add(-time.Second)}, whole}}},
	})
	if len(found.Items) != 2 || found.Items[0].ID != "earlier" || len(found.Items[1].Recipients) != 3 || !slices.Equal(found.Unread, []unread{{"police", "no"}}) {
		t.Errorf("got %+v", found)
	}
}
