package recorder

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// shelf is a store and a log that several recorders share. While it is away it takes writes, but does not say so.
type shelf struct {
	mu      sync.Mutex
	away    bool
	writers map[string]string
	entries []record.Entry
	log     bytes.Buffer
}

func (s *shelf) OfferRecord(_ context.Context, writer string, entries []record.Entry) (fates []store.Fate, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range entries {
		if s.writers[e.ID] == "" {
			s.writers[e.ID], s.entries = writer, append(s.entries, e)
		}
		fates = append(fates, map[bool]store.Fate{true: store.Taken, false: store.Known}[s.writers[e.ID] == writer])
	}
	if s.away {
		return nil, errors.New("no answer")
	}
	return fates, nil
}

func (s *shelf) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(line)
}

func (s *shelf) recorder(t *testing.T) *Recorder {
	r := New(s, NewLog(slog.NewTextHandler(s, &slog.HandlerOptions{Level: slog.LevelError})), nil)
	var running sync.WaitGroup
	running.Go(func() { r.Run(t.Context()) })
	t.Cleanup(running.Wait)
	return r
}

// after lets the bubble's clock run, and gives the log.
func (s *shelf) after(d time.Duration) string {
	time.Sleep(d)
	synctest.Wait()
	return s.log.String()
}

func alert(event record.Event, reason string) record.Entry {
	return record.Entry{ID: string(event) + "/a-1", Time: time.Now(), Event: event, Kind: emergency.Alert, Record: "a-1", Reason: reason, Group: "ems/north", User: "ems/ann"}
}

func TestEachIsLoggedOnceThroughAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &shelf{writers: map[string]string{}, away: true}
		pods := []*Recorder{s.recorder(t), s.recorder(t), s.recorder(t)}
		pods[0].Note(alert(record.Raised, ""), directory.NoLocation)
		for i, pod := range pods {
			if i > 0 {
				pod.Witness(alert(record.Raised, ""), directory.NoLocation)
			}
			pod.Witness(alert(record.Escalated, ""), directory.NoLocation)
			pod.Witness(alert(record.Escalated, ""), directory.NoLocation)
			pod.Witness(alert(record.Cancelled, record.ByTimer), directory.NoLocation)
		}
		if log := s.after(time.Minute); strings.Count(log, "\n") != 1 || !strings.Contains(log, "event=raised") {
			t.Errorf("in the outage:\n%s", log)
		}
		s.mu.Lock()
		s.away = false
		s.mu.Unlock()
		log := s.after(time.Minute)
		for i, event := range []record.Event{record.Raised, record.Escalated, record.Cancelled} {
			if strings.Count(log, "event="+string(event)) != 1 || s.entries[i].Event != event {
				t.Errorf("%s is not once and in order in %+v and\n%s", event, s.entries, log)
			}
		}
	})
}

func TestWitnessStoresWhatItsAuthorDidNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &shelf{writers: map[string]string{}}
		s.recorder(t).Witness(alert(record.Raised, ""), directory.NoLocation)
		if s.after(authorsLead / 2); len(s.entries) > 0 {
			t.Error("it did not wait for the author")
		}
		if log := s.after(authorsLead); len(s.entries) != 1 || log != "" {
			t.Errorf("stored %+v, logged %q", s.entries, log)
		}
	})
}

func radioNumber(i int) record.Recipient {
	return record.Recipient{User: directory.Key(fmt.Sprint("ems/medic-", i)), ClientID: "urn:uuid:00000000-0000-0000-0000-000000000000"}
}

var raise = Notice{Action: record.Raise, Receipt: emergency.Record{ID: emergency.ID{Pod: "a", N: 1}, Kind: emergency.Alert, Group: "ems/north", User: "ems/ann"}.Receipt()}

func tellAndHear(r *Recorder, to record.Recipient) {
	r.Deliver(raise, record.Recipient{User: to.User, ClientID: to.ClientID, Told: time.Now()})
	to.Acknowledged = time.Now()
	r.Deliver(raise, to)
}

