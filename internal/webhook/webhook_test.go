package webhook

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cloudevents/sdk-go/v2/event"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server/servertest"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

var oldKey, newKey = bytes.Repeat([]byte{1}, 24), bytes.Repeat([]byte{2}, 64)

func secretOf(key []byte) string { return "whsec_" + base64.StdEncoding.EncodeToString(key) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// scene is a store, and a receiver that is built from the libraries of both standards.
type scene struct {
	testing.TB
	store *store.Store
	hook  Hook
	taken chan event.Event
	// refused are the subjects that get a 503.
	refused sync.Map
}

func newScene(t testing.TB) *scene {
	s := &scene{TB: t, taken: make(chan event.Event, 1000)}
	var err error
	s.store, err = store.Open(store.Config{Endpoints: []string{servertest.Start(t)}})
	must(t, err)
	t.Cleanup(s.store.Close)
	receiver := httptest.NewUnstartedServer(http.HandlerFunc(s.receive))
	receiver.Config.ErrorLog = log.New(io.Discard, "", 0)
	receiver.StartTLS()
	t.Cleanup(receiver.Close)
	s.hook = Hook{
		Name: "cad", URL: receiver.URL + "/events?token=hush", Source: "sip:mcptt@mcptt.internal", Keys: [][]byte{oldKey, newKey},
		CA: string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: receiver.Certificate().Raw})),
	}
	return s
}

