package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Regroup makes a group a temporary one, of whose coming and going its members' radios are told.
type Regroup struct {
	// expires is when the regroup ends, such as 2030-01-31T18:00:00Z. The resource stays, and its condition Active turns
	// false. The end waits for an alert or emergency that no constituent would keep. The default is never.
	// +optional
	Expires *metav1.Time `json:"expires,omitempty"`

	// affiliate keeps the members' radios affiliated to the regroup: those of spec.members, and those that are affiliated
	// to a constituent. If false they are only told, and have to ask.
	// +kubebuilder:default=true
	// +optional
	Affiliate *bool `json:"affiliate,omitempty"`
}

// GroupComposition is what comes of the groups that a group is made of.
type GroupComposition struct {
	// securityLevel is the level in force: the highest of the group's own and its constituents'.
	// +optional
	SecurityLevel int32 `json:"securityLevel,omitempty"`

	// constituents are the groups that it is now made of, nested ones included, as name or namespace/name: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Constituents []string `json:"constituents,omitempty"`

	// totalConstituents counts those groups, listed or not.
	// +optional
	TotalConstituents int32 `json:"totalConstituents,omitempty"`
}

// Regrouped is the regroups that a group or a user has been put in.
type Regrouped struct {
	// regroups are, on a group, the one that it is a constituent of, and on a user those that name the user, whether
	// they were declared or made from a radio: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Regroups []ActiveRegroup `json:"regroups,omitempty"`

	// totalRegroups counts those regroups, listed or not.
	// +optional
	TotalRegroups int32 `json:"totalRegroups,omitempty"`
}

// ActiveRegroup is a regroup that radios can use.
type ActiveRegroup struct {
	// groupID is its identity on the air.
	GroupID string `json:"groupID"`

	// name is the MCPTTGroup that declares it, as name or namespace/name; absent if it was made from a radio.
	// +optional
	Name string `json:"name,omitempty"`

	// createdBy is the MCPTT ID of the user who made it from a radio.
	// +optional
	CreatedBy string `json:"createdBy,omitempty"`

	// since is when it was made.
	// +optional
	Since metav1.Time `json:"since,omitzero"`

	// expires is when it ends; absent if it has to be removed.
	// +optional
	Expires *metav1.Time `json:"expires,omitempty"`

	// priority ranks its calls.
	Priority int32 `json:"priority"`

	// securityLevel is the level in force.
	SecurityLevel int32 `json:"securityLevel"`
}

// The conditions of groups that are made of others, and of regroups.
const (
	// ConditionActive is on a regroup, and true while radios can use it.
	ConditionActive = "Active"
	// ConditionSecurityLevelRaised is present, and true, while a constituent's level is above spec.securityLevel.
	ConditionSecurityLevelRaised = "SecurityLevelRaised"
)

// The reasons that ResolvedRefs gives for spec.groups.
const (
	ReasonGroupNotAllowed = "GroupNotAllowed"
	ReasonGroupCycle      = "GroupCycle"
	ReasonTooManyGroups   = "TooManyGroups"
)

// The reasons of Active, which has ReasonEmergencyStands while that holds up the expiry, and of SecurityLevelRaised.
const (
	ReasonRegrouped           = "Regrouped"
	ReasonConstituentsLeftOut = "ConstituentsLeftOut"
	ReasonNoMembers           = "NoMembers"
	ReasonExpired             = "Expired"
	ReasonConstituentIsHigher = "ConstituentIsHigher"
)
