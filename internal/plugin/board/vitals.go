package board

import (
	"context"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// Vitals gives a board with only System, Warnings and Unchecked. It reads no user or group.
func Vitals(ctx context.Context, cluster *kit.Cluster) (*Board, error) {
	s, err := Open(cluster, "", "")
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, s.patience)
	defer cancel()
	h, err := s.readHealth(ctx)
	if err != nil {
		return nil, unreachable(err)
	}
	b := &Board{Stale: len(h.warnings) > 0, Warnings: h.warnings, Unchecked: h.unchecked, System: h.system}
	var pods corev1.PodList
	// Without the right to this there is less to say, and nothing wrong.
	_ = s.api.List(ctx, &pods, client.InNamespace(s.system), client.MatchingLabels{"app.kubernetes.io/name": "mcptt"})
	for i := range pods.Items {
		if pods.Items[i].Status.Phase != corev1.PodSucceeded {
			b.System.Pods = append(b.System.Pods, podOf(&pods.Items[i]))
		}
	}
	return b, nil
}
