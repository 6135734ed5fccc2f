package webhook

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"reflect"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// maxFirstTries and maxRetries bound a webhook's requests under way. They are apart so that groups whose events hang
	// leave room for the others.
	maxFirstTries, maxRetries = 32, 8
	// The pause after a failure doubles from minPause to maxPause.
	minPause, maxPause = 250 * time.Millisecond, 15 * time.Second
	// saveEvery is how often the bookmark is written, and so about how much is sent again after a crash.
	saveEvery = time.Second
)

var errStore = errors.New("the store does not answer")

// Sender serves one webhook from one store.
type Sender struct {
	hook     Hook
	store    *store.Store
	identity string
	client   *http.Client
	unusable error // why nothing can be sent

	firstTries, retries *semaphore.Weighted
	warnings            rate.Sometimes
	running             sync.WaitGroup

	mu      sync.Mutex
	backlog *backlog
}

// NewSender goes on from a bookmark in the store that has this identity.
func NewSender(hook Hook, s *store.Store, identity string, mark store.Bookmark) *Sender {
	client, unusable := newClient(&hook)
	return &Sender{
		hook: hook, store: s, identity: identity, client: client, unusable: unusable, backlog: newBacklog(mark),
		firstTries: semaphore.NewWeighted(maxFirstTries), retries: semaphore.NewWeighted(maxRetries), warnings: rate.Sometimes{Interval: maxPause},
	}
}

// Serves reports whether it was made for just this webhook and store.
func (s *Sender) Serves(hook Hook, identity string) bool {
	return s.identity == identity && reflect.DeepEqual(s.hook, hook)
}

// State may be called at any time.
func (s *Sender) State() State {
	s.mu.Lock()
	defer s.mu.Unlock()
	state := s.backlog.state()
	if s.unusable != nil {
		state.Fault = s.unusable.Error()
	}
	return state
}

// Run sends until ctx ends.
func (s *Sender) Run(ctx context.Context) {
	defer s.client.CloseIdleConnections()
	saved := s.bookmark()
	from := store.RecordPosition{Store: s.identity, Number: saved.Done}
	s.running.Go(func() {
		s.store.FollowRecord(ctx, from, func(entries []store.Recorded) { s.take(ctx, entries) })
	})
	for measure(s.hook.Name, s.State()); wait.For(ctx, saveEvery); measure(s.hook.Name, s.State()) {
		saved = s.save(ctx, saved)
	}
	s.running.Wait()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), saveEvery)
	defer cancel()
	s.save(ctx, saved)
}

func (s *Sender) bookmark() store.Bookmark {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.backlog.bookmark()
}

// save gives what the store then has. A failure costs only that more is sent twice.
func (s *Sender) save(ctx context.Context, saved store.Bookmark) store.Bookmark {
	mark := s.bookmark()
	if reflect.DeepEqual(mark, saved) || s.store.CommitTo(ctx, s.identity, s.store.Bookmarks().Put(s.hook.Name, &mark)) != nil {
		return saved
	}
	return mark
}

func (s *Sender) take(ctx context.Context, entries []store.Recorded) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.backlog.caughtUp = s.backlog.caughtUp || len(entries) == 0
	for _, e := range entries {
		if e.Position.Store != s.identity {
			return // they are a successor's
		}
		s.backlog.read = e.Position.Number
		if _, wanted := s.hook.wants(e.Entry); !wanted {
			continue
		}
		name := streamOf(&e.Entry)
		switch queue, idle := s.backlog.add(name, waiting{e.Position.Number, e.Time}); {
		case idle:
			s.running.Go(func() { s.drain(ctx, name, queue) })
		case queue != nil && queue.fault != "" && e.Event == record.Raised && !e.Unverified:
			select { // the receiver may be back, and a raise should not sit out the pause
			case queue.hurry <- struct{}{}:
			default:
			}
		}
	}
}

// drain sends a stream's entries one by one, until it has none.
func (s *Sender) drain(ctx context.Context, name string, queue *stream) {
	for more := true; more; {
		outcome := s.deliver(ctx, name, queue)
		if outcome == failed {
			return
		}
		s.mu.Lock()
		if more = s.backlog.done(name); outcome == lost {
			s.backlog.mark.Lost++
		}
		s.mu.Unlock()
	}
}

// deliver tries a stream's first entry until it is sent or has left the record. It fails only when ctx ends.
func (s *Sender) deliver(ctx context.Context, name string, queue *stream) (outcome string) {
	s.mu.Lock()
	number := queue.waiting[0].number
	s.mu.Unlock()
	for slots, pause := s.firstTries, minPause; slots.Acquire(ctx, 1) == nil; pause = min(2*pause, maxPause) {
		outcome, err := s.try(ctx, number)
		slots.Release(1)
		if err != nil && ctx.Err() != nil {
			break
		}
		attempts.WithLabelValues(s.hook.Name, outcome).Inc()
		if err == nil {
			return outcome
		}
		s.mu.Lock()
		queue.fault = err.Error()
		s.mu.Unlock()
		s.warnings.Do(func() { slog.Warn("a webhook's event waits", "webhook", s.hook.Name, "subject", name, "error", err) })
		select {
		case <-ctx.Done():
		case <-queue.hurry:
			slots = s.firstTries
		case <-time.After(pause/2 + rand.N(pause/2)):
			slots = s.retries
		}
	}
	return failed
}

// try reads the entry anew each time, so that the record's retention bounds how long one can block its stream.
func (s *Sender) try(ctx context.Context, number uint64) (outcome string, err error) {
	e, err := s.store.RecordAt(ctx, store.RecordPosition{Store: s.identity, Number: number})
	switch {
	case err != nil:
		return failed, errStore
	case e == nil:
		return lost, nil
	case s.unusable != nil:
		return failed, s.unusable
	}
	wanted, _ := s.hook.wants(*e)
	if err := post(ctx, s.client, &s.hook, wanted); err != nil {
		return failed, err
	}
	return sent, nil
}
