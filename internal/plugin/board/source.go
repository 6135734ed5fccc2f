package board

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// readTime bounds one reading of everything, unless --request-timeout gives another.
const readTime = kit.RequestTime

// Source reads boards of one scope.
type Source struct {
	api                      client.WithWatch
	clock                    *serverClock
	patience, askAgain       time.Duration
	system, namespace, group string
}

// Open is for a namespace, or all if that is empty, and in it for one group if that is named. It sends nothing yet.
func Open(cluster *kit.Cluster, namespace, group string) (*Source, error) {
	if len(validation.IsDNS1123Label(namespace)) > 0 && namespace+group != "" {
		return nil, fmt.Errorf("%q is not the name of a namespace", namespace)
	}
	if len(validation.IsDNS1123Subdomain(group)) > 0 && group != "" {
		return nil, fmt.Errorf("%q is not the name of a group: give NAME or NAMESPACE/NAME, as `kubectl get mcpttgroups` shows it", group)
	}
	s := &Source{
		clock: &serverClock{}, patience: cmp.Or(cluster.Config.Timeout, readTime), askAgain: askAgainAfter,
		system: cluster.System, namespace: namespace, group: group,
	}
	config := rest.CopyConfig(cluster.Config)
	config.Timeout = 0 // it would cut the watches
	config.Wrap(func(next http.RoundTripper) http.RoundTripper { return dating{next, s.clock} })
	// Discovery would cost round trips, and cannot be given a deadline.
	mapper := meta.NewDefaultRESTMapper(nil)
	mapper.Add(corev1.SchemeGroupVersion.WithKind("Pod"), meta.RESTScopeNamespace)
	mapper.Add(coordinationv1.SchemeGroupVersion.WithKind("Lease"), meta.RESTScopeNamespace)
	for kind := range cluster.Scheme().KnownTypes(v1alpha1.GroupVersion) {
		if !strings.HasSuffix(kind, "List") {
			mapper.Add(v1alpha1.GroupVersion.WithKind(kind), meta.RESTScopeNamespace)
		}
	}
	var err error
	s.api, err = client.NewWithWatch(config, client.Options{Scheme: cluster.Scheme(), Mapper: mapper, FieldOwner: kit.FieldManager})
	return s, err
}

// Now is the time by the API server's clock.
func (s *Source) Now() time.Time { return s.clock.now() }

// Read gives the board as status has it.
func (s *Source) Read(ctx context.Context) (*Board, error) {
	snap, err := s.snapshot(ctx)
	if err != nil {
		return nil, err
	}
	return snap.build(s.Now()), nil
}

// ReadWithPositions also asks the operator for the positions that policy keeps out of status, if the caller may.
func (s *Source) ReadWithPositions(ctx context.Context) (*Board, error) {
	snap, err := s.snapshot(ctx)
	if err != nil {
		return nil, err
	}
	b := snap.build(s.Now())
	s.locate(ctx, withheld(b)).fill(b)
	return b, nil
}

func (s *Source) snapshot(ctx context.Context) (*snapshot, error) {
	snap := &snapshot{namespace: s.namespace, group: Qualify(s.namespace, s.group), feeds: s.feeds()}
	ctx, cancel := context.WithTimeout(ctx, s.patience)
	defer cancel()
	reads, reading := errgroup.WithContext(ctx)
	for _, f := range snap.feeds {
		reads.Go(func() error { return f.list(reading, s.api) })
	}
	reads.Go(func() (err error) {
		snap.health, err = s.readHealth(reading)
		return err
	})
	if err := reads.Wait(); err != nil {
		return snap, unreachable(err)
	}
	reads, reading = errgroup.WithContext(ctx)
	for _, f := range lenders(s.namespace, snap.feeds) {
		snap.feeds = append(snap.feeds, f)
		reads.Go(func() error { return f.list(reading, s.api) })
	}
	return snap, unreachable(reads.Wait())
}

// unreachable says in a line what a failed request says in three.
func unreachable(err error) error {
	failed, ok := errors.AsType[*url.Error](err)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return errors.New("the Kubernetes API does not answer in time")
	case ok:
		return fmt.Errorf("the Kubernetes API does not answer: %w", failed.Err)
	}
	return err
}
