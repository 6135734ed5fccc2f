package controllers

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/resourceversion"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// workers is how many writes a lane has under way at once.
	workers = 8
	// minBackoff is the pause after a first failure; it doubles with each further one.
	minBackoff = 2 * time.Millisecond
)

var errStale = errors.New("the cache does not have the last write yet")

// lane is a queue of resources for which a write is due, with the client that makes it.
type lane struct {
	name     string
	client   client.Client
	queue    *timedQueue
	warnings rate.Sometimes
	writing  atomic.Int32

	mu     sync.Mutex
	unseen map[compile.Ref]string // versions that were written, until the cache has them
}

func newLane(name string, c client.Client, maxBackoff time.Duration) *lane {
	return &lane{
		name: name, client: c, warnings: rate.Sometimes{Interval: time.Second}, unseen: map[compile.Ref]string{},
		queue: timed(priorityqueue.New(name, func(o *priorityqueue.Opts[compile.Ref]) {
			o.RateLimiter = workqueue.NewTypedItemExponentialFailureRateLimiter[compile.Ref](minBackoff, maxBackoff)
		})),
	}
}

// addRecord queues the resources that show a record. Where it was raised comes before who raised it, so that a flood
// shows in every group first.
func (l *lane) addRecord(record emergency.Record) {
	on := shownOn(record)
	l.queue.AddWithOpts(priorityqueue.AddOpts{Priority: new(1)}, on[0])
	l.queue.Add(on[1])
}

// run works the queue until ctx ends. No two workers have one resource at a time.
func (l *lane) run(ctx context.Context, write func(context.Context, compile.Ref) error) {
	context.AfterFunc(ctx, l.queue.ShutDown)
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for {
				ref, priority, shutdown := l.queue.GetWithPriority()
				if shutdown {
					return
				}
				l.writing.Add(1)
				l.finish(ref, priority, write(ctx, ref))
				l.writing.Add(-1)
			}
		})
	}
	running.Wait()
}

func (l *lane) finish(ref compile.Ref, priority int, err error) {
	defer l.queue.Done(ref)
	if client.IgnoreNotFound(err) == nil || errors.Is(err, context.Canceled) {
		l.queue.Forget(ref)
		return
	}
	l.queue.AddWithOpts(priorityqueue.AddOpts{RateLimited: true, Priority: &priority}, ref)
	if !errors.Is(err, errStale) && !apierrors.IsConflict(err) {
		l.warnings.Do(func() {
			slog.Warn("cannot write; trying again", "lane", l.name, "resource", ref.String(), "error", err)
		})
	}
}

// apply writes a part of status, and returns the resource's new version. It fails if the resource has been replaced,
// or is no longer at ifVersion where that is given.
func (l *lane) apply(ctx context.Context, ref compile.Ref, uid types.UID, ifVersion string, p *part) (string, error) {
	status, err := runtime.DefaultUnstructuredConverter.ToUnstructured(p.status)
	if err != nil {
		return "", err
	}
	object := skeleton(ref, uid)
	object.Object["status"] = status
	object.SetResourceVersion(ifVersion)
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	err = l.client.Status().Apply(ctx, client.ApplyConfigurationFromUnstructured(object), client.FieldOwner(p.manager), client.ForceOwnership)
	return object.GetResourceVersion(), err
}

// merge is apply for a part that removes nothing. It costs the API server less.
func (l *lane) merge(ctx context.Context, ref compile.Ref, uid types.UID, ifVersion string, p *part) (string, error) {
	patch, err := json.Marshal(map[string]any{"metadata": metav1.ObjectMeta{UID: uid, ResourceVersion: ifVersion}, "status": p.status})
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	object := skeleton(ref, uid)
	err = l.client.Status().Patch(ctx, object, client.RawPatch(types.MergePatchType, patch), client.FieldOwner(p.manager))
	return object.GetResourceVersion(), err
}

// flooded is true while the lane has more to do than its workers can take up at once.
func (l *lane) flooded() bool { return l.queue.Len() > workers }

func (l *lane) busy() bool { return l.writing.Load() > 0 }

// giveWay waits while another lane is at work, but only up to a limit: that one may slow the caller, and not stop it.
func giveWay(ctx context.Context, atWork func() bool, limit time.Duration) {
	for start := time.Now(); atWork() && time.Since(start) < limit; {
		if !wait.For(ctx, limit/20) {
			return
		}
	}
}

// skeleton is a resource with nothing but what names it.
func skeleton(ref compile.Ref, uid types.UID) *unstructured.Unstructured {
	namespace, name := ref.Key.Split()
	object := &unstructured.Unstructured{}
	object.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(string(ref.Kind)))
	object.SetNamespace(namespace)
	object.SetName(name)
	object.SetUID(uid)
	return object
}

func (l *lane) wrote(ref compile.Ref, version string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unseen[ref] = version
}

// checkFresh fails while the cached object is older than what the lane wrote. Going by it would repeat the write, or
// take back a Ready that it does not show yet.
func (l *lane) checkFresh(ref compile.Ref, cached client.Object) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if written, ok := l.unseen[ref]; ok && cached != nil {
		if order, err := resourceversion.CompareResourceVersion(cached.GetResourceVersion(), written); err == nil && order < 0 {
			return errStale
		}
	}
	delete(l.unseen, ref)
	return nil
}
