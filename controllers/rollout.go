package controllers

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// maxNamed is how many problems a condition's message spells out.
const maxNamed = 20

// rollout follows each compiled resource until every dataplane has applied it.
//
// A resource waits for the whole directory as its pass left it, not just for its own entry. So a group that is Ready
// has its members, a user has their groups, and a policy has the groups that use it.
type rollout struct {
	// report is told of an outcome at once if it is settled, and otherwise both now and when it is.
	report func(ref compile.Ref, settled bool)

	mu        sync.Mutex
	outcomes  map[compile.Ref]*compile.Outcome
	served    map[compile.Kind]int32 // counts those with an entry
	unwritten sets.Set[compile.Ref]
	awaited   map[compile.Ref]int64     // the revision that the pods have to reach
	lowest    int64                     // no revision in awaited is lower
	since     map[compile.Ref]time.Time // when each began to be unwritten or awaited
	pods      []store.Pod
	store     string // the identity of the store that the revisions are of
}

func newRollout(report func(compile.Ref, bool)) *rollout {
	return &rollout{
		report: report, outcomes: map[compile.Ref]*compile.Outcome{}, served: map[compile.Kind]int32{},
		unwritten: sets.New[compile.Ref](), awaited: map[compile.Ref]int64{}, since: map[compile.Ref]time.Time{},
	}
}

func (r *rollout) compiled(outcomes map[compile.Ref]*compile.Outcome) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	for ref, outcome := range outcomes {
		r.served[ref.Kind] += entries(outcome) - entries(r.outcomes[ref])
		delete(r.awaited, ref)
		r.unwritten.Delete(ref)
		if r.outcomes[ref] = outcome; outcome == nil {
			delete(r.outcomes, ref)
		} else if outcome.Blocker == nil {
			r.unwritten.Insert(ref)
		}
		if !r.unwritten.Has(ref) {
			delete(r.since, ref)
		} else if r.since[ref].IsZero() {
			r.since[ref] = now
		}
		r.report(ref, !r.unwritten.Has(ref))
	}
}

func entries(o *compile.Outcome) int32 {
	if o == nil || o.Blocker != nil && o.Blocker.Stalled {
		return 0
	}
	return 1
}

// written says that all that was compiled is in the store, as of this revision.
func (r *rollout) written(identity string, revision int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if identity != r.store {
		r.store = identity
		for ref := range r.awaited {
			r.unwritten.Insert(ref)
		}
	}
	if len(r.unwritten) == 0 {
		return
	}
	for ref := range r.unwritten {
		r.awaited[ref] = revision
	}
	r.unwritten, r.lowest = sets.New[compile.Ref](), min(r.lowest, revision)
	r.release()
}

func (r *rollout) setPods(pods []store.Pod) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if (len(r.pods) == 0) != (len(pods) == 0) {
		for ref := range r.awaited {
			r.report(ref, false) // it waits for another reason now
		}
	}
	r.pods = pods
	r.release()
}

func (r *rollout) release() {
	if len(r.pods) == 0 {
		return
	}
	applied := int64(math.MaxInt64)
	for _, pod := range r.pods {
		if pod.Store != r.store { // one of us has yet to notice that the store is a new one
			return
		}
		applied = min(applied, pod.Applied)
	}
	if applied < r.lowest { // else a pod that is stuck would make each change cost as much as all that wait
		return
	}
	r.lowest = math.MaxInt64
	for ref, revision := range r.awaited {
		if revision > applied {
			r.lowest = min(r.lowest, revision)
			continue
		}
		delete(r.awaited, ref)
		delete(r.since, ref)
		r.report(ref, true)
	}
	if len(r.since) == 0 { // an emptied map would keep its size, and cost it at every walk
		r.awaited, r.since = map[compile.Ref]int64{}, map[compile.Ref]time.Time{}
	}
}

// applyingSince tells since when a resource has waited for the store, or for dataplanes that are live.
func (r *rollout) applyingSince(ref compile.Ref) (since time.Time, applying bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	since, applying = r.since[ref]
	return since, applying && len(r.pods) > 0
}

func (r *rollout) totals() (users, groups int32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.served[compile.User], r.served[compile.Group]
}

// progress gives a resource's latest outcome, if any, and what it still waits for, if anything.
func (r *rollout) progress(ref compile.Ref) (outcome *compile.Outcome, wait *compile.Problem) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch _, awaited := r.awaited[ref]; {
	case r.unwritten.Has(ref):
		wait = &compile.Problem{Reason: v1alpha1.ReasonApplying, Message: "waiting for the store to take the change"}
	case awaited && len(r.pods) == 0:
		wait = &compile.Problem{Reason: v1alpha1.ReasonNoDataplane, Message: "no dataplane is live"}
	case awaited:
		wait = &compile.Problem{Reason: v1alpha1.ReasonApplying, Message: "waiting for every dataplane to apply the change"}
	}
	return r.outcomes[ref], wait
}

// configConditions follow kstatus: Reconciling and Stalled are there only while true. Once Ready, a generation stays
// so whatever the pods do, unless something comes to block it.
func configConditions(kind compile.Kind, outcome *compile.Outcome, wait *compile.Problem, shown []metav1.Condition) []metav1.Condition {
	if ready := meta.FindStatusCondition(shown, v1alpha1.ConditionReady); ready != nil &&
		ready.Status == metav1.ConditionTrue && ready.ObservedGeneration == outcome.Generation {
		wait = nil
	}
	if outcome.Blocker != nil {
		wait = outcome.Blocker
	}
	conditions := []metav1.Condition{condition(v1alpha1.ConditionReady, true, v1alpha1.ReasonApplied, "every live dataplane has applied it")}
	if wait != nil {
		cause := v1alpha1.ConditionReconciling
		if wait.Stalled {
			cause = v1alpha1.ConditionStalled
		}
		conditions = []metav1.Condition{
			condition(v1alpha1.ConditionReady, false, wait.Reason, wait.Message), condition(cause, true, wait.Reason, wait.Message),
		}
	}
	if kind != compile.System {
		conditions = append(conditions, resolvedRefs(outcome.Unresolved))
	}
	if reach := outcome.Reach; kind == compile.User {
		conditions = append(conditions, condition(v1alpha1.ConditionEmergencyReachable, reach.Reason == v1alpha1.ReasonReachable, reach.Reason, reach.Message))
	}
	return conditions
}

func resolvedRefs(problems []compile.Problem) metav1.Condition {
	if len(problems) == 0 {
		return condition(v1alpha1.ConditionResolvedRefs, true, v1alpha1.ReasonResolved, "all that the spec refers to was found")
	}
	var messages []string
	for _, p := range problems[:min(len(problems), maxNamed)] {
		messages = append(messages, p.Message)
	}
	if more := len(problems) - maxNamed; more > 0 {
		messages = append(messages, fmt.Sprintf("and %d more", more))
	}
	return condition(v1alpha1.ConditionResolvedRefs, false, problems[0].Reason, strings.Join(messages, "; "))
}
