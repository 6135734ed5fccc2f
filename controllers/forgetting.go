package controllers

import (
	"context"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// forgetAfter keeps the last cancellation of a group that is only made anew, or whose resource is late after a restore.
const forgetAfter = 5 * time.Minute

// absences has since when each group has been gone.
type absences map[directory.Key]time.Time

// note takes all that are gone now, and gives those that have been for long enough.
func (a *absences) note(gone []directory.Key, now time.Time) (long []directory.Key) {
	next := absences{}
	for _, group := range gone {
		since, known := (*a)[group]
		if !known {
			since = now
		}
		if next[group] = since; now.Sub(since) >= forgetAfter {
			long = append(long, group)
		}
	}
	*a = next
	return long
}

// forgetGroups keeps the last cancellations of groups that are gone from piling up, in the store and in every ledger.
func (a *archivist) forgetGroups(ctx context.Context) error {
	a.mu.Lock()
	settled := slices.DeleteFunc(a.ledger.Cancelled(), func(group directory.Key) bool { return len(a.ledger.Group(group)) > 0 })
	a.mu.Unlock()
	long := a.missing.note(slices.DeleteFunc(settled, a.reporter.mayExist), time.Now())
	if len(long) == 0 {
		return nil
	}
	return a.store.ForgetCancellations(ctx, long)
}

// mayExist is false for a group that is known to be gone, and for the private one of two users of whom one is.
func (r *reporter) mayExist(group directory.Key) bool {
	has := func(kind compile.Kind, key directory.Key) bool {
		return key.Foreign() || r.resources.get(compile.Ref{Kind: kind, Key: key}) != nil
	}
	if from, to, private := emergency.Parties(group); private {
		return has(compile.User, from) && has(compile.User, to)
	}
	if has(compile.Group, group) {
		return true
	}
	r.regroups.mu.Lock()
	defer r.regroups.mu.Unlock()
	return !r.regroups.known() || r.regroups.served[group] != nil
}
