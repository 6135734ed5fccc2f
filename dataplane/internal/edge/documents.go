package edge

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/xcap"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

const (
	documentsEvent = "xcap-diff"

	// Subscriptions are looked at in batches, off the loop, so that a change to a large group delays nothing else.
	lookupBatch, lookupPause = 100, 50 * time.Millisecond
	// So many may wait, in all and of one radio, before a SUBSCRIBE gets 503. Those that have ended count too.
	maxLookups, maxLookupsOfRadio = 100_000, 4 * maxAlike
	// maxKnown ends a subscription whose radio acknowledges nothing while groups come and go.
	maxKnown = 2 * xcap.MaxWatched
	// A subscription is told of changes no more often than documentsQuiet. A NOTIFY that is lost is sent again after
	// documentsRetry, or as soon as the radio is heard from.
	documentsQuiet, documentsRetry = time.Second, 30 * time.Second
)

// documentWatch is what an edge keeps of a subscription to documents. One that is made for an adopted radio is not
// current, and so finds whatever the last edge left untold.
type documentWatch struct {
	radio        *radio
	subscription *device.Subscription
	current      bool // nothing has changed since it was looked at
	busy         bool // it is being looked at, or its NOTIFY is unanswered, or it is keeping quiet
	whole        bool // a SUBSCRIBE awaits the whole state
	last         bool // and has ended the subscription
	retry        *loop.Timer
}

// lookups are the watches that wait to be looked at.
type lookups struct {
	queue   []*documentWatch
	ofRadio map[*radio]int // how many are in the queue
	running bool
	used    bool // some radio has subscribed
}

// documentsPackage tells of changes to XCAP documents, in RFC 5875's mode no-patching.
func (e *Edge) documentsPackage() eventPackage {
	return eventPackage{judge: e.judgeDocuments, answer: func(r *radio, s *device.Subscription, last bool) {
		w := e.watchOf(r, s)
		w.current, w.whole, w.last = false, true, last
		e.lookUp(w)
	}}
}

func (e *Edge) judgeDocuments(req *request, s *device.Subscription) *refusal {
	if len(e.lookups.queue) >= maxLookups || e.lookups.ofRadio[req.radio] >= maxLookupsOfRadio {
		return tryAgain(sip.StatusServiceUnavailable, "too many subscriptions to documents are waiting")
	}
	list := req.parts.Find(body.TypeResourceLists)
	if list == nil && s.Documents != nil { // a refresh need not repeat it
		return nil
	}
	paths, err := documentPaths(list)
	if err != nil {
		return malformed(err)
	}
	if s.Documents == nil || !slices.Equal(paths, s.Documents.Paths) {
		s.Documents = &device.Documents{Paths: paths}
	}
	return nil
}

// documentPaths leaves out what is not served, such as the keys that clients ask for along with their groups.
func documentPaths(list []byte) ([]string, error) {
	if list == nil {
		return nil, errors.New("there is no resource-lists body to name the documents")
	}
	paths, err := body.ParseResourceList(list)
	if err != nil {
		return nil, err
	}
	cause := errors.New("the list is empty")
	paths = slices.DeleteFunc(paths, func(path string) bool {
		_, _, cause = document.Parse(path)
		return cause != nil
	})
	switch {
	case len(paths) == 0:
		return nil, fmt.Errorf("resource-lists names no document: %w", cause)
	case len(paths) > xcap.MaxWatched || len(strings.Join(paths, "")) > xcap.MaxPathBytes:
		return nil, limit.Errorf("a subscription has at most %d documents, with %d bytes of paths", xcap.MaxWatched, xcap.MaxPathBytes)
	}
	return paths, nil
}

// DocumentsChanged has these users' subscriptions to documents looked at again, or everybody's.
func (e *Edge) DocumentsChanged(users []directory.Key, everybody bool) {
	e.loop.Post(func() {
		if !e.lookups.used {
			return
		}
		concerned := radios{}
		if e.addRadiosOf(concerned, users...); everybody {
			for _, r := range e.radios {
				concerned[r] = struct{}{}
			}
		}
		for r := range concerned {
			for _, w := range r.watches {
				w.current = false
			}
			e.reconcileDocuments(r)
		}
	})
}

