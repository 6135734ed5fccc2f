package standalone

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// Role is the part that a child plays.
type Role string

// The roles. RoleEtcd is the API server's own etcd, which is no part of the store.
const (
	RoleDataplane Role = "dataplane"
	RoleOperator  Role = "operator"
	RoleStore     Role = "store"
	RoleAPIServer Role = "apiserver"
	RoleEtcd      Role = "etcd"
)

// Process is a child's entry in processes.json.
type Process struct {
	Role Role   `json:"role"`
	Name string `json:"name"`
	PID  int    `json:"pid"`
	// SIP is a dataplane's address for radios, on UDP and TCP.
	SIP string `json:"sip,omitempty"`
	// TLS is a dataplane's address for SIP over TLS. Dir.RadioCA vouches for it.
	TLS string `json:"tls,omitempty"`
	// HTTP is where a dataplane, the operator or a member of the store serves /metrics, /healthz and /readyz.
	HTTP string `json:"http,omitempty"`
	// Pprof is where it serves /debug/pprof/, if that was asked for.
	Pprof string `json:"pprof,omitempty"`
	// XCAP is the URL below which a dataplane serves radios their documents.
	XCAP string `json:"xcap,omitempty"`
	// Store is the URL at which an etcd member serves clients.
	Store string `json:"store,omitempty"`
}

// Ready is nil if a dataplane or the operator says that it is ready.
func (p Process) Ready(ctx context.Context) error {
	_, err := fetch(ctx, http.DefaultClient, "http://"+p.HTTP+"/readyz")
	return err
}

// Metric reads a counter or gauge of a dataplane or the operator: the sum of its series that have all of labels.
func (p Process) Metric(ctx context.Context, name string, labels map[string]string) (float64, error) {
	page, err := fetch(ctx, http.DefaultClient, "http://"+p.HTTP+"/metrics")
	if err != nil {
		return 0, err
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(bytes.NewReader(page))
	if err != nil {
		return 0, fmt.Errorf("reading the metrics of %s: %w", p.Name, err)
	}
	family := families[name]
	if family == nil || family.GetType() != dto.MetricType_COUNTER && family.GetType() != dto.MetricType_GAUGE {
		return 0, fmt.Errorf("%s has no counter or gauge %s", p.Name, name)
	}
	var sum float64
	for _, series := range family.GetMetric() {
		if hasLabels(series, labels) {
			sum += series.GetCounter().GetValue() + series.GetGauge().GetValue()
		}
	}
	return sum, nil
}

func hasLabels(series *dto.Metric, labels map[string]string) bool {
	matches := 0
	for _, label := range series.GetLabel() {
		if value, wanted := labels[label.GetName()]; wanted && value == label.GetValue() {
			matches++
		}
	}
	return matches == len(labels)
}

// meshed is nil if a dataplane is ready and in touch with so many peers.
func (p Process) meshed(ctx context.Context, peers int) error {
	if err := p.Ready(ctx); err != nil {
		return err
	}
	got, err := p.Metric(ctx, "mcptt_mesh_peers", nil)
	if err == nil && int(got) != peers {
		return fmt.Errorf("it is in touch with %v of its %d peers", got, peers)
	}
	return err
}

// maxFetchBytes is several times the largest thing fetched, an archive of the Kubernetes binaries.
const maxFetchBytes = 512 << 20

func fetch(ctx context.Context, client *http.Client, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answers %s", url, response.Status)
	}
	return io.ReadAll(http.MaxBytesReader(nil, response.Body, maxFetchBytes))
}
