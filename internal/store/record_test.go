package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

// entryAt is the event of the record a-N, N seconds after noon.
func entryAt(n int, event record.Event, group directory.Key) record.Entry {
	return record.Entry{
		ID: fmt.Sprint(event, "/", n), Time: noon.Add(time.Duration(n) * time.Second), Event: event, Kind: emergency.Alert, Record: fmt.Sprint("a-", n), Group: group,
	}
}

func entriesAt(from, to int, event record.Event) (entries []record.Entry) {
	for n := from; n < to; n++ {
		entries = append(entries, entryAt(n, event, "ems/north"))
	}
	return entries
}

func wantIDs(t *testing.T, entries []record.Entry, want string) {
	t.Helper()
	var ids []string
	for _, e := range entries {
		ids = append(ids, e.ID)
	}
	if got := strings.Join(ids, " "); got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func wholeRecord(t *testing.T, s *Store) (entries []record.Entry) {
	t.Helper()
	_, err := s.BrowseRecord(t.Context(), time.Time{}, time.Time{}, "", func(e *record.Entry, _ int64) bool {
		entries = append(entries, *e)
		return true
	})
	must(t, err)
	return entries
}

func appendAll(t *testing.T, s *Store, entries ...record.Entry) (refused int) {
	t.Helper()
	fates, err := s.OfferRecord(t.Context(), "", entries)
	must(t, err)
	return len(slices.DeleteFunc(fates, func(f Fate) bool { return f != NoRoom }))
}

func TestEachEntryIsTakenFromOneWriter(t *testing.T) {
	s, entries := open(t), entriesAt(0, 100, record.Raised)
	fates := make([][]Fate, 4)
	var writers sync.WaitGroup
	for i := range fates {
		writers.Go(func() { fates[i], _ = s.OfferRecord(t.Context(), fmt.Sprint(i), entries) })
	}
	writers.Wait()
	taken := 0
	for i, first := range fates {
		again, err := s.OfferRecord(t.Context(), fmt.Sprint(i), entries)
		if must(t, err); !slices.Equal(again, first) {
			t.Errorf("a writer that lost its answer %v is then told %v", first, again)
		}
		taken += len(slices.DeleteFunc(first, func(f Fate) bool { return f != Taken }))
	}
	if stored := wholeRecord(t, s); taken != 100 || len(stored) != 100 {
		t.Errorf("of 100 entries %d were taken and %d are stored", taken, len(stored))
	}
}

func TestRecordIsReadByTime(t *testing.T) {
	s := open(t)
	for _, n := range []int{0, 5, 1, 4, 3, 2} {
		appendAll(t, s, entryAt(n, record.Raised, "ems/north"))
	}
	var got []record.Entry
	for from, more := "", true; more; more = from != "" {
		var err error
		page := len(got)
		from, err = s.BrowseRecord(t.Context(), noon.Add(time.Second), noon.Add(5*time.Second), from, func(e *record.Entry, _ int64) bool {
			if len(got) == page+3 {
				return false
			}
			got = append(got, *e)
			return true
		})
		must(t, err)
	}
	wantIDs(t, got, "raised/1 raised/2 raised/3 raised/4")
	for since, want := range map[time.Duration]uint64{0: 0, 2 * time.Second: 3, time.Hour: 6} {
		if before, err := s.RecordBefore(t.Context(), noon.Add(since), noon.Add(5*time.Second)); err != nil || before != want {
			t.Errorf("before %s is the number %d, want %d: %v", since, before, want, err)
		}
	}
}

func TestScansAreSizedByBytes(t *testing.T) {
	for _, c := range []struct{ entries, each, want int }{{8, 400, 16}, {256, 400, 256}, {256, 32 << 10, 8}, {8, 1 << 20, 1}} {
		if got := nextScan(c.entries, c.entries*c.each); got != c.want {
			t.Errorf("after %d entries of %d bytes it reads %d, want %d", c.entries, c.each, got, c.want)
		}
	}
}

func TestFollowerGoesOnAfterACompaction(t *testing.T) {
	s := open(t)
	appendAll(t, s, entryAt(9, record.Raised, "ems/north"))
	appendAll(t, s, entryAt(8, record.Raised, "ems/north"), entryAt(7, record.Raised, "ems/north"))
	identity, revision, err := s.identify(t.Context())
	must(t, err)
	position := RecordPosition{identity, 1}
	_, err = s.etcd.Compact(t.Context(), revision, clientv3.WithCompactPhysical())
	must(t, err)

	var got []record.Entry
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var writer sync.WaitGroup
	defer writer.Wait()
	s.FollowRecord(ctx, position, func(entries []Recorded) {
		for _, e := range entries {
			got = append(got, e.Entry)
		}
		if len(got) > 2 {
			cancel()
		} else if len(entries) == 0 {
			writer.Go(func() { _, _ = s.OfferRecord(t.Context(), "", entriesAt(6, 7, record.Raised)) })
		}
	})
	wantIDs(t, got, "raised/8 raised/7 raised/6")

	position.Store = "one that was wiped"
	if all, _, _, err := s.recordAfter(t.Context(), position); err != nil || len(all) != 4 {
		t.Errorf("from another store's position: %d entries, %v", len(all), err)
	}
}

func standing(n int, group directory.Key) record.Standing {
	ledger := emergency.NewLedger()
	ledger.Merge(emergency.Delta{Records: []emergency.Record{{
		ID: emergency.ID{Pod: "a", N: uint64(n)}, Kind: emergency.Alert, Group: group, Since: noon.Add(time.Duration(n) * time.Second),
	}}})
	return record.StandingIn(ledger)
}

func TestRetentionSparesWhatStands(t *testing.T) {
	s := open(t)
	appendAll(t, s, entryAt(1, record.Raised, "ems/north"), entryAt(2, record.Raised, "ems/north"), entryAt(3, record.CallStarted, "ems/north"),
		entryAt(4, record.Raised, "ems/south"), entryAt(100, record.Raised, "ems/south"))
	limits := record.Limits{Retention: time.Minute, MaxBytes: 1 << 20}
	use, err := s.PruneRecord(t.Context(), limits, standing(2, "ems/north"), noon.Add(2*time.Minute))
	must(t, err)
	wantIDs(t, wholeRecord(t, s), "raised/2 call-started/3 raised/100")
	if use.Entries != 3 || !use.Oldest.Equal(noon.Add(2*time.Second)) {
		t.Errorf("the use is %+v", use)
	}

	use, err = s.PruneRecord(t.Context(), limits, record.Standing{}, noon.Add(time.Hour))
	must(t, err)
	left, err := s.etcd.Get(t.Context(), prefix+"record/", clientv3.WithPrefix())
	if must(t, err); use != (RecordUse{MaxBytes: 1 << 20}) || left.Count != 1 {
		t.Errorf("with all pruned the use is %+v, and more than the head is left: %v", use, left.Kvs)
	}
}

func TestWithoutLimitsTheLastOnesHold(t *testing.T) {
	s, year := open(t), record.Limits{Retention: 365 * 24 * time.Hour, MaxBytes: 128 << 20}
	appendAll(t, s, entryAt(0, record.Raised, "ems/north"))
	now := noon.Add(2 * record.DefaultLimits.Retention)
	for _, limits := range []record.Limits{year, {}} {
		if use, err := s.PruneRecord(t.Context(), limits, record.Standing{}, now); err != nil || use.Entries != 1 || use.MaxBytes != year.MaxBytes {
			t.Errorf("with %+v the use is %+v, %v", limits, use, err)
		}
	}
	if since, err := s.RecordKeptSince(t.Context(), now); err != nil || !since.Equal(now.Add(-year.Retention)) {
		t.Errorf("it is kept since %v, %v", since, err)
	}
}

func TestFloodPushesOutOnlyItsLike(t *testing.T) {
	s, limits := open(t), record.Limits{Retention: time.Hour, MaxBytes: 100_000}
	prune := func() {
		use, err := s.PruneRecord(t.Context(), limits, standing(0, "ems/north"), noon)
		if must(t, err); use.Bytes > limits.MaxBytes {
			t.Fatalf("the use is %+v", use)
		}
	}
	only := func(event record.Event) []record.Entry {
		return slices.DeleteFunc(wholeRecord(t, s), func(e record.Entry) bool { return e.Event != event || e.Unverified })
	}
	prune()
	appendAll(t, s, entriesAt(0, 3, record.Raised)...)
	for from := 100; from < 700; from += 200 {
		strangers := entriesAt(from, from+200, record.Raised)
		for i := range strangers {
			strangers[i].Unverified = true
		}
		if appendAll(t, s, entriesAt(from, from+200, record.Denied)...) == 0 || appendAll(t, s, strangers...) == 0 {
			t.Fatal("a flood fitted")
		}
		prune()
	}
	wantIDs(t, only(record.Raised), "raised/0 raised/1 raised/2")

	if appendAll(t, s, entriesAt(1000, 1200, record.Delivered)...) == 0 || appendAll(t, s, entryAt(2000, record.Raised, "ems/north")) > 0 {
		t.Fatal("deliveries must stop short, and leave room for a raise")
	}
	prune()
	wantIDs(t, only(record.Raised), "raised/0 raised/2000")
	if since, err := s.RecordKeptSince(t.Context(), noon); err != nil || !since.After(noon) {
		t.Errorf("though pruned for room, it is kept since %v, %v", since, err)
	}
}

func TestRecordKeepsToAnEighthOfTheQuota(t *testing.T) {
	member, err := server.Start(t.Context(), server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", NoFsync: true, Quota: 16 << 20})
	must(t, err)
	defer member.Close()
	s, err := Open(Config{Endpoints: []string{member.Endpoint()}})
	must(t, err)
	defer s.Close()
	if use, err := s.PruneRecord(t.Context(), record.DefaultLimits, record.Standing{}, noon); err != nil || use.MaxBytes != 2<<20 {
		t.Errorf("the use is %+v, %v", use, err)
	}
}
