package why

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/rights"
)

// report is the whole answer.
type report struct {
	User    directory.Key `json:"user"`
	MCPTTID string        `json:"mcpttID"`
	Group   directory.Key `json:"group"`
	GroupID string        `json:"groupID"`
	Member  answer        `json:"member"`
	Rights  []answer      `json:"rights"`
	Notes   []string      `json:"notes,omitempty"`
}

// answer has, with --from, the position of the field that decides it.
type answer struct {
	Right rights.Right `json:"right,omitempty"`
	rights.Decision
	manifest.Position
}

func (k *knowledge) explain(userArg, groupArg string) (*report, error) {
	userKey, err := k.find(compile.User, userArg)
	if err != nil {
		if _, notGroup := k.find(compile.Group, userArg); notGroup == nil {
			return nil, fmt.Errorf("%s is a group, and the user comes first: kubectl mcptt why USER GROUP", userArg)
		}
		return nil, k.withNotes(err)
	}
	groupKey, err := k.find(compile.Group, groupArg)
	if err != nil {
		return nil, k.withNotes(err)
	}
	user, group := compile.Ref{Kind: compile.User, Key: userKey}, compile.Ref{Kind: compile.Group, Key: groupKey}
	standing := k.Ask(userKey, groupKey)
	r := &report{User: userKey, MCPTTID: k.idOf(user), Group: groupKey, GroupID: k.idOf(group), Member: k.locate("", standing.Member)}
	involved := []compile.Ref{user, group}
	for _, a := range standing.Answers {
		r.Rights = append(r.Rights, k.locate(a.Right, a.Decision))
		if ref := a.DecidedBy.Ref(); (ref.Kind == compile.Group || ref.Kind == compile.Policy) && !slices.Contains(involved, ref) {
			involved = append(involved, ref)
		}
	}
	r.Notes = slices.Concat(k.userNotes(user), k.groupNotes(group), k.rolloutNotes(involved), k.notes)
	return r, nil
}

func (k *knowledge) withNotes(err error) error {
	if k.files == nil || len(k.notes) == 0 {
		return err
	}
	return fmt.Errorf("%w (%s)", err, k.notes[0])
}

func (k *knowledge) locate(right rights.Right, d rights.Decision) answer {
	a := answer{Right: right, Decision: d}
	if k.files != nil && !d.DecidedBy.Default {
		a.Position = k.files.Locate(d.DecidedBy)
	}
	return a
}

func (k *knowledge) userNotes(user compile.Ref) (notes []string) {
	if !k.OnAir(user.Key) {
		return nil
	}
	if !k.Partial && !k.CanLogIn(user.Key) {
		notes = append(notes, "the user cannot log in: they have no spec.passwordSecretRef, and the system has no token provider or trusted proxy")
	}
	if reach := k.Reach(user.Key); !k.Partial && reach.Reason != v1alpha1.ReasonReachable && reach.Reason != v1alpha1.ReasonNoGroup {
		notes = append(notes, "the emergency button has a fault: "+reach.Message)
	}
	restricted := k.Outcomes[user].Restricted
	for _, s := range restricted.Suspensions {
		notes = append(notes, fmt.Sprintf("the radio %s may do none of this: the MCPTTSuspension %s shuts it out", s.ClientID, s.Name))
	}
	for _, d := range restricted.Drills {
		if d.Until.After(k.Now) {
			notes = append(notes, fmt.Sprintf("until %s the EmergencyDrill %s makes a test of what %s raises",
				d.Until.UTC().Format(time.RFC3339), d.Name, cmp.Or(d.ClientID, "the user")))
		}
	}
	return notes
}

func (k *knowledge) groupNotes(group compile.Ref) (notes []string) {
	for _, p := range k.Outcomes[group].Unresolved {
		if p.Target.Kind == compile.Policy || p.Reason == v1alpha1.ReasonInvalidSelector || p.Target.Kind == compile.Group && !k.Partial {
			notes = append(notes, fmt.Sprintf("%s %s: %s", group, p.Field, p.Message))
		}
	}
	for _, why := range k.LeftOut(group.Key) {
		notes = append(notes, why+", so it is left out of the regroup")
	}
	return notes
}

// rolloutNotes say where the radios may not yet have what the resources say.
func (k *knowledge) rolloutNotes(involved []compile.Ref) (notes []string) {
	if k.files != nil {
		return nil
	}
	for _, ref := range involved {
		switch ready := k.Ready(ref); {
		case ready == nil:
			notes = append(notes, fmt.Sprintf("the operator has not yet seen this generation of %s, so radios may be served otherwise", ref))
		case ready.Status != metav1.ConditionTrue:
			notes = append(notes, fmt.Sprintf("%s is not Ready: %s", ref, ready.Message))
		}
	}
	return notes
}

// verdict is the exit status.
func (r *report) verdict(wanted []rights.Right) error {
	if len(wanted) == 0 && !r.Member.Allowed {
		return kit.No.With(fmt.Errorf("%s in %s: %s", r.User, r.Group, r.Member.Reason))
	}
	var missing []string
	for _, a := range r.Rights {
		if !a.Allowed && slices.Contains(wanted, a.Right) {
			missing = append(missing, string(a.Right))
		}
	}
	if len(missing) > 0 {
		return kit.No.With(fmt.Errorf("%s lacks %s in %s", r.User, strings.Join(missing, ", "), r.Group))
	}
	return nil
}
