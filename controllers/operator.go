package controllers

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/errgroup"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

const (
	// operatorName is that of the leader's Lease, and the stem of the field managers' names.
	operatorName = "mcptt-operator"
	// apiTimeout bounds each request to the API server, so that one that hangs is made again.
	apiTimeout = 10 * time.Second
)

// Options say how the operator runs.
type Options struct {
	// Store is where the directory goes and the live state comes from.
	Store *store.Store
	// Namespace holds the MCPTTSystem that counts, and the leader's Lease.
	Namespace string
	// WatchNamespaces are those whose resources count, besides Namespace. None means all.
	WatchNamespaces []string
	// Certificates is nil if they are somebody else's to make.
	Certificates *Certificates
	// HTTP is the address for /metrics, /healthz and /readyz; "0" serves none.
	HTTP string
	// Metrics, if set, gets the operator's own. HTTP serves controller-runtime's registry.
	Metrics prometheus.Registerer
	// LeaderElection makes the operator stand by while another one works.
	LeaderElection bool
}

// Run runs the operator until ctx ends, or it loses the leadership.
func Run(ctx context.Context, config *rest.Config, o Options) error {
	scheme := runtime.NewScheme()
	if err := errors.Join(v1alpha1.AddToScheme(scheme), corev1.AddToScheme(scheme), eventsv1.AddToScheme(scheme), coordinationv1.AddToScheme(scheme)); err != nil {
		return err
	}
	config = rest.CopyConfig(config)
	config.QPS = -1 // only routine status needs a limit, and has its own
	var synced readiness
	var watched scope
	mgr, err := manager.New(config, manager.Options{
		Scheme: scheme,
		Cache:  watched.cacheOptions(o),
		Metrics: metricsserver.Options{BindAddress: o.HTTP, ExtraHandlers: map[string]http.Handler{
			"/healthz": healthz.CheckHandler{Checker: healthz.Ping},
			"/readyz":  healthz.CheckHandler{Checker: synced.check},
		}},
		LeaderElection: o.LeaderElection, LeaderElectionID: operatorName, LeaderElectionNamespace: o.Namespace,
		LeaderElectionReleaseOnCancel: true,
	})
	if err != nil {
		return fmt.Errorf("the Kubernetes API at %s: %w", config.Host, err)
	}
	resources, err := watchResources(ctx, mgr.GetCache(), &watched)
	if err != nil {
		return fmt.Errorf("the Kubernetes API at %s: %w", config.Host, err)
	}
	// A dialer of its own keeps client-go from sharing the connection that routine work fills.
	config = rest.CopyConfig(config)
	config.Dial = (&net.Dialer{Timeout: apiTimeout}).DialContext
	urgent, err := client.New(config, client.Options{Scheme: scheme, Mapper: mgr.GetRESTMapper()})
	if err != nil {
		return err
	}
	var metrics gauges
	if o.Metrics != nil {
		if err := o.Metrics.Register(&metrics); err != nil {
			return err
		}
		defer o.Metrics.Unregister(&metrics)
	}
	lead := func(ctx context.Context) error {
		system := compile.Ref{Kind: compile.System, Key: directory.KeyOf(o.Namespace, "default")}
		reporter := newReporter(system, resources, mgr.GetClient(), urgent)
		publisher := newPublisher(system, resources, mgr.GetAPIReader(), o.Store, reporter)
		metrics.leading.Store(reporter)
		defer metrics.leading.Store(nil)
		tasks, ctx := errgroup.WithContext(ctx)
		tasks.Go(func() error { return publisher.run(ctx) })
		tasks.Go(func() error { return reporter.run(ctx) })
		tasks.Go(func() error { return reporter.beat(ctx, urgent, o.Namespace) })
		tasks.Go(func() error { return newCanceller(resources, &reporter.emergencies, o.Store, urgent).run(ctx) })
		tasks.Go(func() error { return newAnswerer(reporter, o.Store, mgr.GetClient()).run(ctx) })
		tasks.Go(func() error { return runWebhooks(ctx, reporter, mgr.GetAPIReader(), o) })
		tasks.Go(func() error { return newArchivist(o.Store, reporter, o.Metrics).run(ctx) })
		tasks.Go(func() error { return followStore(ctx, o.Store, publisher, reporter) })
		if o.Certificates != nil {
			tasks.Go(func() error { return o.Certificates.keep(ctx, urgent, o.Namespace) })
		}
		return tasks.Wait()
	}
	if err := errors.Join(mgr.Add(&synced), mgr.Add(manager.RunnableFunc(lead))); err != nil {
		return err
	}
	return mgr.Start(ctx)
}

// readiness is true once the manager starts it, which is after the resources have been read. It does not wait for the
// leadership, or a standby would hold up a rollout; nor for the store, whose outage the operator is there to report.
type readiness struct{ started atomic.Bool }

func (r *readiness) NeedLeaderElection() bool { return false }

func (r *readiness) Start(context.Context) error {
	r.started.Store(true)
	return nil
}

func (r *readiness) check(*http.Request) error {
	if !r.started.Load() {
		return errors.New("the resources have not been read yet")
	}
	return nil
}
