package radio

import (
	"crypto/tls"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

func TestBadSRTPSettingsNameTheCause(t *testing.T) {
	for want, cfg := range map[string]Config{
		"needs TLS":                 {SRTP: RequiredSRTP},
		"want optional or required": {SRTP: "yes", TLS: &tls.Config{}},
		"is not one of":             {SRTP: OptionalSRTP, TLS: &tls.Config{}, Suites: []sdes.Suite{"NULL"}},
		"only with SRTP":            {Suites: []sdes.Suite{sdes.AES128CM}},
	} {
		cfg.ID, cfg.Server = "sip:ann@example.org", "127.0.0.1:9"
		if _, err := New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
