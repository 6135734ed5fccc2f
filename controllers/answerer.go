package controllers

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// +kubebuilder:rbac:groups=mcptt.io,resources=mcpttqueries,verbs=list;watch;delete
// +kubebuilder:rbac:groups=mcptt.io,resources=mcpttqueries/status,verbs=patch

const (
	queryKind    compile.Kind = "MCPTTQuery"
	queryManager              = operatorName + "-query"
	// keepQueryFor is how long an answer waits for an asker who may have died.
	keepQueryFor = time.Minute
	// queryRate and queryBurst limit a namespace's questions on one subject, a second and at once.
	queryRate, queryBurst = 20, 40
)

var errBusy = errors.New("too many queries at once: ask again")

// storeError is a reason not to answer that lies with the store.
type storeError struct{ error }

// answerer answers MCPTTQueries. It shares no queue, worker or connection with the lane of emergencies.
type answerer struct {
	resources   resources
	emergencies *emergencies
	store       *store.Store
	lane        *lane
	browsers    *semaphore.Weighted

	mu     sync.Mutex
	limits map[asker]*rate.Limiter
}

// asker has a limit of its own, so that neither an export nor another organisation keeps positions from a dispatcher.
type asker struct {
	namespace string
	subject   v1alpha1.QuerySubject
}

func newAnswerer(r *reporter, s *store.Store, routine client.Client) *answerer {
	return &answerer{
		resources: r.resources, emergencies: &r.emergencies, store: s, lane: newLane("query", routine, maxRoutineBackoff),
		browsers: semaphore.NewWeighted(maxBrowsers), limits: map[asker]*rate.Limiter{},
	}
}

func (a *answerer) run(ctx context.Context) error {
	if err := a.resources.notify(ctx, a.lane.queue.Add, queryKind); err != nil {
		return err
	}
	a.lane.run(ctx, a.work)
	return nil
}

func (a *answerer) work(ctx context.Context, ref compile.Ref) error {
	q, ok := a.resources.get(ref).(*v1alpha1.MCPTTQuery)
	if !ok {
		return nil
	}
	if q.Status.DeleteAfter != nil {
		return a.cleanUp(ctx, ref, q)
	}
	sealed, err := a.answer(ctx, q)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	_, err = a.lane.apply(ctx, ref, q.UID, q.ResourceVersion, &part{manager: queryManager, status: answered(q, sealed, err)})
	return err
}

func (a *answerer) answer(ctx context.Context, q *v1alpha1.MCPTTQuery) (sealed string, err error) {
	if !a.limit(asker{q.Namespace, q.Spec.Subject}).Allow() {
		return "", errBusy
	}
	switch q.Spec.Subject {
	case v1alpha1.QueryPositions:
		return a.positions(q)
	case v1alpha1.QueryHistory:
		return a.history(ctx, q)
	}
	return "", fmt.Errorf("this release does not know the subject %s", q.Spec.Subject)
}

func (a *answerer) limit(of asker) *rate.Limiter {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.limits[of] == nil {
		a.limits[of] = rate.NewLimiter(queryRate, queryBurst)
	}
	return a.limits[of]
}

// answered is the final status, also of a query that got no answer: its asker is waiting, and would rather know.
func answered(q *v1alpha1.MCPTTQuery, sealed string, err error) *v1alpha1.MCPTTQueryStatus {
	reason, message := v1alpha1.ReasonAnswered, "the answer is sealed to spec.publicKey"
	if err != nil {
		reason, message = v1alpha1.ReasonUnanswerable, err.Error()
	}
	if errors.Is(err, errBusy) {
		reason = v1alpha1.ReasonBusy
	} else if errors.As(err, new(storeError)) {
		reason = v1alpha1.ReasonStoreUnavailable
	}
	status := &v1alpha1.MCPTTQueryStatus{Answer: sealed, DeleteAfter: new(apiTime(time.Now().Add(keepQueryFor)))}
	status.Conditions = append(status.Conditions, condition(v1alpha1.ConditionComplete, true, reason, message),
		condition(v1alpha1.ConditionReady, err == nil, reason, message))
	if err != nil {
		status.Conditions = append(status.Conditions, condition(v1alpha1.ConditionStalled, true, reason, message))
	}
	status.Observed = stamp(q, v1alpha1.Observed{}, status.Conditions...)
	status.ObservedGeneration = q.Generation
	return status
}

func (a *answerer) cleanUp(ctx context.Context, ref compile.Ref, q *v1alpha1.MCPTTQuery) error {
	if left := time.Until(q.Status.DeleteAfter.Time); left > 0 {
		a.lane.queue.AddWithOpts(priorityqueue.AddOpts{After: left}, ref)
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	return a.lane.client.Delete(ctx, skeleton(ref, q.UID), client.Preconditions{UID: &q.UID})
}
