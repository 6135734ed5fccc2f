package monitoring

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/common/model"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// Namespace is the label that the targets have, as they would on a cluster.
const Namespace = "mcptt-system"

// Prometheus is a real one, with the alert rules loaded.
type Prometheus struct{ address string }

var listening = regexp.MustCompile(`msg="Listening on".* address=(127\.0\.0\.1:\d+)`)

// Scrape runs the program at path until the test ends. It returns once each process that has metrics has been scraped.
func Scrape(t testing.TB, path string, processes []standalone.Process) *Prometheus {
	dir, targets := t.TempDir(), 0
	config := fmt.Sprintf("global: {scrape_interval: 1s, evaluation_interval: 1s}\nrule_files: [%q]\n"+
		"scrape_configs:\n- job_name: mcptt\n  static_configs:\n", RulesFile())
	for _, p := range processes {
		if p.HTTP != "" {
			config += fmt.Sprintf("  - {targets: [%q], labels: {job: mcptt-%s, instance: %s, namespace: %s}}\n", p.HTTP, p.Role, p.Name, Namespace)
			targets++
		}
	}
	must(t, os.WriteFile(filepath.Join(dir, "prometheus.yml"), []byte(config), 0o600))
	log, err := os.Create(filepath.Join(dir, "log"))
	must(t, err)
	defer log.Close()
	cmd := exec.CommandContext(t.Context(), path, "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:0")
	cmd.Dir, cmd.Stderr = dir, log
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // it was killed
	p := &Prometheus{}
	testkit.Eventually(t, "Prometheus listens", func() error {
		said := read(t, log.Name())
		found := listening.FindSubmatch(said)
		if found == nil {
			return fmt.Errorf("it says:\n%s", said)
		}
		p.address = string(found[1])
		return nil
	})
	p.Await(t, fmt.Sprintf("sum(max_over_time(up[1m])) == %d", targets))
	return p
}

// Query evaluates an expression as of now.
func (p *Prometheus) Query(ctx context.Context, expr string) (model.Vector, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+p.address+"/api/v1/query?query="+url.QueryEscape(expr), nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	var answer struct {
		Error string
		Data  struct{ Result model.Vector }
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || answer.Error != "" {
		return nil, fmt.Errorf("%s: %s %s", expr, response.Status, answer.Error)
	}
	return answer.Data.Result, nil
}

// Await waits until an expression gives a number, which NaN is not.
func (p *Prometheus) Await(t testing.TB, expr string) {
	t.Helper()
	pace := time.NewTicker(100 * time.Millisecond) // there is nothing new between two scrapes
	defer pace.Stop()
	testkit.Eventually(t, expr+" has data", func() error {
		samples, err := p.Query(t.Context(), expr)
		if slices.ContainsFunc(samples, func(s *model.Sample) bool { return !math.IsNaN(float64(s.Value)) }) {
			return nil
		}
		if <-pace.C; err != nil {
			return err
		}
		return fmt.Errorf("it gives [%v]", samples)
	})
}
