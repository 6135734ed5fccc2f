package cancel

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// maxRecords is as many as one EmergencyCancellation takes.
	maxRecords = 300
	// maxStem leaves room in a name for what the API server adds.
	maxStem = 40
	// firstLook and slowestLook are the least and the most time between two looks for the outcome.
	firstLook, slowestLook = 10 * time.Millisecond, 250 * time.Millisecond
	// settleTime is how long status may take to follow the outcome.
	settleTime = 3 * time.Second
)

// Result is what -o prints. It names users as namespace/name.
type Result struct {
	DryRun   bool            `json:"dryRun,omitempty"`
	Warnings []board.Warning `json:"warnings,omitempty"`
	// Entries are those that it set out to end.
	Entries []board.Entry `json:"entries"`
	// Cancellations name the EmergencyCancellations, and Complete says that all have their outcome.
	Cancellations []string `json:"cancellations,omitempty"`
	Complete      bool     `json:"complete"`
	// The next five are those of the cancellations' status.
	Ended            []board.Entry `json:"ended,omitempty"`
	AlreadyEnded     []string      `json:"alreadyEnded,omitempty"`
	Unknown          []string      `json:"unknown,omitempty"`
	NeedLocalReset   []string      `json:"needLocalReset,omitempty"`
	StillInEmergency []string      `json:"stillInEmergency,omitempty"`
	// Remaining is what stands afterwards in that group, or for that user.
	Remaining []board.Entry `json:"remaining,omitempty"`
}

// rehearse makes the requests, and has the API server judge one without keeping it.
func (j *job) rehearse(ctx context.Context, reason string) error {
	who, err := j.cluster.WhoAmI(ctx)
	if err != nil {
		return err
	}
	j.requests = requests(j.owner, j.board.Group != "", j.chosen, reason, who)
	err = j.cluster.Create(ctx, j.requests[0].DeepCopy(), client.DryRunAll)
	if apierrors.IsForbidden(err) {
		return fmt.Errorf("you may not cancel in the namespace %s: %w", j.owner.Namespace, err)
	}
	return err
}

// requests keeps a user's entries together, so that no outcome has them still in emergency for what the next one ends.
func requests(owner client.ObjectKey, isGroup bool, entries []board.Entry, reason, who string) (all []*v1alpha1.EmergencyCancellation) {
	entries = slices.SortedStableFunc(slices.Values(entries), func(x, y board.Entry) int { return strings.Compare(x.User, y.User) })
	stem := strings.TrimRight(owner.Name[:min(len(owner.Name), maxStem)], ".-")
	for len(entries) > 0 {
		n := min(len(entries), maxRecords)
		if n < len(entries) && entries[0].User != entries[n].User {
			n = slices.IndexFunc(entries, func(e board.Entry) bool { return e.User == entries[n].User })
		}
		spec := v1alpha1.EmergencyCancellationSpec{User: v1alpha1.Name(owner.Name), Reason: reason, RequestedBy: who}
		if isGroup {
			spec.Group, spec.User = spec.User, ""
		}
		for _, e := range entries[:n] {
			spec.Records = append(spec.Records, e.ID)
		}
		all = append(all, &v1alpha1.EmergencyCancellation{ObjectMeta: metav1.ObjectMeta{Namespace: owner.Namespace, GenerateName: stem + "-"}, Spec: spec})
		entries = entries[n:]
	}
	return all
}

func (j *job) execute(ctx context.Context, result *Result, progress *kit.Progress) error {
	defer progress.Done()
	for _, request := range j.requests {
		if err := j.cluster.Create(ctx, request); err != nil {
			if !kit.MayHaveHappened(err) && len(result.Cancellations) == 0 {
				return err
			}
			return kit.Unsure.With(fmt.Errorf("some of it may have been cancelled: see `kubectl mcptt status`: %w", err))
		}
		result.Cancellations = append(result.Cancellations, request.Namespace+"/"+request.Name)
	}
	began := time.Now()
	for _, request := range j.requests {
		if err := j.await(ctx, request, func() { progress.Step("seconds waited for the outcome", int(time.Since(began).Seconds()), 0) }); err != nil {
			return kit.Unsure.With(err)
		}
		result.add(request, j.chosen)
	}
	result.Complete = true
	j.settle(ctx, result)
	return nil
}

// await outlasts a loss of the API server.
func (j *job) await(ctx context.Context, request *v1alpha1.EmergencyCancellation, waiting func()) error {
	why := "the operator has not taken it up"
	for pause := firstLook; wait.For(ctx, pause); pause = min(pause*3/2, slowestLook) {
		waiting()
		var seen v1alpha1.EmergencyCancellation
		err := j.cluster.Get(ctx, client.ObjectKeyFromObject(request), &seen)
		switch complete := meta.FindStatusCondition(seen.Status.Conditions, v1alpha1.ConditionComplete); {
		case apierrors.IsNotFound(err) || apierrors.IsForbidden(err):
			return fmt.Errorf("the cancellation was made, but its outcome cannot be read: %w", err)
		case err != nil && ctx.Err() == nil:
			why = err.Error()
		case complete != nil && complete.Status == metav1.ConditionTrue:
			request.Status = seen.Status
			return nil
		case complete != nil:
			why = complete.Message
		}
	}
	return fmt.Errorf("no outcome yet: %s. The request stands, and will be carried out: see `kubectl -n %s get mcec %s`",
		kit.Printable(why), request.Namespace, request.Name)
}

func (r *Result) add(request *v1alpha1.EmergencyCancellation, chosen []board.Entry) {
	status, namespace := request.Status, request.Namespace
	for _, e := range status.Ended {
		ended := board.EntryOf(namespace, e)
		if at := slices.IndexFunc(chosen, func(c board.Entry) bool { return c.User == ended.User }); at >= 0 {
			ended.DisplayName = chosen[at].DisplayName
		}
		r.Ended = append(r.Ended, ended)
	}
	r.AlreadyEnded, r.Unknown = append(r.AlreadyEnded, status.AlreadyEnded...), append(r.Unknown, status.Unknown...)
	for _, user := range status.NeedLocalReset {
		r.NeedLocalReset = append(r.NeedLocalReset, board.Qualify(namespace, user))
	}
	for _, user := range status.StillInEmergency {
		r.StillInEmergency = append(r.StillInEmergency, board.Qualify(namespace, user))
	}
}

// settle waits until status has followed, so that the next command sees it, and notes what stands then.
func (j *job) settle(ctx context.Context, result *Result) {
	ctx, cancel := context.WithTimeout(ctx, settleTime)
	defer cancel()
	over := map[string]bool{}
	for _, e := range slices.Concat(j.chosen, result.Ended) {
		over[e.ID] = !slices.Contains(result.Unknown, e.ID)
	}
	for pause := firstLook; ; pause = min(pause*2, slowestLook) {
		b, err := j.source.Read(ctx)
		if err != nil {
			return // the outcome holds all the same
		}
		standing := j.choice.standing(b)
		result.Remaining = slices.DeleteFunc(slices.Clone(standing), func(e board.Entry) bool { return over[e.ID] })
		if len(result.Remaining) == len(standing) || !wait.For(ctx, pause) {
			return
		}
	}
}
