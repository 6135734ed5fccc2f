package compat

import "testing"

type radio struct {
	ID string `json:"id"`
	Unknown
}

func TestUnknownFieldsAreKeptOnce(t *testing.T) {
	const stored = `{"id":"a","Id":"b","next":{"n":[1,2]}}`
	var r radio
	if err := Unmarshal([]byte(stored), &r); err != nil || r.ID != "a" || string(Marshal(r)) != stored {
		t.Errorf("got %s and %v", Marshal(r), err)
	}
}

// encoding/json, which defines the format, passes over an option that does not fit its field.
func TestWhatOnlyTheFormatAllowsIsRead(t *testing.T) {
	const stored = `{"next":1,"groups":["north"]}`
	var lax struct {
		Groups []string `json:"groups,string"` //nolint:staticcheck // the mistake is what is tested
		Unknown
	}
	if err := Unmarshal([]byte(stored), &lax); err != nil || string(Marshal(lax)) != `{"groups":["north"],"next":1}` {
		t.Errorf("got %s and %v", Marshal(lax), err)
	}
}

func TestBrokenJSONIsRefused(t *testing.T) {
	for _, data := range []string{``, `{"id":"a"`, `{"id":"a"} x`, `{"id":1}`, `{"next":tru}`} {
		if err := Unmarshal([]byte(data), new(radio)); err == nil {
			t.Errorf("%q was taken", data)
		}
	}
}
