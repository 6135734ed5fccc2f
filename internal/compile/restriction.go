package compile

import (
	"cmp"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// The kinds that restrict a user. They have no entry of their own, but are compiled into their user's.
const (
	Suspension Kind = "MCPTTSuspension"
	Drill      Kind = "EmergencyDrill"
)

// Restricted is what is in force for a user, oldest first.
type Restricted struct {
	Suspensions []v1alpha1.Suspension
	Drills      []v1alpha1.Drill
}

// Suspended reports whether all of the user's radios are shut out.
func (r Restricted) Suspended() bool { return r.whole() >= 0 }

func (r Restricted) whole() int {
	return slices.IndexFunc(r.Suspensions, func(s v1alpha1.Suspension) bool { return s.ClientID == "" })
}

// restrictions go by the user's name, so that they outlast the user's resource.
type restrictions struct {
	objects map[Ref]metav1.Object
	byUser  map[directory.Key]sets.Set[Ref]
	gone    []Ref
}

// DrillEnd is a drill's deadline.
func DrillEnd(drill *v1alpha1.EmergencyDrill) time.Time {
	return drill.CreationTimestamp.Add(duration(drill.Spec.Duration)).UTC()
}

// RestrictedUser is the user of a suspension or a drill.
func RestrictedUser(object metav1.Object) directory.Key {
	var name v1alpha1.Name
	switch o := object.(type) {
	case *v1alpha1.MCPTTSuspension:
		name = o.Spec.User
	case *v1alpha1.EmergencyDrill:
		name = o.Spec.User
	}
	return directory.KeyOf(object.GetNamespace(), string(name))
}

// isOver is true of a drill that is complete. One that is being deleted is over too, whatever finalizer holds it.
func isOver(object metav1.Object) bool {
	drill, ok := object.(*v1alpha1.EmergencyDrill)
	return ok && (drill.DeletionTimestamp != nil || meta.IsStatusConditionTrue(drill.Status.Conditions, v1alpha1.ConditionComplete))
}

// setRestriction is Set for these kinds, whose specs cannot change.
func (m *Model) setRestriction(ref Ref, object metav1.Object) {
	all := &m.restrictions
	if all.objects == nil {
		all.objects, all.byUser = map[Ref]metav1.Object{}, map[directory.Key]sets.Set[Ref]{}
	}
	old := all.objects[ref]
	if old != nil && object != nil && old.GetUID() == object.GetUID() && old.GetGeneration() == object.GetGeneration() && isOver(old) == isOver(object) {
		return
	}
	if old != nil {
		user := RestrictedUser(old)
		if all.byUser[user].Delete(ref); len(all.byUser[user]) == 0 {
			delete(all.byUser, user)
		}
		delete(all.objects, ref)
		all.gone = append(all.gone, ref)
		m.restrictionChanged(ref.Kind, user)
	}
	if object != nil {
		user := RestrictedUser(object)
		all.objects[ref], all.byUser[user] = object, all.byUser[user].Union(sets.New(ref))
		m.restrictionChanged(ref.Kind, user)
	}
}

func (m *Model) restrictionChanged(kind Kind, user directory.Key) {
	m.dirty.Insert(Ref{User, user})
	if n := m.nodes[Ref{User, user}]; n != nil && kind == Suspension { // others may have had nobody else to tell
		m.touched.Insert(n.topics()...)
	}
}

func (m *Model) restricted(user directory.Key) (r Restricted) {
	for ref := range m.restrictions.byUser[user] {
		switch o := m.restrictions.objects[ref].(type) {
		case *v1alpha1.MCPTTSuspension:
			r.Suspensions = append(r.Suspensions, v1alpha1.Suspension{
				Name: o.Name, ClientID: string(o.Spec.ClientID), Reason: o.Spec.Reason, RequestedBy: o.Spec.RequestedBy, Since: o.CreationTimestamp,
			})
		case *v1alpha1.EmergencyDrill:
			if !isOver(o) {
				r.Drills = append(r.Drills, v1alpha1.Drill{Name: o.Name, ClientID: string(o.Spec.ClientID), Until: metav1.NewTime(DrillEnd(o))})
			}
		}
	}
	slices.SortFunc(r.Suspensions, func(a, b v1alpha1.Suspension) int {
		return cmp.Or(a.Since.Compare(b.Since.Time), cmp.Compare(a.Name, b.Name))
	})
	slices.SortFunc(r.Drills, func(a, b v1alpha1.Drill) int {
		return cmp.Or(a.Until.Compare(b.Until.Time), cmp.Compare(a.Name, b.Name))
	})
	return r
}

// restrict makes a user who is suspended whole Disabled, which the pods of every release obey.
func (m *Model) restrict(user *directory.User, out *Outcome) {
	r := m.restricted(user.Key)
	out.Restricted = r
	if i := r.whole(); i >= 0 {
		user.Disabled = true
		out.Reach = reach(v1alpha1.ReasonSuspended, "the user is shut out by the MCPTTSuspension %s: `kubectl mcptt resume` lifts it", r.Suspensions[i].Name)
	}
	for _, s := range r.Suspensions {
		if s.ClientID != "" {
			user.SuspendedClients = append(user.SuspendedClients, s.ClientID)
		}
	}
	for _, d := range r.Drills {
		user.Drills = append(user.Drills, directory.Drill{ClientID: d.ClientID, Until: d.Until.Time})
	}
}

// addRestrictions gives an outcome to the restrictions of each user that was compiled.
func (m *Model) addRestrictions(result Result) {
	for _, ref := range m.restrictions.gone {
		result.Outcomes[ref] = nil
	}
	m.restrictions.gone = nil
	for user, refs := range m.restrictions.byUser {
		ofUser, compiled := result.Outcomes[Ref{User, user}]
		if !compiled {
			continue
		}
		for ref := range refs {
			object := m.restrictions.objects[ref]
			out := &Outcome{UID: object.GetUID(), Generation: object.GetGeneration()}
			if ofUser == nil {
				out.Unresolved = []Problem{problem(v1alpha1.ReasonUserNotFound, "%s does not exist: this holds for them once it does", Ref{User, user})}
			}
			result.Outcomes[ref] = out
		}
	}
}
