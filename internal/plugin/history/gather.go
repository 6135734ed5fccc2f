package history

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/ask"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/query"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// atOnce is how many namespaces are read together: as many as the operator serves.
	atOnce = 2
	// maxSilent is how many namespaces may time out, with none answered, before the operator is taken to be down.
	maxSilent = 4
)

// reading is one namespace's entries, as a single page.
type reading struct {
	namespace string
	query.Page
	err error
}

// gather fails if no namespace could be read.
func gather(ctx context.Context, cluster *kit.Cluster, terms v1alpha1.HistoryQuery, timeout time.Duration, progress *kit.Progress) (result, error) {
	namespaces, err := namespacesOf(ctx, cluster)
	if err != nil {
		return result{}, err
	}
	var pages, entries, silent atomic.Int64
	defer showProgress(ctx, progress, &pages, &entries)()
	readings := make([]reading, len(namespaces))
	readers, ctx := errgroup.WithContext(ctx)
	readers.SetLimit(atOnce)
	for i, namespace := range namespaces {
		readers.Go(func() error {
			readings[i] = read(ctx, cluster, namespace, terms, timeout, func(n int) { pages.Add(1); entries.Add(int64(n)) })
			// One namespace may be closed to the asker, or not watched. Any other fault would be every namespace's.
			switch err := readings[i].err; {
			case errors.Is(err, ask.ErrForbidden), apierrors.IsForbidden(err):
			case errors.Is(err, ask.ErrNoAnswer) && (pages.Load() > 0 || silent.Add(1) < maxSilent):
			default:
				return err
			}
			return nil
		})
	}
	if err := readers.Wait(); err != nil {
		return result{}, err
	}
	found := merge(readings)
	if len(readings) > 0 && len(found.Unread) == len(readings) {
		return found, readings[0].err
	}
	return found, nil
}

// showProgress goes by the clock, for the longest wait is that for an operator that is down.
func showProgress(ctx context.Context, progress *kit.Progress, pages, entries *atomic.Int64) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var showing sync.WaitGroup
	showing.Go(func() {
		for start := time.Now(); wait.For(ctx, 100*time.Millisecond); {
			if pages.Load() == 0 {
				progress.Step("Waiting for the operator, seconds", int(time.Since(start).Seconds()), 0)
			} else {
				progress.Step("Reading the record, entries", int(entries.Load()), 0)
			}
		}
	})
	return func() { cancel(); showing.Wait(); progress.Done() }
}

// namespacesOf takes -A for the namespaces that have a group or a user.
func namespacesOf(ctx context.Context, cluster *kit.Cluster) ([]string, error) {
	if !cluster.All {
		return []string{cluster.Namespace}, nil
	}
	namespaces := map[string]bool{}
	for _, kind := range []string{"MCPTTGroupList", "MCPTTUserList"} {
		var list metav1.PartialObjectMetadataList
		list.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(kind))
		if err := cluster.List(ctx, &list, &client.ListOptions{Raw: &metav1.ListOptions{ResourceVersion: "0"}}); err != nil {
			return nil, fmt.Errorf("finding the namespaces for -A (or give one with -n): %w", kit.Explain(err))
		}
		for i := range list.Items {
			namespaces[list.Items[i].Namespace] = true
		}
	}
	return slices.Sorted(maps.Keys(namespaces)), nil
}

func read(ctx context.Context, api client.Client, namespace string, terms v1alpha1.HistoryQuery, timeout time.Duration, got func(entries int)) reading {
	all := reading{namespace: namespace}
	for more := true; more; more = terms.Continue != "" {
		pageCtx, cancel := context.WithTimeout(ctx, timeout)
		page, err := ask.History(pageCtx, api, namespace, terms)
		cancel()
		if err != nil {
			return reading{namespace: namespace, err: err}
		}
		got(len(page.Entries))
		all.Entries, all.RetainedSince, terms.Continue = append(all.Entries, page.Entries...), page.RetainedSince, page.Continue
	}
	return all
}

// merge has an entry of mutual aid once, as the namespace that sees most of it has it.
func merge(readings []reading) result {
	found, at := result{Items: []record.Entry{}}, map[string]int{}
	for _, r := range readings {
		if r.err != nil {
			found.Unread = append(found.Unread, unread{r.namespace, r.err.Error()})
		}
		if r.RetainedSince.After(found.RetainedSince) {
			found.RetainedSince = r.RetainedSince
		}
		for _, e := range r.Entries {
			if i, seen := at[e.ID]; !seen {
				at[e.ID], found.Items = len(found.Items), append(found.Items, e)
			} else if len(e.Recipients) > len(found.Items[i].Recipients) {
				found.Items[i] = e
			}
		}
	}
	slices.SortStableFunc(found.Items, func(a, b record.Entry) int { return a.Time.Compare(b.Time) })
	return found
}

// whyNothing keeps a misspelt name from passing for a quiet day.
func whyNothing(ctx context.Context, cluster *kit.Cluster, terms v1alpha1.HistoryQuery) []string {
	if cluster.All {
		return []string{"Nothing in the record matches."}
	}
	notes := []string{"Nothing in the record of the namespace " + cluster.Namespace + " matches."}
	check := func(what string, reference v1alpha1.Reference, object client.Object) {
		if key := cluster.Key(string(reference)); reference != "" && apierrors.IsNotFound(cluster.Get(ctx, key, object)) {
			notes = append(notes, fmt.Sprintf("There is no %s %s now.", what, key))
		}
	}
	check("group", terms.Group, &v1alpha1.MCPTTGroup{})
	check("user", terms.User, &v1alpha1.MCPTTUser{})
	return notes
}
