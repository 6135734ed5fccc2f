package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// installation is what the Kubernetes API says of the system.
type installation struct {
	checks []Check
	pods   []v1alpha1.Pod
	spec   v1alpha1.MCPTTSystemSpec
	// stuck says that new users would not be served, so that there can be no probe.
	stuck bool
}

func inspect(ctx context.Context, cluster *kit.Cluster) (*installation, error) {
	in := &installation{}
	if err := in.checkCRDs(cluster); err != nil || in.stuck {
		return in, err
	}
	vitals, err := board.Vitals(ctx, cluster)
	if err != nil {
		return nil, err
	}
	var system v1alpha1.MCPTTSystem
	_ = cluster.Get(ctx, client.ObjectKey{Namespace: cluster.System, Name: "default"}, &system) // It is optional, and only explains refusals.
	in.spec = system.Spec
	in.judge(cluster.System, vitals)
	return in, nil
}

func (in *installation) judge(namespace string, vitals *board.Board) {
	if in.checkOperator(namespace, vitals); !in.stuck { // What a dead operator last said may be wrong by now.
		in.checkHealth(namespace, vitals.System)
	}
	for _, pod := range vitals.System.Pods { // Redundancy hides these from the other checks.
		if pod.Fault != "" {
			in.add(Check{Subject: pod.Name}.is(Warning, "See why: kubectl -n "+namespace+" describe pod NAME", "the pod is not ready: %s", pod.Fault))
		}
	}
}

func (in *installation) add(c Check) { in.checks = append(in.checks, c) }

func (in *installation) checkCRDs(cluster *kit.Cluster) error {
	var served, missing []string
	kinds := cluster.Scheme().KnownTypes(v1alpha1.GroupVersion)
	for kind := range kinds {
		if kinds[kind+"List"] == nil {
			continue
		}
		switch _, err := cluster.RESTMapper().RESTMapping(v1alpha1.GroupVersion.WithKind(kind).GroupKind(), v1alpha1.GroupVersion.Version); {
		case meta.IsNoMatchError(err):
			missing = append(missing, kind)
		case err != nil:
			return fmt.Errorf("asking the Kubernetes API: %w", err)
		default:
			served = append(served, kind)
		}
	}
	slices.Sort(missing)
	in.stuck = slices.Contains(missing, "MCPTTUser") || slices.Contains(missing, "MCPTTGroup")
	if c := (Check{Subject: "CRDs"}); len(missing) > 0 {
		in.add(c.is(Fault, "Check that this is the right context. Then install or upgrade the chart, or apply config/crd.", "missing: %s", strings.Join(missing, ", ")))
	} else {
		in.add(c.passed("all %d kinds are served", len(served)))
	}
	return nil
}

func logsOf(namespace, component string) string {
	return fmt.Sprintf("kubectl -n %s logs -l app.kubernetes.io/component=%s", namespace, component)
}

func (in *installation) checkOperator(namespace string, vitals *board.Board) {
	c := Check{Subject: "operator"}
	down := slices.IndexFunc(vitals.Warnings, func(w board.Warning) bool { return w.Reason == board.OperatorDown })
	switch {
	case vitals.System.Operator != "":
		c = c.passed("%s is at work", vitals.System.Operator)
	case down < 0:
		c = c.is(Unknown, "Ask for the ClusterRole mcptt-system-viewer in "+namespace+".", "its Lease cannot be read")
	case vitals.Warnings[down].Since == nil: // One of an older release can still serve the probes.
		c = c.is(Fault, "Give --system-namespace, or install or upgrade it: "+logsOf(namespace, "operator"), "%s", vitals.Warnings[down].Message)
	default:
		c = c.is(Fault, "Radios are served as last configured, but no change takes effect and status is stale: "+logsOf(namespace, "operator"),
			"it is down, since %s", vitals.Warnings[down].Since.Local().Format(time.DateTime))
		in.stuck = true
	}
	in.add(c)
}

func (in *installation) checkHealth(namespace string, health board.System) {
	store, pods := Check{Subject: "store"}, Check{Subject: "pods"}
	switch in.pods = health.Dataplanes; health.Health {
	case "":
		in.add(store.is(Unknown, "", "neither the operator nor an MCPTTSystem tells of it, or of the pods"))
	case v1alpha1.ReasonHealthy:
		in.add(store.passed("the operator reaches it"))
		if health.Totals != nil && int(health.Totals.Pods) > len(in.pods) {
			in.add(pods.is(Warning, "Give the others' addresses with --sip-server.", "%d live, of which status names %d", health.Totals.Pods, len(in.pods)))
		} else {
			in.add(pods.passed("%s live", plural(len(in.pods), "dataplane")))
		}
	case v1alpha1.ReasonNoDataplane:
		in.add(store.passed("the operator reaches it"))
		in.add(pods.is(Fault, "No radio is served, unless pods run that cannot reach the store: "+logsOf(namespace, "dataplane"), "no dataplane is live"))
		in.stuck = true
	case v1alpha1.ReasonStoreFormat:
		in.add(store.is(Fault, "Run the release that wrote it, or restore a snapshot.", "it has a format that this release does not know"))
		in.stuck = true
	default:
		in.add(store.is(Fault, "Radios are served from memory, but no change takes effect and status is stale: "+logsOf(namespace, "store"),
			"the operator cannot read it (%s)", health.Health))
		in.stuck = true
	}
}
