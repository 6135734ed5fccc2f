package radios

import (
	"strings"
	"testing"
)

func TestPick(t *testing.T) {
	ids := []string{"urn:uuid:aaaa-1111", "urn:uuid:aaaa-1111-b", "urn:uuid:cccc-2222"}
	for given, want := range map[string]string{
		"URN:UUID:AAAA-1111": "urn:uuid:aaaa-1111",
		"2222":               "urn:uuid:cccc-2222",
		"aaaa":               "fits several",
		"b":                  "no radio has",
		"":                   "needs a client ID",
	} {
		if got, err := Pick(given, ids); got != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%q: got %q and %v, want %q", given, got, err, want)
		}
	}
}