func (s *scene) receive(w http.ResponseWriter, req *http.Request) {
	if req.URL.Path == "/moved" {
		http.Redirect(w, req, "/events", http.StatusTemporaryRedirect)
		return
	}
	body, err := io.ReadAll(req.Body)
	if err != nil {
		return // the sender was stopped
	}
	for _, key := range [][]byte{oldKey, newKey} {
		verifier, _ := standardwebhooks.NewWebhook(secretOf(key))
		if err := verifier.Verify(body, req.Header); err != nil {
			s.Errorf("the signature: %v", err)
		}
	}
	var e event.Event
	if err := e.UnmarshalJSON(body); err != nil || e.Validate() != nil || !strings.HasPrefix(req.Header.Get("Content-Type"), event.ApplicationCloudEventsJSON) {
		s.Errorf("%s is no CloudEvent: %v, %v", body, err, e.Validate())
	}
	if _, refused := s.refused.Load(e.Subject()); refused {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	s.taken <- e
}

// start goes on from the store's bookmark.
func (s *scene) start() (sender *Sender, stop func()) {
	marks, err := s.store.Bookmarks().List(s.Context())
	must(s, err)
	var mark store.Bookmark
	for _, entry := range marks.Entries {
		mark = *entry.Value
	}
	sender = NewSender(s.hook, s.store, marks.Store, mark)
	ctx, cancel := context.WithCancel(s.Context())
	var running sync.WaitGroup
	running.Go(func() { sender.Run(ctx) })
	stop = func() { cancel(); running.Wait() }
	s.Cleanup(stop)
	return sender, stop
}

func entry(id string, what record.Event, group directory.Key) record.Entry {
	return record.Entry{ID: id, Time: time.Now(), Event: what, Kind: emergency.Alert, Group: group, User: "ems/ann"}
}

func (s *scene) happens(entries ...record.Entry) {
	_, err := s.store.OfferRecord(s.Context(), "", entries)
	must(s, err)
}

// takes wants just these next, and gives the last.
func (s *scene) takes(ids ...string) (last event.Event) {
	s.Helper()
	for _, id := range ids {
		select {
		case last = <-s.taken:
			if last.ID() != id {
				s.Fatalf("got %s, want %s", last.ID(), id)
			}
		case <-time.After(testkit.Patience):
			s.Fatalf("%s does not come", id)
		}
	}
	return last
}

func (s *scene) stands(sender *Sender, backlog int, fault string) State {
	s.Helper()
	var got State
	testkit.Eventually(s, fmt.Sprintf("%d wait, with the fault %q", backlog, fault), func() error {
		if got = sender.State(); got.Backlog != backlog || !strings.Contains(got.Fault, fault) || fault == "" && got.Fault != "" {
			return fmt.Errorf("got %+v", got)
		}
		return nil
	})
	return got
}

func TestEventsAreSignedCloudEventsAndDrillsPageNobody(t *testing.T) {
	s := newScene(t)
	alert, drill := entry("raised/a.1", record.Raised, "ems/north"), entry("drill", record.Raised, "ems/north")
	alert.Location, drill.Drill = &emergency.Location{Latitude: 48.858}, true
	sender, stop := s.start()
	s.happens(drill, entry("told", record.Delivered, "ems/north"), alert)
	e := s.takes(alert.ID)
	var data record.Entry
	must(t, e.DataAs(&data))
	if e.Type() != "io.mcptt.emergency.raised" || e.Subject() != "ems/north" || e.Source() != s.hook.Source || !e.Time().Equal(alert.Time) || data.Location.Latitude != 48.858 {
		t.Errorf("got %v", e)
	}
	s.stands(sender, 0, "")
	stop()

	s.hook.Drills, s.hook.Namespaces, s.hook.Events = true, []string{"fire"}, []record.Event{record.Raised, record.Delivered}
	s.start()
	guests := []record.Entry{entry("end", record.Cancelled, "ems/north"), entry("told 2", record.Delivered, "ems/north"), drill}
	guests[2].ID = "drill 2"
	for i := range guests {
		guests[i].User = "fire/eve"
	}
	s.happens(slices.Insert(guests, 0, entry("not fire's", record.Raised, "ems/north"))...)
	if e := s.takes("told 2", "drill 2"); e.Type() != "io.mcptt.drill.raised" {
		t.Errorf("a drill has the type %s", e.Type())
	}
}

func TestAFailingGroupHoldsUpOnlyItselfAcrossARestart(t *testing.T) {
	s := newScene(t)
	s.refused.Store("ems/north", true)
	sender, stop := s.start()
	s.happens(entry("n1", record.Raised, "ems/north"), entry("s1", record.Raised, "ems/south"), entry("n2", record.Cancelled, "ems/north"), entry("s2", record.Cancelled, "ems/south"))
	s.takes("s1", "s2")
	s.stands(sender, 2, "answers 503")
	stop()

	s.happens(entry("n3", record.Raised, "ems/north"), entry("s3", record.Raised, "ems/south"))
	sender, _ = s.start()
	s.takes("s3")
	s.stands(sender, 3, "answers 503")
	s.refused.Clear()
	s.takes("n1", "n2", "n3")
	s.stands(sender, 0, "")
}

func TestAnEventThatIsNeverTakenBlocksOnlyUntilItIsPruned(t *testing.T) {
	s := newScene(t)
	s.refused.Store("ems/north", true)
	sender, _ := s.start()
	old := entry("old", record.Raised, "ems/north")
	old.Time = old.Time.Add(-2 * record.DefaultLimits.Retention)
	s.happens(old, entry("new", record.Raised, "ems/north"))
	s.stands(sender, 2, "answers 503")
	_, err := s.store.PruneRecord(t.Context(), record.DefaultLimits, record.StandingIn(emergency.NewLedger()), time.Now())
	must(t, err)
	if got := s.stands(sender, 1, "answers 503"); got.Lost != 1 {
		t.Errorf("got %+v", got)
	}
	s.refused.Clear()
	s.takes("new")
}

func TestFaultsAreNamedWithoutTheURL(t *testing.T) {
	s := newScene(t)
	s.happens(entry("n1", record.Raised, "ems/north"))
	good := s.hook
	for fault, spoil := range map[string]func(*Hook){
		"unknown authority":    func(h *Hook) { h.CA = "" },
		"holds no certificate": func(h *Hook) { h.CA = "-----BEGIN CERTIFICATE-----" },
		"answers 307":          func(h *Hook) { h.URL = strings.Replace(h.URL, "events", "moved", 1) },
		"no such Secret":       func(h *Hook) { h.Keys, h.NoKeys = nil, "no such Secret" },
	} {
		s.hook = good
		spoil(&s.hook)
		sender, stop := s.start()
		if got := s.stands(sender, 1, fault); strings.Contains(got.Fault, "hush") || len(s.taken) > 0 {
			t.Errorf("got %+v, and %d events were sent", got, len(s.taken))
		}
		stop()
	}
}

func TestABookmarkIsNotWrittenToAnotherStore(t *testing.T) {
	s := newScene(t)
	if err := s.store.CommitTo(t.Context(), "a store that was wiped", s.store.Bookmarks().Put("cad", &store.Bookmark{Done: 9})); err == nil {
		t.Error("it was written")
	}
}

func TestABookmarkIsBoundedAndSkipsNothing(t *testing.T) {
	b := newBacklog(store.Bookmark{})
	for b.read = 1; b.read <= 2*maxAhead; b.read++ {
		if b.add(fmt.Sprint(b.read), waiting{number: b.read}); b.read != 5 {
			b.done(fmt.Sprint(b.read))
		}
	}
	if mark := b.bookmark(); mark.Done != 4 || len(mark.Ahead) > maxAhead || mark.Ahead["5"] != 0 || mark.Ahead["6"] != 6 {
		t.Errorf("done up to %d, with %d ahead", mark.Done, len(mark.Ahead))
	}
	if b.done("5"); len(b.bookmark().Ahead) != 0 {
		t.Error("streams are still ahead")
	}
}

func TestANewSenderDoesNotPassForAHealthyOne(t *testing.T) {
	for name, outcome := range map[string]func(*backlog){
		"sent":   func(b *backlog) { b.done("north") },
		"failed": func(b *backlog) { b.streams["north"].fault = "503" },
	} {
		b := newBacklog(store.Bookmark{})
		unread := b.state()
		b.add("north", waiting{number: 1})
		b.add("north", waiting{number: 2})
		b.caughtUp = true
		untried := b.state()
		if outcome(b); unread.Known || untried.Known || !b.state().Known {
			t.Errorf("%s: it is %+v, then %+v, then %+v", name, unread, untried, b.state())
		}
	}
}

func TestTwoUsersShareOneOrder(t *testing.T) {
	if there, back := streamOf(&record.Entry{User: "a/x", To: "b/y"}), streamOf(&record.Entry{User: "b/y", To: "a/x"}); there != back {
		t.Errorf("%s and %s", there, back)
	}
}

func TestKeys(t *testing.T) {
	if keys, err := ParseKeys(map[string][]byte{"b": []byte(secretOf(newKey) + "\n"), "a": []byte(secretOf(oldKey))}); err != nil || !slices.EqualFunc(keys, [][]byte{oldKey, newKey}, bytes.Equal) {
		t.Errorf("got %v, %v", keys, err)
	}
	for _, bad := range []string{"hunter2", secretOf(oldKey[1:]), strings.TrimPrefix(secretOf(oldKey), "whsec_"), "whsec_!"} {
		if _, err := ParseKeys(map[string][]byte{"key": []byte(bad)}); err == nil || strings.Contains(err.Error(), bad) {
			t.Errorf("%q gives %v", bad, err)
		}
	}
	if _, err := ParseKeys(nil); err == nil {
		t.Error("an empty Secret is taken")
	}
}

// BenchmarkRaise is the time from an entry's being offered to the store until the receiver has verified it.
func BenchmarkRaise(b *testing.B) {
	s := newScene(b)
	s.start()
	for i := 0; b.Loop(); i++ {
		s.happens(entry(fmt.Sprint(i), record.Raised, "ems/north"))
		s.takes(fmt.Sprint(i))
	}
}
