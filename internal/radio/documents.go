package radio

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

// The kinds of event about documents.
const (
	Documents    Kind = "documents" // a NOTIFY: Diff
	GroupChanged Kind = "group"     // Group; Text is one of the next three, and then its name if that is known
)

// What can happen to one of the user's groups.
const (
	GroupAdded   = "added"
	GroupEdited  = "changed"
	GroupRemoved = "removed"
)

const (
	maxWatched = 4096 // documents; further ones are ignored
	// namePatience is how long the news of a group waits for the profile that has its name.
	namePatience = 5 * time.Second
)

// documentWatch is what a subscription to documents has reported. The radio's lock guards it.
type documentWatch struct {
	etags map[document.Name]string // nil until the first NOTIFY
	news  chan struct{}
}

// WatchDocuments asks to be told when documents change, and waits for the first report. With no names they are the
// user's profile and all their groups. If the server ends the subscription, the radio makes it again once it has next
// registered, and reports what has changed meanwhile.
func (r *Radio) WatchDocuments(ctx context.Context, names ...document.Name) error {
	if len(names) == 0 {
		names = []document.Name{r.ProfileName(), document.Groups}
	}
	var paths []string
	for _, name := range names {
		paths = append(paths, name.Path())
	}
	return r.subscribeToDocuments(ctx, &documentWatch{news: make(chan struct{}, 1)}, paths)
}

func (r *Radio) subscribeToDocuments(ctx context.Context, state *documentWatch, paths []string) error {
	whole := true // a subscription's first report
	w := &watch{dialog: r.toService(), contentType: body.TypeXCAPDiff, read: func(data []byte) (Event, error) {
		diff, err := body.ParseDiff(data)
		if err == nil {
			r.takeDiff(state, diff, whole)
			whole = false
		}
		return Event{Kind: Documents, Diff: diff}, err
	}}
	w.ended = func() { go r.resubscribeToDocuments(r.log.mark(), state, paths) }
	if _, err := r.subscribe(ctx, w, "xcap-diff", "", Is(Documents), body.ResourceList(paths...)); err != nil {
		return fmt.Errorf("subscribing to documents: %w", err)
	}
	return nil
}

// resubscribeToDocuments tries after each registration since the mark, until the server accepts.
func (r *Radio) resubscribeToDocuments(mark int, state *documentWatch, paths []string) {
	for {
		if _, err := r.log.wait(r.life, mark, Is(Registered)); err != nil {
			return
		}
		mark = r.log.mark()
		if r.subscribeToDocuments(r.life, state, paths) == nil {
			return
		}
	}
}

// FindXCAP learns from the server where to Fetch from, by watching the service configuration.
func (r *Radio) FindXCAP(ctx context.Context) error {
	return r.WatchDocuments(ctx, document.Name{Kind: document.Service})
}

// ProfileName names the user's profile.
func (r *Radio) ProfileName() document.Name {
	return document.Name{Kind: document.Profile, ID: r.cfg.ID}
}

func (r *Radio) takeDiff(w *documentWatch, diff body.Diff, whole bool) {
	etags := map[document.Name]string{} // a new one, since reportGroups holds the last
	if !whole {
		maps.Copy(etags, w.etags)
	}
	for _, change := range diff.Documents {
		if _, name, err := document.Parse(change.Path); err == nil {
			if delete(etags, name); change.New != "" && len(etags) < maxWatched {
				etags[name] = change.New
			}
		}
	}
	if w.etags == nil {
		go r.reportGroups(r.life, w, etags)
	}
	w.etags, r.xcapRoot = etags, diff.Root
	select {
	case w.news <- struct{}{}:
	default:
	}
}

// reportGroups makes an event of each change to a group since the first report.
func (r *Radio) reportGroups(ctx context.Context, w *documentWatch, reported map[document.Name]string) {
	var names map[string]string // by group ID
	var namesFrom string        // the entity tag of the profile that they are from
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.news:
		}
		r.mu.Lock()
		etags := w.etags
		r.mu.Unlock()
		formerly := names
		if profile := etags[r.ProfileName()]; profile != namesFrom {
			if fetched, err := r.groupNames(ctx); err == nil { // the news is worth having without them
				names, namesFrom = fetched, profile
			}
		}
		for _, id := range changedGroups(reported, etags) {
			group := document.Name{Kind: document.Group, ID: id}
			what, name := GroupEdited, names[id]
			if reported[group] == "" {
				what = GroupAdded
			} else if etags[group] == "" {
				what, name = GroupRemoved, formerly[id]
			}
			if name != "" {
				what += " " + strconv.Quote(name)
			}
			r.log.add(Event{Kind: GroupChanged, Info: body.Info{CallingGroupID: id}, Text: what})
		}
		reported = etags
	}
}

func changedGroups(before, after map[document.Name]string) (ids []string) {
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after)) {
		if name.Kind == document.Group && before[name] != after[name] {
			ids = append(ids, name.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (r *Radio) groupNames(ctx context.Context) (map[string]string, error) {
	ctx, cancel := context.WithTimeout(ctx, namePatience)
	defer cancel()
	groups, err := r.ProfileGroups(ctx)
	names := map[string]string{}
	for _, g := range groups {
		names[g.ID] = g.DisplayName
	}
	return names, err
}

// GroupWas matches the news that a group was added, changed or removed.
func GroupWas(what string) Match {
	return Is(GroupChanged).And(func(e Event) bool { return strings.HasPrefix(e.Text, what) })
}
