package compile

import (
	"cmp"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

var (
	allMembers = v1alpha1.Subjects{ParticipantTypes: []v1alpha1.ParticipantType{
		v1alpha1.FirstResponder, v1alpha1.SecondResponder, v1alpha1.Dispatcher, v1alpha1.DispatchSupervisor, v1alpha1.Administrator,
	}}
	controlRoom = v1alpha1.Subjects{ParticipantTypes: []v1alpha1.ParticipantType{
		v1alpha1.Dispatcher, v1alpha1.DispatchSupervisor, v1alpha1.Administrator,
	}}
	builtIn = parsePolicy(&v1alpha1.EmergencyPolicy{})
	// standIn is builtIn in the place of a policy that is missing or broken, and may have hidden positions.
	standIn = parsePolicy(&v1alpha1.EmergencyPolicy{Spec: v1alpha1.EmergencyPolicySpec{Alert: v1alpha1.AlertPolicy{LocationInStatus: v1alpha1.LocationNone}}})
)

// policy is a parsed EmergencyPolicy.
type policy struct {
	ref               Ref
	broken            error // if so, the rest is of no use
	brokenAt          string
	common            directory.Policy
	privateCall       directory.Procedure
	acceptsNearbyFrom []string
	alertsDisabled    bool

	// Rights in a group; and outside any, to raise and to cancel.
	inGroup, raises, cancels grants
}

// grant gives one right to some members.
type grant struct {
	right    directory.Rights
	roles    []v1alpha1.ParticipantType
	users    sets.Set[directory.Key]
	selector labels.Selector // nil if there is none
	field    string          // below spec
	listed   []directory.Key // the users, in the field's order
}

type grants []grant

// subject is a user as a policy sees them.
type subject struct {
	key      directory.Key
	role     v1alpha1.ParticipantType
	labels   labels.Set
	outsider bool
}

func (gs grants) rights(who subject) (rights directory.Rights) {
	for _, g := range gs {
		if slices.Contains(g.roles, who.role) || g.users.Has(who.key) || !who.outsider && g.selector != nil && g.selector.Matches(who.labels) {
			rights |= g.right
		}
	}
	return rights
}

func parsePolicy(resource *v1alpha1.EmergencyPolicy) *policy {
	alert, call, peril, private := resource.Spec.Alert, resource.Spec.EmergencyCall, resource.Spec.ImminentPeril, resource.Spec.PrivateCall
	p := &policy{
		ref: Ref{Policy, directory.KeyOf(resource.Namespace, resource.Name)}, alertsDisabled: alert.Disabled,
		common: directory.Policy{
			Alert: alertProcedure(resource.Namespace, alert),
			EmergencyCall: directory.Procedure{
				AutoCancelAfter:            duration(call.AutoCancelAfter),
				SendsAlert:                 call.SendsAlert,
				HoldWhileOthersInEmergency: ptr.Deref(call.HoldWhileOthersInEmergency, true),
			},
			ImminentPeril: directory.Procedure{AutoCancelAfter: duration(peril.AutoCancelAfter)},
		},
		privateCall: directory.Procedure{AutoCancelAfter: duration(private.AutoCancelAfter), SendsAlert: ptr.Deref(private.SendsAlert, true)},
	}
	for _, namespace := range alert.AcceptNearbyFrom {
		p.acceptsNearbyFrom = append(p.acceptsNearbyFrom, string(namespace))
	}
	raiseAlert, cancelAlert := p.parseProcedure("alert", alert.Procedure, directory.RaiseAlert, directory.CancelAlert)
	raiseCall, cancelCall := p.parseProcedure("emergencyCall", call.Procedure, directory.RaiseEmergency, directory.CancelEmergency)
	raisePeril, cancelPeril := p.parseProcedure("imminentPeril", peril, directory.RaiseImminentPeril, directory.CancelImminentPeril)
	raisePrivate, cancelPrivate := p.parseProcedure("privateCall", private.Procedure, directory.RaiseEmergency, directory.CancelEmergency)
	setRadius := p.parseGrant("alert.radiusSetters", directory.SetNearbyRadius, ptr.Deref(alert.RadiusSetters, controlRoom))
	p.inGroup = grants{raiseAlert, cancelAlert, raiseCall, cancelCall, raisePeril, cancelPeril, setRadius}
	p.raises, p.cancels = grants{raiseAlert, raisePrivate, setRadius}, grants{cancelAlert, cancelPrivate}
	return p
}

func alertProcedure(namespace string, alert v1alpha1.AlertPolicy) directory.Procedure {
	escalate := ptr.Deref(alert.Escalate, v1alpha1.Escalation{})
	return directory.Procedure{
		AutoCancelAfter: duration(alert.AutoCancelAfter), AlsoNotify: resolveAll(namespace, alert.AlsoNotify),
		EscalateTo: resolveAll(namespace, escalate.To), EscalateAfter: duration(escalate.After),
		NearbyRadiusMeters: int(alert.NearbyRadiusMeters), AllowUnauthenticated: alert.AllowUnauthenticated,
		LocationInLog: locationInLog(alert.LocationInStatus),
	}
}

func (p *policy) parseProcedure(field string, rules v1alpha1.Procedure, raise, cancel directory.Rights) (initiators, cancellers grant) {
	if !rules.Disabled {
		initiators = p.parseGrant(field+".initiators", raise, ptr.Deref(rules.Initiators, allMembers))
	}
	return initiators, p.parseGrant(field+".cancellers", cancel, ptr.Deref(rules.Cancellers, controlRoom))
}

func (p *policy) parseGrant(field string, right directory.Rights, to v1alpha1.Subjects) grant {
	namespace, _ := p.ref.Key.Split()
	listed := resolveAll(namespace, to.Users)
	g := grant{right: right, roles: to.ParticipantTypes, users: sets.New(listed...), field: field, listed: listed}
	if to.Selector != nil {
		var err error
		if g.selector, err = parseSelector(to.Selector); err != nil && p.broken == nil {
			p.broken, p.brokenAt = fmt.Errorf("%s.selector: %w", field, err), "spec."+field+".selector"
		}
	}
	return g
}

// watchers are the users who are told of an alert, at once or in the end, wherever they are.
func (p *policy) watchers() []directory.Key {
	return slices.Concat(p.common.Alert.AlsoNotify, p.common.Alert.EscalateTo)
}

func policyRef(namespace string, name v1alpha1.Name) Ref {
	return Ref{Policy, directory.KeyOf(namespace, cmp.Or(string(name), "default"))}
}

// policyOf finds the policy that a user or a group names, or else the default. It falls back on the built-in policy,
// so that no mistake leaves anybody without their emergency button.
func (m *Model) policyOf(n *node, name v1alpha1.Name, out *Outcome) *policy {
	ref := policyRef(n.object.GetNamespace(), name)
	switch found := m.lookUp(n, ref); {
	case found != nil && found.policy.broken == nil:
		return found.policy
	case found != nil:
		out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonPolicyInvalid, "%s is invalid, so the built-in policy holds", ref).at(n.policyField(), ref))
	case name != "":
		out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonPolicyNotFound, "%s does not exist, so the built-in policy holds", ref).at(n.policyField(), ref))
	default:
		return builtIn
	}
	return standIn
}

