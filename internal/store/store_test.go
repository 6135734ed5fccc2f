package store

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server/servertest"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func open(t *testing.T) *Store {
	t.Helper()
	s, err := Open(Config{Endpoints: []string{servertest.Start(t)}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func names[T any](t *testing.T, table Table[T]) string {
	all, err := table.List(t.Context())
	must(t, err)
	var list []string
	for _, entry := range all.Entries {
		list = append(list, entry.Name)
	}
	return strings.Join(list, " ")
}

func awaitNames[T any](t *testing.T, table Table[T], want string) {
	t.Helper()
	testkit.Eventually(t, "the table has "+want, func() error {
		if got := names(t, table); got != want {
			return fmt.Errorf("it has %q", got)
		}
		return nil
	})
}

func TestAFollowerGetsMoreThanOneTransactionOrPageHolds(t *testing.T) {
	s := open(t)
	var ops []Op
	for i := range pageSize + 10 {
		ops = append(ops, s.Directory.Put(fmt.Sprint("users/n/", i), &directory.Entry{User: &directory.User{}}))
	}
	_, err := s.Commit(t.Context(), append(ops, Op{key: s.Directory.prefix + "broken", value: []byte("{")})...)
	must(t, err)

	updates := make(chan Update[directory.Entry], 2)
	go s.Directory.Follow(t.Context(), func(u Update[directory.Entry]) { updates <- u })
	if u := <-updates; !u.Full || len(u.Entries) != len(ops) {
		t.Fatalf("full %v with %d entries, want all %d that can be read", u.Full, len(u.Entries), len(ops))
	}
	revisions, err := s.Commit(t.Context(), s.Directory.Put("users/n/7", nil))
	must(t, err)
	if u := <-updates; u.Full || u.Revision != revisions[0] || u.Entries[0] != (Entry[directory.Entry]{"users/n/7", nil, revisions[0]}) {
		t.Errorf("got %+v for a deletion at %d", u, revisions[0])
	}
}

func TestWritersOfOneRecordLoseNothingAndReviveNothing(t *testing.T) {
	s := open(t)
	record := emergency.Record{ID: emergency.ID{Pod: "a", N: 1}, Kind: emergency.Alert, Group: "n/g"}
	const pods = 8
	var writers sync.WaitGroup
	for i := range pods {
		writers.Go(func() {
			counted := record
			counted.Deliveries = map[pod.ID]emergency.Delivery{pod.ID(fmt.Sprint(i)): {Notified: 1}}
			if err := s.MergeEmergencies(t.Context(), emergency.Delta{Records: []emergency.Record{counted}}, nil); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	all, err := s.Emergencies.List(t.Context())
	must(t, err)
	if got := all.Entries[0].Value.Records[0].Delivered().Notified; got != pods {
		t.Errorf("%d of %d pods' counts are stored", got, pods)
	}

	must(t, s.MergeEmergencies(t.Context(), emergency.Delta{Ended: emergency.Ranges{"a": {{1, 1}}}}, []emergency.ID{record.ID}))
	must(t, s.MergeEmergencies(t.Context(), emergency.Delta{Records: []emergency.Record{record}}, nil))
	if got := names(t, s.Emergencies); got != "ended/a" {
		t.Errorf("the store has %q", got)
	}
}

func TestMoreRecordsThanOneTransactionHolds(t *testing.T) {
	s := open(t)
	var d emergency.Delta
	for i := range 3 * maxTxnOps {
		d.Records = append(d.Records, emergency.Record{ID: emergency.ID{Pod: pod.ID(fmt.Sprint(i)), N: 1}})
	}
	must(t, s.MergeEmergencies(t.Context(), d, nil))
	if got := len(strings.Fields(names(t, s.Emergencies))); got != len(d.Records) {
		t.Errorf("%d of %d records are stored", got, len(d.Records))
	}
}

func TestWhatAWriterHoldsComesBackAfterALostLeaseAndGoesWithIt(t *testing.T) {
	s := open(t)
	w := s.NewWriter()
	w.Hold(s.Calls.Put("held", &Call{}))
	w.Hold(s.Calls.Put("over", &Call{}))
	w.Hold(s.Calls.Put("over", nil))
	w.Hold(s.Calls.Put("yielded", &Call{}))
	w.Release(s.Calls.Put("yielded", nil))
	w.Write(s.Calls.Put("written", &Call{Since: time.Now()}))
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { w.Run(ctx) })
	awaitNames(t, s.Calls, "held written")

	leases, err := s.etcd.Leases(ctx)
	must(t, err)
	_, err = s.etcd.Revoke(ctx, leases.Leases[0].ID)
	must(t, err)
	awaitNames(t, s.Calls, "held written")

	_, err = s.Commit(ctx, s.Calls.Put("held", nil), s.Calls.Put("yielded", nil)) // as their last holder might
	must(t, err)
	w.Saw(s.Calls.Put("held", nil))
	w.Saw(s.Calls.Put("yielded", nil))
	awaitNames(t, s.Calls, "held written")

	stop()
	running.Wait()
	awaitNames(t, s.Calls, "written")
}

func TestAFailedWriteOfWhatHasSinceBeenReleasedIsDropped(t *testing.T) {
	s := open(t)
	w := s.NewWriter()
	w.lease = 1 // one that has run out
	w.Hold(s.Calls.Put("yielded", &Call{}))
	w.Write(s.Calls.Put("written", &Call{}))
	if w.flush(releasing{t.Context(), func() { w.Release(s.Calls.Put("yielded", nil)) }}, false) == nil {
		t.Fatal("the write did not fail")
	}
	must(t, w.flush(t.Context(), false))
	awaitNames(t, s.Calls, "written")
}

// releasing is a context that acts while a request is being made with it.
type releasing struct {
	context.Context
	act func()
}

func (r releasing) Deadline() (time.Time, bool) {
	r.act()
	return r.Context.Deadline()
}

func TestABurstIsWrittenWithNothingFurtherToWakeTheWriter(t *testing.T) {
	s := open(t)
	w := s.NewWriter()
	var all []string
	for n := range 2 * burstSize {
		all = append(all, fmt.Sprintf("%03d", n))
		w.Write(s.Calls.Put(all[n], &Call{}))
	}
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { w.Run(ctx) })
	awaitNames(t, s.Calls, strings.Join(all, " "))
}
