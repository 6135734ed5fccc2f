package board

import (
	"cmp"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// snapshot is what was read.
type snapshot struct {
	namespace, group string
	feeds            []*feed
	health           health
	positions        positions
}

func nameOf(object client.Object) string { return object.GetNamespace() + "/" + object.GetName() }

// all gives the objects of a type by name, and each once though several feeds have it.
func all[T client.Object](feeds []*feed) (objects []T) {
	byName := map[string]T{}
	for _, f := range feeds {
		for name, object := range f.objects {
			if typed, ok := object.(T); ok {
				byName[name] = typed
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		objects = append(objects, byName[name])
	}
	return objects
}

// build shares nothing with the snapshot that a later change writes to.
func (s *snapshot) build(now time.Time) *Board {
	b := &Board{Time: metav1.NewTime(now), Namespace: s.namespace, Group: s.group, Groups: []Group{}}
	b.Warnings, b.Unchecked, b.System = slices.Clone(s.health.warnings), slices.Clone(s.health.unchecked), s.health.system
	b.Stale = len(b.Warnings) > 0
	for _, f := range s.feeds {
		if f.forbidden && f.tells != "" {
			b.Unchecked = append(b.Unchecked, f.tells)
		}
	}
	groups := all[*v1alpha1.MCPTTGroup](s.feeds)
	b.collect(groups, all[*v1alpha1.MCPTTUser](s.feeds))
	s.positions.fill(b)
	for _, group := range groups {
		b.Groups = append(b.Groups, row(group))
	}
	slices.SortStableFunc(b.Groups, func(x, y Group) int { return y.interest() - x.interest() })
	for _, drill := range all[*v1alpha1.EmergencyDrill](s.feeds) {
		if until := drill.Status.Until; until != nil && until.After(now) {
			b.Drills = append(b.Drills, Drill{Qualify(drill.Namespace, string(drill.Spec.User)), *until, len(drill.Status.Presses)})
		}
	}
	for _, suspension := range all[*v1alpha1.MCPTTSuspension](s.feeds) {
		b.Suspensions = append(b.Suspensions, Suspension{Qualify(suspension.Namespace, string(suspension.Spec.User)), string(suspension.Spec.ClientID)})
	}
	for _, pod := range all[*corev1.Pod](s.feeds) {
		if pod.Status.Phase != corev1.PodSucceeded {
			b.System.Pods = append(b.System.Pods, podOf(pod))
		}
	}
	return b
}

func row(group *v1alpha1.MCPTTGroup) Group {
	status := group.Status
	g := Group{
		Name: nameOf(group), DisplayName: string(group.Spec.DisplayName), State: status.State, Members: status.Members,
		Affiliated: status.Affiliated, Call: status.Call, Broadcasts: len(status.Broadcasts), LastCancellation: status.LastCancellation,
	}
	if status.ObservedGeneration != group.Generation {
		g.Fault = v1alpha1.ReasonApplying
	}
	for _, kind := range []string{v1alpha1.ConditionReady, v1alpha1.ConditionResolvedRefs} {
		if c := meta.FindStatusCondition(status.Conditions, kind); c != nil && c.Status != metav1.ConditionTrue {
			g.Fault = cmp.Or(g.Fault, c.Reason)
		}
	}
	return g
}

// interest puts first the rows that a short table must have.
func (g Group) interest() int {
	switch grave := gravity[Kind(g.State)]; {
	case grave > 0:
		return 2 + grave
	case g.Call != nil || g.Broadcasts > 0:
		return 2
	case g.Fault != "":
		return 1
	}
	return 0
}

func podOf(pod *corev1.Pod) Pod {
	p := Pod{Name: pod.Name}
	var waiting string
	for _, container := range pod.Status.ContainerStatuses {
		if p.Restarts += container.RestartCount; container.State.Waiting != nil {
			waiting = container.State.Waiting.Reason
		}
	}
	ready := func(c corev1.PodCondition) bool { return c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue }
	switch {
	case pod.DeletionTimestamp != nil:
		p.Fault = "Terminating"
	case slices.ContainsFunc(pod.Status.Conditions, ready):
	case pod.Status.Phase == corev1.PodRunning:
		p.Fault = cmp.Or(waiting, "NotReady")
	default:
		p.Fault = cmp.Or(waiting, pod.Status.Reason, string(pod.Status.Phase), "Pending")
	}
	return p
}