func TestLargeAlertIsFewEntries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &shelf{writers: map[string]string{}}
		r := s.recorder(t)
		for i := range 999 {
			tellAndHear(r, radioNumber(i))
		}
		r.Deliver(raise, record.Recipient{User: "ems/late", Told: time.Now()})
		log := s.after(2 * gatherFor)
		if len(s.entries) != 5 || strings.Count(log, "event=delivered") != 999 || strings.Count(log, "event=unanswered") != 1 {
			t.Errorf("%d entries, and %d lines", len(s.entries), strings.Count(log, "\n"))
		}
		r.Deliver(raise, record.Recipient{User: "ems/late", Acknowledged: time.Now()})
		if log = s.after(2 * gatherFor); len(s.entries) != 6 || strings.Count(log, "id=delivered/a-1/raise/ems/late/") != 1 {
			t.Errorf("the late answer is not in %d entries or the log", len(s.entries))
		}
	})
}

func TestLogShowsWhatPolicyAllows(t *testing.T) {
	e := alert(record.Raised, "two\nlines")
	e.Location = &emergency.Location{Latitude: 48.858, Longitude: 2.2945, AccuracyMeters: 12}
	for detail, want := range map[directory.LocationDetail]string{
		directory.ExactLocation:  " latitude=48.858 longitude=2.2945 accuracyMeters=12 ",
		directory.CoarseLocation: " latitude=48.86 longitude=2.29 accuracyMeters=1012 ",
		directory.NoLocation:     ` reason="two\nlines" record=a-1 id=raised/a-1`,
	} {
		var out bytes.Buffer
		if NewLog(slog.NewTextHandler(&out, nil)).write(&e, detail); !strings.Contains(out.String(), want) {
			t.Errorf("got %s, want %s", &out, want)
		}
	}
	var out bytes.Buffer
	e.Location.AccuracyMeters = 0
	if NewLog(slog.NewTextHandler(&out, nil)).write(&e, directory.ExactLocation); strings.Contains(out.String(), "accuracy") {
		t.Errorf("an unknown accuracy is logged as %s", &out)
	}
}

func TestBlockedLogHoldsUpNobodyAndKeepsRoomForRaises(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, stderr := io.Pipe()
		log := NewLog(slog.NewJSONHandler(stderr, nil))
		r := New(nil, log, nil)
		for range maxPending {
			r.Note(alert(record.Denied, ""), directory.NoLocation)
		}
		slog.New(log.Handler()).Warn("an ordinary line")
		r.Note(alert(record.Raised, ""), directory.NoLocation)
		if log.lost.Load() != maxPending-maxLines/2 || r.lost.Load() != maxPending/2 || r.pending[len(r.pending)-1].Event != record.Raised {
			t.Errorf("lost %d lines and %d entries", log.lost.Load(), r.lost.Load())
		}
		log.Flush()
		go func() { log.Flush(); stderr.Close() }()
		if written, _ := io.ReadAll(reader); bytes.Count(written, []byte(`"msg":"record","event":"raised"`)) != 1 {
			t.Error("the raise was not logged once the log was free")
		}
	})
}

// BenchmarkAlertToAThousand has an alert's cost to the edge's loop, and apart from that the cost of its lines.
func BenchmarkAlertToAThousand(b *testing.B) {
	var radios []record.Recipient
	for i := range 1000 {
		radios = append(radios, radioNumber(i))
	}
	r := New(nil, NewLog(slog.NewTextHandler(io.Discard, nil)), nil)
	deliver := func() {
		r.batches = batches{byNotice: map[noticeKey]*batch{}}
		for _, to := range radios {
			tellAndHear(r, to)
		}
	}
	b.Run("loop", func(b *testing.B) {
		for b.Loop() {
			deliver()
		}
	})
	b.Run("lines", func(b *testing.B) {
		deliver()
		e := alert(record.Delivered, "")
		e.Recipients = r.batches.all[0].recipients
		for b.Loop() {
			r.log.write(&e, directory.NoLocation)
		}
	})
}
