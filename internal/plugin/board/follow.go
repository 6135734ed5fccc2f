package board

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// gatherFor lets a raise reach both its group's and its user's status before the board shows it.
	gatherFor = 50 * time.Millisecond
	// checkEvery is the time between looks at the pulse, and checkTime how long the API server may take over one.
	// A watch that has gone deaf says nothing, so this is also how its loss is noticed.
	checkEvery, checkTime = time.Second, 5 * time.Second
	// retryAfter is the pause before everything is read again.
	retryAfter = time.Second
	// locateEvery is how often withheld positions are asked for again.
	locateEvery = 5 * time.Second
	// askAgainAfter is how long a refusal is believed. Rights get granted, and an API server that has just started
	// refuses everything until it has read the roles.
	askAgainAfter = 30 * time.Second
)

// errWatchOver is no fault: an API server ends every watch after a while.
var errWatchOver = errors.New("a watch has ended")

// live is a snapshot that watches keep up to date.
type live struct {
	*Source
	mu      sync.Mutex
	snap    *snapshot
	heard   time.Time // when the API server last answered
	changed chan struct{}
}

// Follow shows the board at once, after each change, and about once a second besides, until ctx ends or show fails.
// If the first reading fails so does Follow. Later it shows the last board with a warning, and goes on trying.
func (s *Source) Follow(ctx context.Context, show func(*Board) error) error {
	snap, err := s.snapshot(ctx)
	if err != nil {
		return err
	}
	l := &live{Source: s, snap: snap, heard: s.Now(), changed: make(chan struct{}, 1)}
	ctx, cancel := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	defer cancel()
	tasks.Go(func() { l.keep(ctx) })
	tasks.Go(func() { l.keepPositions(ctx) })
	for {
		if err := show(l.board()); err != nil {
			return err
		}
		select {
		case <-l.changed:
		case <-time.After(time.Second):
		case <-ctx.Done():
		}
		if !wait.For(ctx, gatherFor) {
			return nil
		}
	}
}

func (l *live) board() *Board {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.snap.build(l.Now())
}

func (l *live) change(f func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f()
	select {
	case l.changed <- struct{}{}:
	default:
	}
}

// keep reads everything anew after any failure, so that no part of the board is older than the rest.
func (l *live) keep(ctx context.Context) {
	for snap := l.snap; ; {
		started, err := time.Now(), l.watchAll(ctx, snap.feeds)
		for ; err != nil; snap, err = l.readAgain(ctx) {
			pause := retryAfter
			if errors.Is(err, errWatchOver) {
				pause -= time.Since(started)
			} else if ctx.Err() == nil {
				l.lose(err)
			}
			if wait.For(ctx, max(pause, 0)); ctx.Err() != nil {
				return
			}
		}
		l.change(func() { snap.positions, l.snap, l.heard = l.snap.positions, snap, l.Now() })
	}
}

// readAgain warns if it is slow, as when an API server takes connections before it can answer.
func (l *live) readAgain(ctx context.Context) (*snapshot, error) {
	defer time.AfterFunc(checkTime, func() { l.lose(context.DeadlineExceeded) }).Stop()
	return l.snapshot(ctx)
}

func (l *live) lose(err error) {
	l.change(func() {
		l.snap.health.system.Operator = ""
		l.snap.health.warnings = []Warning{{APIUnreachable, unreachable(err).Error(), &metav1.Time{Time: l.heard}}}
	})
}

// watchAll always ends with an error.
func (l *live) watchAll(ctx context.Context, feeds []*feed) error {
	tasks, ctx := errgroup.WithContext(ctx)
	for _, f := range feeds {
		if f.objects != nil {
			tasks.Go(func() error { return l.watch(ctx, f) })
		} else if f.forbidden {
			tasks.Go(func() error { return l.awaitRight(ctx, *f) })
		}
	}
	tasks.Go(func() error {
		for wait.For(ctx, checkEvery) {
			check, cancel := context.WithTimeout(ctx, checkTime)
			h, err := l.readHealth(check)
			if cancel(); err != nil || ctx.Err() != nil {
				return errors.Join(err, ctx.Err())
			}
			l.change(func() { l.snap.health, l.heard = h, l.Now() })
		}
		return ctx.Err()
	})
	return tasks.Wait()
}

// awaitRight has everything read again once its copy of a feed can be listed.
func (l *live) awaitRight(ctx context.Context, f feed) error {
	for wait.For(ctx, l.askAgain) {
		if f.list(ctx, l.api) == nil && f.objects != nil {
			return errWatchOver
		}
	}
	return ctx.Err()
}

func (l *live) watch(ctx context.Context, f *feed) error {
	options := f.options
	options.Raw = &metav1.ListOptions{ResourceVersion: f.version}
	changes, err := l.api.Watch(ctx, f.newList(), &options)
	if apierrors.IsForbidden(err) && !f.required { // what cannot be kept true is not shown
		l.change(func() { f.objects, f.forbidden = nil, true })
		return nil
	} else if err != nil {
		return err
	}
	defer changes.Stop()
	for change := range changes.ResultChan() {
		object, _ := change.Object.(client.Object)
		switch change.Type {
		case watch.Added, watch.Modified:
			l.change(func() { f.put(object) })
		case watch.Deleted:
			l.change(func() { delete(f.objects, nameOf(object)) })
		case watch.Error: // reading again tells whether the API server is there
			return errWatchOver
		}
	}
	return errWatchOver
}

// keepPositions asks at once about a new alert, but only seldom where it was forbidden.
func (l *live) keepPositions(ctx context.Context) {
	var asked map[string][]string
	refusedUntil := map[string]time.Time{}
	var due time.Time
	for going := true; going; going = wait.For(ctx, checkEvery/2) {
		ids := withheld(l.board())
		maps.DeleteFunc(ids, func(namespace string, _ []string) bool { return time.Now().Before(refusedUntil[namespace]) })
		if maps.EqualFunc(ids, asked, slices.Equal) && time.Now().Before(due) {
			continue
		}
		found := l.locate(ctx, ids)
		asked, due = ids, time.Now().Add(locateEvery)
		for _, namespace := range found.forbidden {
			refusedUntil[namespace] = time.Now().Add(l.askAgain)
		}
		l.change(func() { l.snap.positions = found.orElse(l.snap.positions, l.snap.build(l.Now())) })
	}
}
