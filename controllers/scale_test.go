package controllers

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	toolscache "k8s.io/client-go/tools/cache"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

func TestEachResourceIsReleasedAtItsOwnRevision(t *testing.T) {
	var released []directory.Key
	r := newRollout(func(ref compile.Ref, settled bool) {
		if settled {
			released = append(released, ref.Key)
		}
	})
	write := func(key directory.Key, identity string, revision int64) {
		r.compiled(map[compile.Ref]*compile.Outcome{userRef(key): {}})
		r.written(identity, revision)
	}
	expect := func(identity string, applied int64, want ...directory.Key) {
		t.Helper()
		r.setPods([]store.Pod{{Store: identity, Applied: applied}})
		if slices.Sort(released); !slices.Equal(released, want) {
			t.Errorf("at revision %d of %s, %v are released, want %v", applied, identity, released, want)
		}
		released = nil
	}
	write("a", "old", 10)
	write("b", "old", 20)
	expect("old", 9)
	expect("old", 19, "a")
	write("c", "new", 2) // a wiped store counts from the start
	expect("old", 30)
	expect("new", 2, "b", "c")
	if _, applying := r.applyingSince(userRef("b")); applying {
		t.Error("b is still being applied")
	}
}

func TestARaiseIsQueuedForItsGroupBeforeAnyUser(t *testing.T) {
	l := newLane("test", nil, time.Second)
	defer l.queue.ShutDown()
	l.addRecord(emergency.Record{Group: "ems/north", User: "ems/ann"})
	l.addRecord(emergency.Record{Group: "ems/south", User: "ems/bob"})
	for _, want := range []directory.Key{"ems/north", "ems/south", "ems/ann", "ems/bob"} {
		if ref, _, _ := l.queue.GetWithPriority(); ref.Key != want {
			t.Errorf("got %s, want %s", ref, want)
		}
	}
}

func TestGivingWayToABacklogIsBounded(t *testing.T) {
	l := newLane("test", nil, time.Second)
	defer l.queue.ShutDown()
	for n := range workers + 1 {
		l.queue.Add(userRef(directory.Key(fmt.Sprint(n))))
	}
	start := time.Now()
	if giveWay(t.Context(), l.flooded, 50*time.Millisecond); time.Since(start) < 50*time.Millisecond {
		t.Errorf("it gave way for only %v", time.Since(start))
	}
}

// BenchmarkEveryUser times what has to look at every user.
func BenchmarkEveryUser(b *testing.B) {
	for _, users := range []int{1000, 10_000, 100_000} {
		informer := toolscache.NewSharedIndexInformer(&toolscache.ListWatch{}, &v1alpha1.MCPTTUser{}, 0, nil)
		for n := range users {
			user := &v1alpha1.MCPTTUser{ObjectMeta: metav1.ObjectMeta{Namespace: "city", Name: fmt.Sprint("user-", n)}}
			user.Status.Conditions = configConditions(compile.User, &compile.Outcome{}, nil, nil)
			if err := informer.GetStore().Add(user); err != nil {
				b.Fatal(err)
			}
		}
		r := newReporter(compile.Ref{}, resources{compile.User: {informer}}, nil, nil)
		r.emergencies.merge(emergency.Delta{})
		b.Run(fmt.Sprint("review/", users), func(b *testing.B) {
			for b.Loop() {
				r.reviewAll()
			}
		})
		b.Run(fmt.Sprint("scrape/", users), func(b *testing.B) {
			for b.Loop() {
				scrape(make(chan prometheus.Metric, 100)).namespaces(r, time.Now())
			}
		})
		for _, l := range []*lane{r.routine, r.urgent, r.finalizers} {
			l.queue.ShutDown()
		}
	}
}
