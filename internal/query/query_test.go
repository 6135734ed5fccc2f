package query

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

func TestOnlyTheAskerOpensAnAnswer(t *testing.T) {
	asker, _ := NewKey()
	other, _ := NewKey()
	sealed, err := Seal(asker.Public(), Page{Continue: "48.858"})
	if err != nil {
		t.Fatal(err)
	}
	if page, err := Open[Page](asker, sealed); err != nil || page.Continue != "48.858" {
		t.Errorf("the asker gets %+v, %v", page, err)
	}
	if page, err := Open[Page](other, sealed); err == nil {
		t.Errorf("another gets %+v", page)
	}
}

func TestWhatCannotBeSealed(t *testing.T) {
	for _, key := range []string{"", "not base64", base64.StdEncoding.EncodeToString(make([]byte, 32))} {
		if _, err := Seal(key, Page{}); err == nil || !strings.Contains(err.Error(), "publicKey") {
			t.Errorf("the key %q gives %v", key, err)
		}
	}
	key, _ := NewKey()
	noise := make([]byte, maxSealed)
	_, _ = rand.Read(noise)
	if _, err := Seal(key.Public(), noise); !errors.Is(err, ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}

func TestWhoReadsWhat(t *testing.T) {
	entries := []record.Entry{
		{ID: "own", Event: record.Raised, Group: "ems/north", User: "ems/ann"},
		{ID: "guest", Event: record.Raised, Group: "ems/north", User: "fire/eve"},
		{ID: "told", Event: record.Delivered, Group: "ems/north", User: "fire/eve", Recipients: []record.Recipient{{User: "ems/bob"}, {User: "fire/fay"}, {User: "police/pat"}}},
		{ID: "hosts", Event: record.Delivered, Group: "ems/north", User: "fire/eve", Recipients: []record.Recipient{{User: "ems/ann"}}},
		{ID: "private", Event: record.Raised, User: "police/pat", To: "fire/eve"},
		{ID: "end", Event: record.Cancelled, Group: "ems/north", User: "ems/ann", By: "sip:bob@ems"},
		{ID: "partner", Event: record.Raised, Group: "sip:red@partner.example", User: "fire/fay"},
	}
	ems, fire := []string{"ems"}, []string{"fire"}
	for want, f := range map[string]Filter{
		"own guest told:3 hosts:1 private end partner": {},
		"own guest told:3 hosts:1 end":                 {Namespaces: ems},
		"guest told:1 private partner":                 {Namespaces: fire},
		"private":                                      {Namespaces: []string{"police"}},
		"guest told:1":                                 {Namespaces: fire, Group: "ems/north"},
		"told:1 end":                                   {Namespaces: ems, User: "ems/bob", UserID: "sip:bob@ems"},
		"guest told:3 hosts:1":                         {Namespaces: ems, User: "fire/eve"},
		"":                                             {Namespaces: fire, User: "ems/bob", UserID: "sip:bob@ems"},
		"end":                                          {Events: []record.Event{record.Cancelled}},
	} {
		var got []string
		for _, e := range entries {
			if shown, chosen := f.Apply(e); chosen {
				got = append(got, strings.TrimSuffix(fmt.Sprint(shown.ID, ":", len(shown.Recipients)), ":0"))
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%+v gives %q, want %q", f, got, want)
		}
	}
}
