package doctor

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// A run touches its Secret while it lives. So another can tell what a killed run has left from what a colleague is
// using, without comparing clocks.
const (
	touchEvery = time.Second
	deadAfter  = 5 * time.Second
)

// kinds are in the order of their removal.
var kinds = []schema.GroupVersionKind{
	v1alpha1.GroupVersion.WithKind("MCPTTGroup"), v1alpha1.GroupVersion.WithKind("MCPTTUser"), corev1.SchemeGroupVersion.WithKind("Secret"),
}

func (p *props) keepTouching(ctx context.Context) {
	for n := 1; wait.For(ctx, touchEvery); n++ {
		patch := fmt.Appendf(nil, `{"metadata":{"annotations":{"%s-seconds":"%d"}}}`, runLabel, n)
		_ = p.api.Patch(ctx, &corev1.Secret{ObjectMeta: p.meta(p.name)}, client.RawPatch(types.MergePatchType, patch)) // another follows
	}
}

// labelled lists what runs have made.
func (p *props) labelled(ctx context.Context, which client.ListOption) (all []metav1.PartialObjectMetadata, err error) {
	for _, kind := range kinds {
		var list metav1.PartialObjectMetadataList
		list.SetGroupVersionKind(kind.GroupVersion().WithKind(kind.Kind + "List"))
		err = errors.Join(err, p.api.List(ctx, &list, client.InNamespace(p.namespace), which))
		for _, item := range list.Items {
			if run := item.Labels[runLabel]; strings.HasPrefix(run, runPrefix) && strings.HasPrefix(item.Name, run) { // not a copied label
				item.SetGroupVersionKind(kind)
				all = append(all, item)
			}
		}
	}
	return all, err
}

// remove deletes what one run has made.
func (p *props) remove(ctx context.Context, run string) error {
	all, err := p.labelled(ctx, client.MatchingLabels{runLabel: run})
	for i := range all {
		err = errors.Join(err, client.IgnoreNotFound(p.api.Delete(ctx, &all[i])))
	}
	return err
}

// others gives the version of each other run's Secret, which is empty if that is gone.
func (p *props) others(ctx context.Context) (map[string]string, error) {
	all, err := p.labelled(ctx, client.HasLabels{runLabel})
	runs := map[string]string{}
	for _, item := range all {
		if run := item.Labels[runLabel]; item.Kind == "Secret" {
			runs[run] = item.ResourceVersion
		} else {
			runs[run] = ""
		}
	}
	delete(runs, p.name)
	return runs, err
}

// sweep removes what dead runs have left, and counts those runs.
func (p *props) sweep(ctx context.Context) (swept int, err error) {
	before, err := p.others(ctx)
	if err != nil || len(before) == 0 || !wait.For(ctx, deadAfter) {
		return 0, err
	}
	after, err := p.others(ctx)
	if err != nil {
		return 0, err
	}
	for run, version := range before {
		if now, stands := after[run]; stands && now == version {
			swept, err = swept+1, errors.Join(err, p.remove(ctx, run))
		}
	}
	return swept, err
}
