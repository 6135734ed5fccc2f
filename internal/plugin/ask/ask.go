// Package ask puts questions to the operator through MCPTTQuery resources, so that RBAC decides who is answered.
package ask

import (
	"context"
	"errors"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/query"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// Patience is how long an answer is waited for if the context has no deadline. It outlasts a change of leader.
	Patience = 20 * time.Second
	// firstLook and slowestLook are the least and the most time between two looks for the answer.
	firstLook, slowestLook = 10 * time.Millisecond, 250 * time.Millisecond
	// busyPause is the time before an operator that is busy is asked again.
	busyPause = 250 * time.Millisecond
	// tidyTime bounds the deletion of a query. The operator deletes what is left.
	tidyTime = 2 * time.Second
)

// The errors that a caller may want to tell apart.
var (
	ErrForbidden = errors.New("you may not ask")
	ErrNoAnswer  = errors.New("the operator does not answer")
	ErrStore     = errors.New("the operator cannot read the store")
	errBusy      = errors.New("the operator is busy")
)

// Positions gives the exact positions of the alerts that the status of a namespace's groups and users shows, under
// their ids. An alert that has no position is left out. While the store is down they are the last that were known.
func Positions(ctx context.Context, api client.Client, namespace string) (map[string]v1alpha1.Location, error) {
	answer, err := ask[query.Positions](ctx, api, namespace, v1alpha1.MCPTTQuerySpec{Subject: v1alpha1.QueryPositions})
	return answer.Alerts, err
}

// History gives a page of the record as a namespace may see it.
func History(ctx context.Context, api client.Client, namespace string, terms v1alpha1.HistoryQuery) (query.Page, error) {
	return ask[query.Page](ctx, api, namespace, v1alpha1.MCPTTQuerySpec{Subject: v1alpha1.QueryHistory, History: terms})
}

func ask[T any](ctx context.Context, api client.Client, namespace string, spec v1alpha1.MCPTTQuerySpec) (answer T, err error) {
	if _, bounded := ctx.Deadline(); !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, Patience)
		defer cancel()
	}
	key, err := query.NewKey()
	if err != nil {
		return answer, err
	}
	spec.PublicKey = key.Public()
	sealed, err := exchange(ctx, api, namespace, spec)
	for errors.Is(err, errBusy) && wait.For(ctx, busyPause) {
		sealed, err = exchange(ctx, api, namespace, spec)
	}
	switch {
	case apierrors.IsForbidden(err) && !apierrors.HasStatusCause(err, "NamespaceTerminating"):
		return answer, fmt.Errorf("%w in the namespace %s, which takes the rights to create and get mcpttqueries there: %w", ErrForbidden, namespace, err)
	case err != nil:
		return answer, kit.Explain(err)
	}
	if answer, err = query.Open[T](key, sealed); err != nil {
		return answer, fmt.Errorf("the operator's answer cannot be read: %w", err)
	}
	return answer, nil
}

// exchange is the whole life of one resource.
func exchange(ctx context.Context, api client.Client, namespace string, spec v1alpha1.MCPTTQuerySpec) (sealed string, err error) {
	q := &v1alpha1.MCPTTQuery{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, GenerateName: "query-"}, Spec: spec}
	if err := api.Create(ctx, q); err != nil {
		return "", err
	}
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tidyTime)
		defer cancel()
		_ = api.Delete(ctx, q)
	}()
	for pause := firstLook; wait.For(ctx, pause); pause = min(pause*3/2, slowestLook) {
		if err := api.Get(ctx, client.ObjectKeyFromObject(q), q); err != nil && ctx.Err() == nil {
			return "", err
		}
		if c := meta.FindStatusCondition(q.Status.Conditions, v1alpha1.ConditionComplete); c != nil && c.Status == metav1.ConditionTrue {
			return q.Status.Answer, refusal(c)
		}
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return "", ctx.Err()
	}
	return "", fmt.Errorf("%w: check that it runs, is of this release, and watches the namespace %s", ErrNoAnswer, namespace)
}

// refusal is nil for an answer.
func refusal(c *metav1.Condition) error {
	switch message := kit.Printable(c.Message); c.Reason {
	case v1alpha1.ReasonAnswered:
		return nil
	case v1alpha1.ReasonBusy:
		return fmt.Errorf("%w: %s", errBusy, message)
	case v1alpha1.ReasonStoreUnavailable:
		return fmt.Errorf("%w: %s", ErrStore, message)
	default:
		return fmt.Errorf("the operator cannot answer: %s", message)
	}
}
