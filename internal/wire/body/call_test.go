package body

import (
	"reflect"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/geo"
)

const markup = `sip:a&b<"c">@example.org`

func TestCallElementsComeBack(t *testing.T) {
	for _, extensions := range []CallExtensions{
		{Acknowledged: true},
		{Missing: &Missing{}},
		{Missing: &Missing{Users: []string{markup}, Total: 7}},
		{Failed: &Failed{Groups: []FailedGroup{{ID: markup, Status: 404, Warning: "113 " + markup}}}},
		{Area: &geo.Area{Center: geo.Point{Latitude: -16.8, Longitude: 180}, RadiusMeters: 2.5}},
		{Area: &geo.Area{Corners: []geo.Point{{}, {Latitude: 1e-7}, {Longitude: -1}}}},
	} {
		want := Info{Broadcast: true, AssociatedGroupID: markup, CallExtensions: extensions}
		if got, err := ParseInfo(want.Part().Data); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v from %s", got, err, want.Part().Data)
		}
	}
}

func TestABrokenAreaIsNamed(t *testing.T) {
	for area, want := range map[string]string{
		``: "needs a polygon",
		`<circle latitude="north" longitude="2" radius-meters="5"/>`: `the latitude of a circle is "north"`,
		`<circle latitude="1" longitude="2"/>`:                       `the radius-meters of a circle is ""`,
		`<circle latitude="NaN" longitude="2" radius-meters="5"/>`:   "is no latitude and longitude",
		`<polygon><corner latitude="1" longitude="2"/></polygon>`:    "has 1 corners",
		`<circle latitude="1" longitude="2" radius-meters="1e300"/>`: "radius from 1 to",
	} {
		_, err := ParseInfo([]byte(`<mcpttinfo><mcptt-Params><anyExt><system-call>` + area + `</system-call></anyExt></mcptt-Params></mcpttinfo>`))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", area, err, want)
		}
	}
}

func TestConferenceAndCommandComeBack(t *testing.T) {
	conference := Conference{Group: markup, Version: 3, Total: 9, Users: []Participant{{ID: markup, Endpoints: []string{markup, "tel:+1"}}}}
	if got, err := ParseConference(conference.Part().Data); err != nil || !reflect.DeepEqual(got, conference) {
		t.Errorf("got %+v, %v", got, err)
	}
	command := AffiliationCommand{Affiliate: []string{markup}, Deaffiliate: []string{"sip:b@example.org", "sip:c@example.org"}}
	if got, err := ParseAffiliationCommand(command.Part().Data); err != nil || !reflect.DeepEqual(got, command) {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := ParseAffiliationCommand(AffiliationCommand{}.Part().Data); err == nil {
		t.Error("a command that names no group was taken")
	}
}
