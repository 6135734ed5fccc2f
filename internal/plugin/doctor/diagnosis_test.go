package doctor

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestAPortForTLSIsToldFromAPlainOne(t *testing.T) {
	for want, start := range map[bool]func(http.Handler) *httptest.Server{true: httptest.NewTLSServer, false: httptest.NewServer} {
		server := start(nil)
		if got := speaksTLS(t.Context(), server.Listener.Addr().String()); got != want {
			t.Errorf("%s speaks TLS: %t", server.URL, got)
		}
		server.Close()
	}
}
