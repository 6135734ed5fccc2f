package directory

import (
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestForeignKey(t *testing.T) {
	for uri, want := range map[string]Key{
		"<SIPS:%61nn@County.Example;transport=tcp>":           "sip:ann@county.example",
		"sip:ems/ann>ems/bob#1|x@county.example":              "sip:ems%2Fann%3Eems%2Fbob%231%7Cx@county.example",
		"sip:*@county.example":                                "sip:%2A@county.example",
		"sip:ann@city.example@county.example":                 "sip:ann%40city.example@county.example",
		"sip:ann@county.example:5060":                         "",
		"sip:ann@coun/ty.example":                             "",
		"sip:county.example":                                  "",
		"sip:ann@":                                            "",
		"tel:+1555":                                           "",
		"sip:" + strings.Repeat("a", 250) + "@county.example": "",
	} {
		if got := ForeignKey(uri); got != want {
			t.Errorf("%s has the key %q, want %q", uri, got, want)
		}
	}
}

func TestAForeignKeyIsItsOwnID(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		uri := "sip:" + rapid.StringN(1, 20, -1).Draw(t, "user") + "@county.example"
		key := ForeignKey(uri)
		if key != "" && (!key.Foreign() || ForeignKey(string(key)) != key || Canonical(string(key)) != Canonical(uri) || key == AnyoneAt("county.example")) {
			t.Fatalf("%q has the key %q", uri, key)
		}
	})
}

func TestWhoseAnIDIs(t *testing.T) {
	d := New()
	d.Set(SystemEntry, &Entry{System: &System{Domain: "city.state.example", Partners: []Partner{
		{Name: "state", Domain: "state.example"}, {Name: "county", Domain: "county.example"},
	}}})
	d.Set(UserEntry("ems/ann"), &Entry{User: &User{Key: "ems/ann", ID: "sip:ann@county.example"}})
	for uri, want := range map[string]string{
		"sip:bob@county.example": "county", "sip:bob@fire.county.example": "county", "sip:bob@police.state.example": "state",
		"sip:bob@notcounty.example": "", "sip:bob@county.example.org": "", "sip:ann@county.example": "", "sip:bob@ems.city.state.example": "", "": "",
	} {
		p, key := d.FindPartner(uri)
		if p == nil && want != "" || p != nil && p.Name != want || (d.User(ForeignKey(uri)) != nil) != (key != "") {
			t.Errorf("%s is of %+v, want %q", uri, p, want)
		}
	}
}