func locationInLog(inStatus v1alpha1.LocationDetail) directory.LocationDetail {
	switch inStatus {
	case v1alpha1.LocationNone:
		return directory.NoLocation
	case v1alpha1.LocationCoarse:
		return directory.CoarseLocation
	}
	return directory.ExactLocation
}

// LocationDetail is how much status may show of a location under the policy that a user or a group names. A policy that
// is missing or broken may have hidden it, so then that is nothing. Get gives nil for a policy that does not exist.
func LocationDetail(namespace string, name v1alpha1.Name, get func(Ref) *v1alpha1.EmergencyPolicy) v1alpha1.LocationDetail {
	switch resource := get(policyRef(namespace, name)); {
	case resource == nil && name == "":
		return v1alpha1.LocationExact
	case resource == nil || parsePolicy(resource).broken != nil:
		return v1alpha1.LocationNone
	default:
		return resource.Spec.Alert.LocationInStatus
	}
}

func (m *Model) checkPolicy(n *node, out *Outcome) {
	p := n.policy
	if p.broken != nil {
		out.Blocker = stalled(v1alpha1.ReasonInvalidSelector, "its groups and users have the built-in policy instead: %v", p.broken)
		out.Blocker.Field = p.brokenAt
		out.Unresolved = append(out.Unresolved, *out.Blocker)
		return
	}
	named := sets.New(p.watchers()...)
	for _, g := range slices.Concat(p.inGroup, p.raises, p.cancels) {
		named = named.Union(g.users)
	}
	for _, key := range sets.List(named) {
		if ref := (Ref{User, key}); m.lookUp(n, ref) == nil {
			out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonUserNotFound, "%s does not exist", ref).at(p.naming(key), ref))
		}
	}
}
