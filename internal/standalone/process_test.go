package standalone

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestMetric(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `# TYPE drops_total counter
drops_total{kind="rtp",why="late"} 1
drops_total{kind="rtp",why="short"} 2
drops_total{kind="sip",why="short"} 4
# TYPE mcptt_mesh_peers gauge
mcptt_mesh_peers 1
`)
	}))
	defer server.Close()
	process := Process{Name: "dataplane-0", HTTP: server.Listener.Addr().String()}
	for want, labels := range map[float64]map[string]string{7: nil, 3: {"kind": "rtp"}, 2: {"kind": "rtp", "why": "short"}, 0: {"other": "x"}} {
		if got, err := process.Metric(t.Context(), "drops_total", labels); got != want || err != nil {
			t.Errorf("with %v, got %v, %v, want %v", labels, got, err, want)
		}
	}
	_, err := process.Metric(t.Context(), "drops", nil)
	wantError(t, err, "dataplane-0 has no counter or gauge drops")
	must(t, process.meshed(t.Context(), 1))
	wantError(t, process.meshed(t.Context(), 2), "1 of its 2 peers")
}
