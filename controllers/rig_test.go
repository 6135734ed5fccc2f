package controllers_test

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/controllers"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pulse"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const (
	user, group, policy, system = "MCPTTUser", "MCPTTGroup", "EmergencyPolicy", "MCPTTSystem"
	cancellation                = "EmergencyCancellation"
	theSystem                   = "mcptt-system/default"
	// quiet is how long nothing may happen where nothing should. It is twice the time for which status is coalesced.
	quiet = time.Second
)

// rig is an operator with a store of its own. The test plays the dataplanes.
type rig struct {
	*testing.T
	store        *store.Store
	server       *server.Server
	storeAddress string
	storeDir     string
	stopOperator func()
	stopPod      func()
	options      controllers.Options
	writes       atomic.Int64 // the operator's requests to change anything
	answered     atomic.Int64 // of those
	// intercept, if set, sees each of the operator's requests first, and may fail it.
	intercept atomic.Pointer[func(*http.Request) error]
	records   uint64
}

// newRig has a store and a dataplane, but no operator yet.
func newRig(t *testing.T) *rig {
	r := &rig{T: t, storeAddress: "127.0.0.1:0"}
	t.Cleanup(r.deleteAll)
	r.startStore(t.TempDir())
	var err error
	r.store, err = store.Open(store.Config{Endpoints: []string{r.server.Endpoint()}})
	r.must(err)
	t.Cleanup(r.store.Close)
	r.options = controllers.Options{Store: r.store, Namespace: "mcptt-system", HTTP: "0"}
	r.startPod()
	return r
}

// withSamples has everything running, and the samples Ready.
func withSamples(t *testing.T) *rig {
	r := newRig(t)
	r.startOperator()
	files, _ := filepath.Glob(filepath.Join(testkit.Root(), "config", "samples", "*.yaml"))
	for _, file := range files {
		manifests, err := os.ReadFile(file)
		r.must(err)
		r.must(applyYAML(t.Context(), string(manifests)))
	}
	for _, object := range r.all() {
		r.wantCondition(object.GetKind(), object.GetNamespace()+"/"+object.GetName(), "Ready", "True/Applied", "")
	}
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// background runs f until the test ends or stop is called.
func (r *rig) background(f func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(r.Context())
	var running sync.WaitGroup
	running.Go(func() { f(ctx) })
	stop = func() { cancel(); running.Wait() }
	r.Cleanup(stop)
	return stop
}

func (r *rig) startStore(dir string) {
	s, err := server.Start(r.Context(), server.Config{Dir: dir, Listen: r.storeAddress, NoFsync: true})
	r.must(err)
	r.Cleanup(s.Close)
	r.server, r.storeDir, r.storeAddress = s, dir, strings.TrimPrefix(s.Endpoint(), "http://")
}

// startPod plays a dataplane that applies every change.
func (r *rig) startPod() {
	r.stopPod = r.background(func(ctx context.Context) {
		r.store.Directory.Follow(ctx, func(u store.Update[directory.Entry]) {
			_, _ = r.store.Commit(ctx, r.store.Pods.Put("a", &store.Pod{Name: "dataplane-0", SIP: "127.0.0.1:5060", Applied: u.Revision, Store: u.Store}))
		})
	})
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }

func (r *rig) startOperator() {
	config, options := rest.CopyConfig(operatorConfig), r.options
	config.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(req *http.Request) (*http.Response, error) {
			if intercept := r.intercept.Load(); intercept != nil {
				if err := (*intercept)(req); err != nil {
					return nil, err
				}
			}
			if req.Method != http.MethodGet && path.Base(req.URL.Path) != pulse.Name {
				r.writes.Add(1)
				defer r.answered.Add(1)
			}
			return next.RoundTrip(req)
		})
	})
	r.stopOperator = r.background(func(ctx context.Context) {
		if err := controllers.Run(ctx, config, options); err != nil && ctx.Err() == nil {
			r.Errorf("the operator ended: %v", err)
		}
	})
}

// settle waits until the operator has stopped writing.
func (r *rig) settle() {
	r.Helper()
	testkit.Eventually(r, "the operator is idle", func() error {
		before := r.answered.Load()
		time.Sleep(quiet)
		return same(r.writes.Load(), before)
	})
}

func (r *rig) commit(ops ...store.Op) {
	r.Helper()
	_, err := r.store.Commit(r.Context(), ops...)
	r.must(err)
}

func (r *rig) all() (objects []unstructured.Unstructured) {
	for _, kind := range []string{user, group, policy, system, cancellation} {
		var list unstructured.UnstructuredList
		list.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(kind + "List"))
		r.must(api.List(context.Background(), &list))
		objects = append(objects, list.Items...)
	}
	return objects
}

