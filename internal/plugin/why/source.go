package why

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/sets"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/rights"
)

// knowledge is the compiled resources, with what is to be said of where they come from.
type knowledge struct {
	*rights.World
	files *rights.Files // nil for a cluster
	// namespace is that of a name which has none. If it is empty, such a name must be in only one.
	namespace string
	notes     []string
}

func readFiles(cmd *cobra.Command, paths []string, progress *kit.Progress) (*knowledge, error) {
	namespace, system := cmd.Flag("namespace").Value.String(), cmd.Flag("system-namespace").Value.String()
	set, err := manifest.Load(cmd.Context(), paths, manifest.Options{
		Namespace: cmp.Or(namespace, metav1.NamespaceDefault), Stdin: cmd.InOrStdin(),
		Progress: func(done, total int) { progress.Step("reading documents", done, total) },
	})
	if err != nil {
		return nil, fmt.Errorf("--from: %w", err)
	}
	files := rights.FromFiles(set, nil, system, time.Now())
	k := &knowledge{World: files.World, files: files, namespace: namespace}
	if set.Incomplete || slices.ContainsFunc(set.Findings, func(f manifest.Finding) bool { return f.Severity == manifest.Error }) {
		k.notes = append(k.notes, "some of the files are invalid or unreadable, and that much is left out: see kubectl mcptt validate "+strings.Join(paths, " "))
	}
	return k, nil
}

// pageSize keeps each response small on the largest system.
const pageSize = 2000

var kinds = []compile.Kind{compile.User, compile.Group, compile.Policy, compile.System, compile.Suspension, compile.Drill}

// reader lists a cluster's resources.
type reader struct {
	*kit.Cluster
	progress *kit.Progress
	found    map[compile.Ref]metav1.Object
}

// readCluster reads every namespace, for any may have the ID or a regroup. Where RBAC forbids that, it makes do.
func readCluster(ctx context.Context, cluster *kit.Cluster, args []string, progress *kit.Progress) (*knowledge, error) {
	r := reader{cluster, progress, map[compile.Ref]metav1.Object{}}
	k := &knowledge{namespace: cluster.Namespace}
	var forbidden []compile.Kind
	for _, kind := range kinds {
		if err := r.list(ctx, kind, metav1.NamespaceAll); apierrors.IsForbidden(err) {
			forbidden = append(forbidden, kind)
		} else if err != nil {
			return nil, err
		}
	}
	if len(forbidden) > 0 {
		needed := sets.New[string]()
		for _, arg := range args {
			if isID(arg) {
				arg = ""
			}
			needed.Insert(cluster.Key(arg).Namespace)
		}
		if err := r.listPermitted(ctx, forbidden, needed); err != nil {
			return nil, err
		}
		k.notes = append(k.notes, "you may not read every namespace, so a regroup or a constituent in another may be missed")
	}
	k.World = rights.Compile(rights.Input{Resources: r.found, SystemNamespace: cluster.System, Partial: len(forbidden) > 0, Now: time.Now()})
	return k, nil
}

// listPermitted needs the users, groups and policies of some namespaces, and takes what else it can get.
func (r reader) listPermitted(ctx context.Context, kinds []compile.Kind, needed sets.Set[string]) error {
	for _, namespace := range sets.List(needed.Union(sets.New(r.System))) {
		for _, kind := range kinds {
			essential := needed.Has(namespace) && (kind == compile.User || kind == compile.Group || kind == compile.Policy)
			if err := r.list(ctx, kind, namespace); err != nil && (essential || !apierrors.IsForbidden(err)) {
				return err
			}
		}
	}
	return nil
}

func (r reader) list(ctx context.Context, kind compile.Kind, namespace string) error {
	for next := ""; ; {
		empty, err := r.Scheme().New(v1alpha1.GroupVersion.WithKind(string(kind) + "List"))
		if err != nil {
			return err
		}
		page := empty.(client.ObjectList)
		err = r.List(ctx, page, client.InNamespace(namespace), client.Limit(pageSize), client.Continue(next))
		if meta.IsNoMatchError(err) && (kind == compile.Suspension || kind == compile.Drill) { // the last release has neither
			return nil
		} else if err != nil {
			return fmt.Errorf("reading the %s resources: %w", kind, err)
		}
		_ = meta.EachListItem(page, func(item runtime.Object) error { // it is a list
			object := item.(metav1.Object)
			object.SetManagedFields(nil)
			r.found[compile.Ref{Kind: kind, Key: directory.KeyOf(object.GetNamespace(), object.GetName())}] = object
			return nil
		})
		r.progress.Step("reading resources", len(r.found), 0)
		if next = page.GetContinue(); next == "" {
			return nil
		}
	}
}
