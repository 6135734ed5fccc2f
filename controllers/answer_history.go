package controllers

import (
	"context"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/query"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

const (
	// maxBrowsers is how many pages are read at once. The lane's other workers stay free for positions.
	maxBrowsers = 2
	// pageBytes of entries, and one more, fit in status even if their text does not compress.
	pageBytes = 640 << 10
	// scanBytes is how much of the record is searched for one page, which may thus be empty.
	scanBytes = 8 << 20
)

func (a *answerer) history(ctx context.Context, q *v1alpha1.MCPTTQuery) (sealed string, err error) {
	if !a.browsers.TryAcquire(1) {
		return "", errBusy
	}
	defer a.browsers.Release(1)
	var page query.Page
	if page.RetainedSince, err = a.store.RecordKeptSince(ctx, time.Now()); err != nil {
		return "", storeError{err}
	}
	filter, terms := a.filter(q), q.Spec.History
	var scanned, taken int64
	page.Continue, err = a.store.BrowseRecord(ctx, timeOf(terms.Since), timeOf(terms.Until), terms.Continue, func(e *record.Entry, size int64) bool {
		if scanned >= scanBytes || taken >= pageBytes {
			return false
		}
		scanned += size
		if shown, chosen := filter.Apply(*e); chosen {
			page.Entries, taken = append(page.Entries, shown), taken+size
		}
		return true
	})
	if err != nil {
		return "", storeError{err}
	}
	return query.Seal(q.Spec.PublicKey, page)
}

func (a *answerer) filter(q *v1alpha1.MCPTTQuery) query.Filter {
	key := func(reference v1alpha1.Reference) directory.Key {
		if reference == "" || strings.Contains(string(reference), "/") {
			return directory.Key(reference)
		}
		return directory.KeyOf(q.Namespace, string(reference))
	}
	terms := q.Spec.History
	f := query.Filter{Namespaces: []string{q.Namespace}, Group: key(terms.Group), User: key(terms.User), Events: asStrings[record.Event](terms.Events)}
	if user, ok := a.resources.get(userRef(f.User)).(*v1alpha1.MCPTTUser); ok {
		f.UserID = user.Status.MCPTTID
	}
	return f
}

func asStrings[To, From ~string](from []From) (to []To) {
	for _, text := range from {
		to = append(to, To(text))
	}
	return to
}

func timeOf(t *metav1.MicroTime) time.Time {
	if t == nil {
		return time.Time{}
	}
	return t.Time
}
