package controllers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

const (
	cancellationManager = operatorName + "-cancellation"
	// keepCancellationFor is how long the outcome can be read.
	keepCancellationFor = 24 * time.Hour
	// maxEnded bounds the entries in a cancellation's status, as the schema does.
	maxEnded = 1000
)

var errStoreUnread = errors.New("the store has not been read yet")

// canceller carries out EmergencyCancellations. It shares the urgent lane's connection but has workers of its own,
// since they also wait for the store.
//
// What a cancellation will end goes into its status before it goes into the store. Afterwards the ledger could not tell
// whose doing that was, so an operator that died in between would have the next one give a false outcome.
type canceller struct {
	resources   resources
	emergencies *emergencies
	store       *store.Store
	lane        *lane
}

func newCanceller(r resources, e *emergencies, s *store.Store, urgent client.Client) *canceller {
	return &canceller{r, e, s, newLane("cancellation", urgent, maxUrgentBackoff)}
}

func (c *canceller) run(ctx context.Context) error {
	if err := c.resources.notify(ctx, c.lane.queue.Add, cancellationKind); err != nil {
		return err
	}
	c.lane.run(ctx, c.work)
	return nil
}

func (c *canceller) work(ctx context.Context, ref compile.Ref) error {
	cached, ok := c.resources.get(ref).(*v1alpha1.EmergencyCancellation)
	if !ok {
		return nil
	}
	if cached.Status.DeleteAfter != nil {
		return c.cleanUp(ctx, ref, cached)
	}
	request := cached.DeepCopy()
	var delta emergency.Delta
	var ended emergency.Records
	known := c.emergencies.view(func(l *emergency.Ledger) { delta, ended = revoke(l, request) })
	if !known || !delta.Empty() {
		const waiting = "waiting for the store to take the cancel"
		err := c.write(ctx, ref, request, cached.Status, condition(v1alpha1.ConditionComplete, false, v1alpha1.ReasonCancelling, waiting),
			condition(v1alpha1.ConditionReady, false, v1alpha1.ReasonCancelling, waiting),
			condition(v1alpha1.ConditionReconciling, true, v1alpha1.ReasonCancelling, waiting))
		if err != nil || !known {
			return cmp.Or(err, errStoreUnread)
		}
		if err := c.commit(ctx, delta, ended); err != nil {
			return err
		}
	}
	c.emergencies.view(func(l *emergency.Ledger) { conclude(l, request, delta) })
	return c.write(ctx, ref, request, cached.Status, outcomeConditions(request)...)
}

// revoke gives what is left to end. Unless an earlier attempt has done so, it also sorts the request's ids into its status.
func revoke(ledger *emergency.Ledger, request *v1alpha1.EmergencyCancellation) (emergency.Delta, emergency.Records) {
	owner := ownerOf(request)
	var ids []emergency.ID
	plan := v1alpha1.EmergencyCancellationStatus{Observed: request.Status.Observed}
	for _, text := range request.Spec.Records {
		var id emergency.ID
		_ = id.UnmarshalText([]byte(text)) // what is no ID stays zero, which names no record
		switch r, stands := ledger.Record(id); {
		case stands && !r.Drill && (slices.Contains(shownOn(r), owner) || owner.Kind == compile.Group && ledger.Answers(owner.Key, r)):
			ids = append(ids, id)
		case ledger.Ended(id):
			plan.AlreadyEnded = append(plan.AlreadyEnded, text)
		default:
			plan.Unknown = append(plan.Unknown, text)
		}
	}
	by := cmp.Or(request.Spec.RequestedBy, string(cancellationKind)+" "+request.Namespace+"/"+request.Name)
	asked := request.CreationTimestamp.Add(time.Second) // the API has rounded it down
	delta, ended := ledger.Revoke(ids, by, asked, time.Now())
	if len(request.Status.Ending) == 0 {
		entries := ended.PerUser()
		for _, r := range entries[:min(len(entries), maxEnded)] {
			plan.Ending = append(plan.Ending, entry(r, owner.Key))
		}
		request.Status = plan
	}
	return delta, ended
}

