package controllers

import (
	"context"
	"reflect"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// expiryEvery is how often regroups are looked at for their expiry.
const expiryEvery = 250 * time.Millisecond

// regroups is the operator's view of them. It is worked out as the pods work out theirs, and only for status.
// Its lock comes before that of the emergencies.
type regroups struct {
	mu     sync.Mutex
	view   *regroup.View
	pieces store.RegroupPieces
	// compiled says that the view has the directory, and carried that the ledger has the view.
	compiled, carried bool

	served    map[directory.Key]*directory.Group
	standings map[directory.Key]regroup.Standing
	naming    tally[directory.Key] // for each user, the regroups that name them
}

func newRegroups() *regroups {
	return &regroups{view: regroup.NewView(), served: map[directory.Key]*directory.Group{}, naming: tally[directory.Key]{}}
}

func (g *regroups) known() bool { return g.compiled && g.pieces != nil && g.carried }

func (r *reporter) moment() regroup.Moment {
	return regroup.Moment{Now: time.Now(), Holds: func(key directory.Key) (holds bool) {
		r.emergencies.view(func(l *emergency.Ledger) { holds = l.Holds(key) })
		return holds
	}}
}

// updateRegroups runs change, which gives any new entries of the directory, and has the status checked that it bears on.
func (r *reporter) updateRegroups(change func(*regroups) map[string]*directory.Entry) {
	g := r.regroups
	g.mu.Lock()
	wasKnown := g.known()
	changes := g.view.Update(change(g), false, r.moment())
	affected := g.take(changes)
	if !g.carried {
		changes = map[string]*directory.Entry{}
		for key, group := range g.served {
			changes[directory.GroupEntry(key)] = &directory.Entry{Group: group}
		}
	}
	g.carried = r.emergencies.view(func(l *emergency.Ledger) { l.Configure(changes) })
	nowKnown := g.known() && !wasKnown
	g.mu.Unlock()

	if nowKnown {
		r.reviewAll()
	}
	for ref := range affected {
		r.review(ref)
	}
}

// take notes the regroups among the changes, and gives the resources whose status may have changed.
func (g *regroups) take(changes map[string]*directory.Entry) sets.Set[compile.Ref] {
	affected := sets.New[compile.Ref]()
	count := func(group *directory.Group, n int) {
		affected.Insert(groupRef(group.Key))
		for _, constituent := range group.Constituents {
			affected.Insert(groupRef(constituent))
		}
		for user := range group.Regroup.Named {
			g.naming.add(user, group.Key, n)
			affected.Insert(userRef(user))
		}
	}
	for name, entry := range changes {
		key, _ := directory.GroupOf(name)
		if old := g.served[key]; old != nil {
			delete(g.served, key)
			count(old, -1)
		}
		if entry != nil && entry.Group.IsRegroup() {
			g.served[key] = entry.Group
			count(entry.Group, +1)
		}
	}
	before := g.standings
	g.standings = g.view.Standings()
	for key, standing := range g.standings {
		if !reflect.DeepEqual(before[key], standing) {
			affected.Insert(groupRef(key))
		}
	}
	return affected
}

func (r *reporter) directoryCompiled(entries map[string]*directory.Entry) {
	r.updateRegroups(func(g *regroups) map[string]*directory.Entry {
		g.compiled = true
		return entries
	})
}

// followRegroups keeps the view current until ctx ends. It gives a store that was wiped or restored what it lacks, as
// the pods do, for they may all have been restarted.
func (r *reporter) followRegroups(ctx context.Context, s *store.Store) {
	var expiring sync.WaitGroup
	defer expiring.Wait()
	expiring.Go(func() {
		for wait.For(ctx, expiryEvery) {
			r.regroups.mu.Lock()
			due := r.regroups.view.Due(r.moment())
			r.regroups.mu.Unlock()
			if due {
				r.refreshRegroups()
			}
		}
	})
	s.Regroups.Follow(ctx, func(u store.Update[regroup.Delta]) {
		var lacking []store.Op
		r.updateRegroups(func(g *regroups) map[string]*directory.Entry {
			if g.view.Book().Merge(g.pieces.Take(u).Snapshot()); u.Full {
				lacking = s.RegroupWrites(g.pieces, g.view.Book())
			}
			return nil
		})
		for len(lacking) > 0 {
			if _, err := s.Commit(ctx, lacking...); err == nil || !wait.For(ctx, probeEvery) {
				return
			}
		}
	})
}

func (r *reporter) refreshRegroups() {
	r.updateRegroups(func(*regroups) map[string]*directory.Entry { return nil })
}

// carryEmergencies has the status of the regroups checked whose constituents a change to the ledger may be in.
func (r *reporter) carryEmergencies(d emergency.Delta, full bool) {
	if full {
		r.refreshRegroups()
	}
	touched := sets.New[directory.Key]()
	for _, record := range d.Records {
		touched.Insert(record.Group)
	}
	var refs []compile.Ref
	r.regroups.mu.Lock()
	for key := range r.regroups.standings {
		if group := r.regroups.served[key]; group != nil && (len(d.Ended)+len(d.Cancellations) > 0 || touched.HasAny(group.Constituents...)) {
			refs = append(refs, groupRef(key))
		}
	}
	r.regroups.mu.Unlock()
	for _, ref := range refs {
		r.review(ref)
	}
}
