package idms

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// minPause is the least time between two readings, whatever tokens come.
	minPause = time.Second
	// retryEvery is the longest pause during an outage.
	retryEvery = 5 * time.Second
	// maxWaiting bounds the requests that wait for a reading.
	maxWaiting = 1024
	maxFault   = 512
)

// View is what is known of the provider at one time. It is never changed.
type View struct {
	Settings *directory.OIDC
	// Published is the last that was read, here or by the operator. It is nil if nobody has.
	Published *directory.Published
	// Tried says that a reading has ended, and Fault why the latest failed.
	Tried bool
	Fault string
	// Recovered is when the latest outage ended.
	Recovered time.Time

	keys []publicKey
}

// Excuses reports whether radios may have had no way to a new token: the provider is out, or has only just come back.
func (v *View) Excuses(now time.Time) bool {
	return !v.Tried || v.Fault != "" || v.Settings.RecoveryTime > 0 && now.Before(v.Recovered.Add(v.Settings.RecoveryTime))
}

// Watcher keeps a View current. Its methods may be called from any goroutine, and none but Run blocks.
type Watcher struct {
	now     func() time.Time
	changed func(*View)
	wake    chan struct{}
	view    atomic.Pointer[View]

	mu      sync.Mutex
	waiting []func()
	// offered is the operator's reading, while it is not known whether that or our own is the later.
	offered *directory.Published
}

// NewWatcher returns one that has no provider. Changed is told when a reading has changed the view.
func NewWatcher(now func() time.Time, changed func(*View)) *Watcher {
	return &Watcher{now: now, changed: changed, wake: make(chan struct{}, 1)}
}

// View is nil if there is no provider.
func (w *Watcher) View() *View { return w.view.Load() }

// Configure names the provider, or with nil none.
func (w *Watcher) Configure(settings *directory.OIDC) {
	w.mu.Lock()
	defer w.mu.Unlock()
	old := w.View()
	if settings == nil {
		w.view.Store(nil)
		return
	}
	next := View{Settings: &directory.OIDC{}}
	if old != nil && old.Settings.Issuer == settings.Issuer {
		next = *old
	} else {
		w.offered = nil
	}
	before := next.Settings
	if next.Settings = settings; settings.Recovered.After(next.Recovered) {
		next.Recovered = settings.Recovered
	}
	news := settings.Published != nil && !settings.Published.Equal(before.Published) && !settings.Published.Equal(next.Published)
	switch {
	case news && next.Tried && next.Fault == "":
		w.offered = settings.Published
	case news:
		next.publish(settings.Published)
	}
	w.view.Store(&next)
	if news || before.Issuer != settings.Issuer || before.CA != settings.CA || before.RefreshEvery != settings.RefreshEvery {
		w.poke()
	}
}

func (v *View) publish(p *directory.Published) {
	if !p.Equal(v.Published) {
		v.Published, v.keys = p, publicKeys(p)
	}
}

// Refresh has the provider read again, and calls done once a reading that began later has ended, well or not. All who
// ask meanwhile share that one. It reports false, and will not call done, if too many wait.
func (w *Watcher) Refresh(done func()) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.waiting) >= maxWaiting {
		return false
	}
	w.waiting = append(w.waiting, done)
	w.poke()
	return true
}

func (w *Watcher) poke() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// Run reads the provider until ctx ends.
func (w *Watcher) Run(ctx context.Context) {
	for {
		var due <-chan time.Time
		if v := w.View(); v != nil && v.Fault != "" {
			due = time.After(min(v.Settings.RefreshEvery, retryEvery) - minPause)
		} else if v != nil {
			due = time.After(v.Settings.RefreshEvery - minPause)
		}
		select {
		case <-ctx.Done():
			return
		case <-due:
		case <-w.wake:
		}
		w.read(ctx)
		wait.For(ctx, minPause)
	}
}

func (w *Watcher) read(ctx context.Context) {
	w.mu.Lock()
	waiting, v := w.waiting, w.View()
	w.waiting = nil
	select {
	case <-w.wake: // this reading serves whoever has asked so far
	default:
	}
	w.mu.Unlock()
	if v != nil {
		if published, err := fetch(ctx, v.Settings); ctx.Err() == nil {
			w.report(w.take(v.Settings.Issuer, published, err))
		}
	}
	for _, done := range waiting {
		done()
	}
}

// take gives the views before and after a reading, or none if that was of a provider that no longer counts.
func (w *Watcher) take(issuer string, published *directory.Published, err error) (before, after *View) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if before = w.View(); before == nil || before.Settings.Issuer != issuer {
		return nil, nil
	}
	next := *before
	next.Tried, next.Fault = true, ""
	switch {
	case err != nil:
		text := err.Error()
		next.Fault, published = strings.ToValidUTF8(text[:min(len(text), maxFault)], ""), w.offered
	case before.Fault != "", !before.Tried && before.Settings.Down:
		next.Recovered = w.now().UTC()
	}
	if w.offered = nil; published != nil {
		next.publish(published)
	}
	w.view.Store(&next)
	return before, &next
}

func (w *Watcher) report(before, after *View) {
	if after == nil || before.Tried && before.Fault == after.Fault && before.Published == after.Published {
		return
	}
	if log := slog.With("part", "oidc", "issuer", after.Settings.Issuer); after.Fault != "" {
		log.Warn("cannot read the provider's keys; the last ones stay in use", "error", after.Fault)
	} else {
		log.Info("read the provider's keys", "keys", len(after.keys))
	}
	w.changed(after)
}