func (r *rig) deleteAll() {
	for _, object := range r.all() {
		r.destroy(&object)
	}
	for _, namespace := range []string{"ems", "fire", "default"} {
		r.must(api.DeleteAllOf(context.Background(), &corev1.Secret{}, client.InNamespace(namespace)))
		r.must(api.DeleteAllOf(context.Background(), &eventsv1.Event{}, client.InNamespace(namespace)))
	}
}

// destroy deletes a resource, if it still exists, whatever its finalizers say.
func (r *rig) destroy(object client.Object) {
	r.Helper()
	r.must(client.IgnoreNotFound(api.Delete(context.Background(), object)))
	r.must(client.IgnoreNotFound(api.Patch(context.Background(), object, client.RawPatch(types.MergePatchType, []byte(`{"metadata":{"finalizers":null}}`)))))
}

func named(kind, key string) *unstructured.Unstructured {
	namespace, name := directory.Key(key).Split()
	object := &unstructured.Unstructured{Object: map[string]any{"metadata": map[string]any{"namespace": namespace, "name": name}}}
	object.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(kind))
	if kind == "Secret" {
		object.SetAPIVersion("v1")
	}
	return object
}

// apply creates or replaces a resource; body is its YAML after the metadata.
func (r *rig) apply(kind, key, body string) {
	r.Helper()
	o := named(kind, key)
	r.must(applyYAML(r.Context(), fmt.Sprintf("apiVersion: %s\nkind: %s\nmetadata: {namespace: %s, name: %s}\n%s",
		o.GetAPIVersion(), kind, o.GetNamespace(), o.GetName(), body)))
}

func (r *rig) delete(kind, key string) {
	r.Helper()
	r.must(api.Delete(r.Context(), named(kind, key)))
}

// statusOf reads a resource's status, or the part of it that T has.
func statusOf[T any](r *rig, kind, key string) (status T, generation int64) {
	r.Helper()
	object := named(kind, key)
	r.must(api.Get(r.Context(), client.ObjectKeyFromObject(object), object))
	r.must(runtime.DefaultUnstructuredConverter.FromUnstructured(object.Object["status"].(map[string]any), &status))
	return status, object.GetGeneration()
}

func wantStatus[T any](r *rig, kind, key string, want T) {
	r.Helper()
	testkit.Eventually(r, key+" has the status", func() error {
		got, _ := statusOf[T](r, kind, key)
		return same(got, want)
	})
}

func same[T any](got, want T) error {
	if !equality.Semantic.DeepEqual(got, want) {
		return fmt.Errorf("got %+v, want %+v", got, want)
	}
	return nil
}

// wantCondition waits for "status/reason" at the current generation, and then holds the resource to kstatus's rules.
func (r *rig) wantCondition(kind, key, conditionType, want, inMessage string) {
	r.Helper()
	var conditions []metav1.Condition
	testkit.Eventually(r, fmt.Sprintf("%s %s has %s=%s %q", kind, key, conditionType, want, inMessage), func() error {
		status, generation := statusOf[v1alpha1.Observed](r, kind, key)
		conditions = status.Conditions
		c := meta.FindStatusCondition(conditions, conditionType)
		if c == nil || c.ObservedGeneration != generation || string(c.Status)+"/"+c.Reason != want || !strings.Contains(c.Message, inMessage) {
			return fmt.Errorf("at generation %d it has %+v", generation, status)
		}
		return nil
	})
	causes := 0
	for _, c := range conditions {
		if c.Type == v1alpha1.ConditionReconciling || c.Type == v1alpha1.ConditionStalled {
			causes++
		}
	}
	if causes > 1 || (causes == 1) != meta.IsStatusConditionFalse(conditions, v1alpha1.ConditionReady) {
		r.Errorf("%s: Reconciling or Stalled must be there just while Ready is false: %+v", key, conditions)
	}
}

func (r *rig) directory() map[string]store.Entry[directory.Entry] {
	r.Helper()
	all, err := r.store.Directory.List(r.Context())
	r.must(err)
	entries := map[string]store.Entry[directory.Entry]{}
	for _, entry := range all.Entries {
		entries[entry.Name] = entry
	}
	return entries
}

func (r *rig) wantEntry(name string, present bool) {
	r.Helper()
	testkit.Eventually(r, fmt.Sprintf("the presence of %s is %t", name, present), func() error {
		return same(r.directory()[name].Value != nil, present)
	})
}

// versions are the store's revision of every entry, and the API's version of every resource.
func (r *rig) versions() map[string]string {
	versions := map[string]string{}
	for name, entry := range r.directory() {
		versions[name] = fmt.Sprint(entry.Revision)
	}
	for _, object := range r.all() {
		versions[object.GetKind()+" "+object.GetNamespace()+"/"+object.GetName()] = object.GetResourceVersion()
	}
	return versions
}