func (e *Edge) reconcileDocuments(r *radio) {
	maps.DeleteFunc(r.watches, func(s *device.Subscription, _ *documentWatch) bool { return !slices.Contains(r.Subscriptions, s) })
	for _, s := range r.Subscriptions {
		if s.Documents != nil {
			e.lookUp(e.watchOf(r, s))
		}
	}
}

func (e *Edge) watchOf(r *radio, s *device.Subscription) *documentWatch {
	if r.watches == nil {
		r.watches, e.lookups.used = map[*device.Subscription]*documentWatch{}, true
	}
	if r.watches[s] == nil {
		r.watches[s] = &documentWatch{radio: r, subscription: s}
	}
	return r.watches[s]
}

func (w *documentWatch) wanted() bool {
	return !w.radio.gone && (w.last && w.whole || slices.Contains(w.radio.Subscriptions, w.subscription))
}

// lookUp queues a watch that is not current.
func (e *Edge) lookUp(w *documentWatch) {
	if w.current || w.busy || !w.wanted() {
		return
	}
	w.busy, e.lookups.queue = true, append(e.lookups.queue, w)
	if !e.lookups.running {
		e.lookups.running, e.lookups.ofRadio = true, map[*radio]int{}
		e.loop.Post(e.lookUpBatch)
	}
	e.lookups.ofRadio[w.radio]++
}

// lookup is a watch's question to the library, and the answer.
type lookup struct {
	watch     *documentWatch
	documents *device.Documents
	user      directory.Key
	paths     []string
	known     []string
	root      string
	etags     map[string]string
}

func (e *Edge) lookUpBatch() {
	batch := make([]lookup, min(lookupBatch, len(e.lookups.queue)))
	if e.lookups.running = len(batch) > 0; !e.lookups.running {
		e.lookups.queue = nil
		return
	}
	for i, w := range e.lookups.queue[:len(batch)] {
		w.current = true
		if e.lookups.ofRadio[w.radio]--; e.lookups.ofRadio[w.radio] == 0 {
			delete(e.lookups.ofRadio, w.radio)
		}
		d := w.subscription.Documents
		batch[i] = lookup{watch: w, documents: d, user: w.radio.User, paths: d.Paths, known: d.Known()}
	}
	e.lookups.queue = e.lookups.queue[len(batch):]
	go func() {
		for i, l := range batch {
			batch[i].root, batch[i].etags = e.config.Documents.ETags(l.user, l.paths, l.known)
		}
		e.loop.Post(func() {
			e.loop.After(lookupPause, e.lookUpBatch)
			for _, l := range batch {
				e.tellDocuments(l)
			}
		})
	}()
}

// tellDocuments sends a subscription one NOTIFY at a time (RFC 5875 4.7).
func (e *Edge) tellDocuments(l lookup) {
	w, r, s, whole := l.watch, l.watch.radio, l.watch.subscription, l.watch.whole
	next := func() {
		w.busy = false
		e.lookUp(w)
	}
	changes := l.documents.Changes(l.etags, whole)
	if !w.wanted() || s.Documents != l.documents || len(changes) == 0 && !whole {
		next()
		return
	}
	if len(l.known) > maxKnown && !w.last {
		e.terminate(r, s, "deactivated") // which asks for a new one
		return
	}
	if len(changes) > xcap.MaxWatched {
		changes, w.current = changes[:xcap.MaxWatched], false
	}
	state := e.activeState(s)
	if w.whole = false; w.last {
		state = "terminated;reason=timeout"
	}
	l.documents.Sent(changes)
	e.notifyThen(r, s, state, body.Parts{body.Diff{Root: l.root, Documents: changes}.Part()}, func(arrived bool) {
		if !arrived {
			w.whole = w.whole || whole && !w.last
			e.retryDocuments(w)
			return
		}
		l.documents.Arrived(changes)
		if e.save(r); whole {
			next()
		} else {
			e.loop.After(documentsQuiet, next)
		}
	})
}

func (e *Edge) retryDocuments(w *documentWatch) {
	w.current, w.busy = false, false
	w.retry.Stop() // or each failure would start a round of its own
	w.retry = e.loop.After(documentsRetry, func() { e.lookUp(w) })
}