// ownerOf is the group or the user whose records a cancellation may end.
func ownerOf(request *v1alpha1.EmergencyCancellation) compile.Ref {
	if request.Spec.Group != "" {
		return groupRef(directory.KeyOf(request.Namespace, string(request.Spec.Group)))
	}
	return userRef(directory.KeyOf(request.Namespace, string(request.Spec.User)))
}

func (c *canceller) commit(ctx context.Context, delta emergency.Delta, ended emergency.Records) error {
	ids := make([]emergency.ID, len(ended))
	for i, r := range ended {
		ids[i] = r.ID
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	return c.store.MergeEmergencies(ctx, delta, ids)
}

// conclude turns the plan in a request's status into its outcome. The ledger may not have the committed delta yet.
func conclude(ledger *emergency.Ledger, request *v1alpha1.EmergencyCancellation, committed emergency.Delta) {
	status := &request.Status
	status.Ended, status.Ending, status.DeleteAfter = status.Ending, nil, new(apiTime(time.Now().Add(keepCancellationFor)))
	users := sets.New[string]()
	for _, e := range status.Ended {
		if e.Kind != string(emergency.ImminentPeril) {
			users.Insert(e.User)
		}
	}
	status.NeedLocalReset = sets.List(users)
	for _, user := range status.NeedLocalReset {
		state := ledger.User(compile.Resolve(request.Namespace, v1alpha1.Reference(user))).Where(keepsInEmergency)
		if slices.ContainsFunc(state, func(r emergency.Record) bool { return !committed.Ended.Has(r.ID) }) {
			status.StillInEmergency = append(status.StillInEmergency, user)
		}
	}
}

// outcomeConditions follow kstatus: an id that was left alone fails the request, though the rest have ended.
func outcomeConditions(request *v1alpha1.EmergencyCancellation) []metav1.Condition {
	status := request.Status
	reason := v1alpha1.ReasonEnded
	message := fmt.Sprintf("entries ended: %d; records that had ended already: %d", len(status.Ended), len(status.AlreadyEnded))
	mention := func(what string, names []string) {
		if len(names) > 0 {
			message += "; " + what + ": " + strings.Join(names, ", ")
		}
	}
	mention("left alone, because "+ownerOf(request).String()+" has no such records", status.Unknown)
	mention("still in the emergency state", status.StillInEmergency)
	mention("radios that need a local reset", status.NeedLocalReset)
	failed := len(status.Unknown) > 0
	if failed {
		reason = v1alpha1.ReasonUnknownRecords
	} else if len(status.Ended) == 0 {
		reason = v1alpha1.ReasonAlreadyEnded
	}
	conditions := []metav1.Condition{
		condition(v1alpha1.ConditionComplete, true, reason, message), condition(v1alpha1.ConditionReady, !failed, reason, message),
	}
	if failed {
		conditions = append(conditions, condition(v1alpha1.ConditionStalled, true, reason, message))
	}
	return conditions
}

// write is refused if the request has changed since it was read, so a stale cache overwrites no plan and no outcome.
func (c *canceller) write(ctx context.Context, ref compile.Ref, request *v1alpha1.EmergencyCancellation,
	shown v1alpha1.EmergencyCancellationStatus, conditions ...metav1.Condition,
) (err error) {
	request.Status.Observed = stamp(request, shown.Observed, conditions...)
	request.Status.ObservedGeneration = request.Generation
	if p := newPart(cancellationManager, request.Status, shown); p.differs {
		request.ResourceVersion, err = c.lane.apply(ctx, ref, request.UID, request.ResourceVersion, p)
	}
	return err
}

func (c *canceller) cleanUp(ctx context.Context, ref compile.Ref, request *v1alpha1.EmergencyCancellation) error {
	if wait := time.Until(request.Status.DeleteAfter.Time); wait > 0 {
		c.lane.queue.AddWithOpts(priorityqueue.AddOpts{After: wait}, ref)
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	return c.lane.client.Delete(ctx, skeleton(ref, request.UID), client.Preconditions{UID: &request.UID})
}
