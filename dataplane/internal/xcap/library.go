// Package xcap provisions radios: it makes the documents of TS 24.481 and TS 24.484 from the directory, and serves
// them read-only over HTTP (RFC 4825).
//
// It has its own index of the directory's values, so neither a request nor a rendering costs the edge's loop anything.
package xcap

import (
	"cmp"
	"context"
	"maps"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

// Config joins a library to the rest of its pod.
type Config struct {
	Self pod.ID
	// Root is the URL of this pod's own server, with a final slash, or empty if it has none.
	Root string
	// Logins guards digest logins.
	Logins *login.Guard
	// Authorise gives the user of an access token, or none and the reason. Intended is who its sender says that they are.
	Authorise func(ctx context.Context, token body.Token, intended string) (directory.Key, idms.Result)
	// Changed names the users whose documents may have changed. It must not block.
	Changed func(users []directory.Key, everybody bool)
	Metrics prometheus.Registerer
}

// Library is a pod's documents. Its methods may be called from any goroutine.
type Library struct {
	config Config
	wake   chan struct{}

	// Changes wait here for whoever next uses the shelf, so that Configure never waits for a rendering.
	pendingMu sync.Mutex
	pending   map[string]*directory.Entry
	full      bool

	// mu also keeps rendering to one processor, and makes those who want the same document wait for one rendering.
	mu    sync.Mutex
	shelf *shelf

	requests *prometheus.CounterVec
}

// New returns a library that is empty until Configure.
func New(c Config) *Library {
	metrics := promauto.With(c.Metrics)
	renderings := metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "mcptt_xcap_renderings_total", Help: "XCAP documents that this pod rendered.",
	}, []string{"auid"})
	return &Library{
		config: c, wake: make(chan struct{}, 1), pending: map[string]*directory.Entry{},
		shelf: newShelf(func(kind document.Kind) { renderings.WithLabelValues(string(kind)).Inc() }),
		requests: metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "mcptt_xcap_requests_total", Help: "XCAP requests that this pod answered.",
		}, []string{"code"}),
	}
}

// Configure takes changes to the directory, by entry name; with full they are all of it. It does not block, yet all
// that is asked of the library afterwards sees them.
func (l *Library) Configure(entries map[string]*directory.Entry, full bool) {
	l.pendingMu.Lock()
	defer l.pendingMu.Unlock()
	if full {
		l.pending, l.full = map[string]*directory.Entry{}, true
	}
	maps.Copy(l.pending, entries)
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// use calls f with the shelf, which is up to date.
func (l *Library) use(f func(*shelf)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.pendingMu.Lock()
	entries, full := l.pending, l.full
	l.pending, l.full = map[string]*directory.Entry{}, false
	l.pendingMu.Unlock()
	if full {
		l.shelf = newShelf(l.shelf.renderings)
	}
	for name, entry := range entries {
		l.shelf.set(name, entry)
	}
	f(l.shelf)
}

// Run reports changes until ctx ends.
func (l *Library) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
			l.use(func(s *shelf) { l.config.Changed(s.takeNews()) })
		}
	}
}

// ETags gives the XCAP root, and the entity tags of the documents that a user finds at some paths. Known are the
// paths that their radio has been told of, in order. It may have to render, and so is not for the edge's loop.
func (l *Library) ETags(user directory.Key, paths, known []string) (root string, etags map[string]string) {
	l.use(func(s *shelf) {
		root = cmp.Or(s.directory.System().Provisioning.XCAPRoot, l.config.Root)
		etags = s.etags(user, paths, known, root)
	})
	return root, etags
}
