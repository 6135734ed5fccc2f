package e2e

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// story is one test's organisation. Its methods, and those of what it makes, end the test when a step fails.
type story struct {
	*testing.T
	site      *site
	namespace string
	radiosIP  netip.Addr
	users     map[string]*user
	handsets  []*handset
}

var namespaces atomic.Int32

// newStory starts a story on the shared system, in parallel with the others.
func newStory(t *testing.T) *story {
	t.Helper()
	t.Parallel()
	return shared.story(t)
}

func (at *site) story(t *testing.T) *story {
	t.Helper()
	n := namespaces.Add(1)
	s := &story{T: t, site: at, namespace: fmt.Sprintf("org%d", n), users: map[string]*user{}}
	if runtime.GOOS == "linux" { // Else a radio may get the port of another story's, and what a server still sends there.
		s.radiosIP = netip.AddrFrom4([4]byte{127, 1, byte(n >> 8), byte(n)})
	}
	s.must(at.api.Create(s.soon(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: s.namespace}}))
	s.must(at.api.Create(s.soon(), &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Namespace: s.namespace, Name: "radios"},
		StringData: map[string]string{"password": password},
	}))
	t.Cleanup(s.end)
	return s
}

// neighbour is another organisation in the same story.
func (s *story) neighbour() *story { return s.site.story(s.T) }

func (s *story) end() {
	for _, h := range s.handsets {
		for _, e := range h.Events(radio.Is(radio.Failed)) {
			// A radio that is shut out tries to register again by itself, which may or may not be over by now.
			if refusal, ok := errors.AsType[*radio.Refusal](e.Err); !ok || !h.released || refusal.Warning.Code != 101 {
				s.Errorf("%s: %v", h.name, e.Err)
			}
		}
	}
	if s.Failed() {
		s.printLogs()
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	for _, h := range s.handsets {
		_ = h.SwitchOff(ctx) // The story may have closed it, or shut its user out.
	}
	// Otherwise the server would go on sending to a closed radio.
	_ = s.site.api.DeleteAllOf(ctx, &v1alpha1.MCPTTUser{}, client.InNamespace(s.namespace))
}

// station is the usual opening: the group "north" with these further lines of spec, and three affiliated members.
// Ann and Cat are on one pod, and Bob is on the other.
func (s *story) station(spec ...string) (north *group, ann, bob, cat *handset) {
	s.Helper()
	north = s.group("north", append(spec, everybody)...)
	return north, s.onAir("ann", podA, north), s.onAir("bob", podB, north), s.onAir("cat", podA, north)
}

// soon is the context for one step.
func (s *story) soon() context.Context {
	ctx, cancel := context.WithTimeout(s.Context(), testkit.Patience)
	s.Cleanup(cancel)
	return ctx
}

func (s *story) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *story) kubectl(args ...string) string {
	s.Helper()
	out, err := s.site.Kubectl(s.soon(), append([]string{"--namespace", s.namespace}, args...)...)
	s.must(err)
	return out
}

// noCode is for a refusal to which TS 24.379 gives no warning code.
const noCode = 0

// refused wants a SIP refusal with this status and MCPTT warning code, and gives its mcptt-info body.
func (s *story) refused(err error, status, code int) body.Info {
	s.Helper()
	refusal, ok := errors.AsType[*radio.Refusal](err)
	if !ok || refusal.Status != status || code != noCode && refusal.Warning.Code != code {
		s.Fatalf("got %v, want the refusal %d with warning %d", err, status, code)
	}
	return refusal.Info
}

func equal[T any](s *story, what string, got, want T) {
	s.Helper()
	if !reflect.DeepEqual(got, want) {
		s.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

// inBackground starts a step that ends only after later ones. The function that it gives waits for its outcome.
func (s *story) inBackground(step func(context.Context) error) (outcome func() error) {
	ctx, done := s.soon(), make(chan error, 1)
	go func() { done <- step(ctx) }()
	return func() error { return <-done }
}
