package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTGroup is a talk group: who is in it, how they take turns to talk, and which emergency policy holds.
// Its status shows the call, the alerts and the emergency that are going on.
//
// +kubebuilder:resource:shortName=mcg,categories=mcptt
// +kubebuilder:selectablefield:JSONPath=`.status.state`
// +kubebuilder:printcolumn:name="Group ID",type=string,JSONPath=`.status.groupID`,priority=1
// +kubebuilder:printcolumn:name="State",type=string,JSONPath=`.status.state`
// +kubebuilder:printcolumn:name="Raised by",type=string,JSONPath=`.status.raisedBy`
// +kubebuilder:printcolumn:name="Since",type=date,JSONPath=`.status.since`
// +kubebuilder:printcolumn:name="Alerts",type=integer,JSONPath=`.status.totalAlerts`
// +kubebuilder:printcolumn:name="Members",type=integer,JSONPath=`.status.members`
// +kubebuilder:printcolumn:name="Affiliated",type=integer,JSONPath=`.status.affiliated`
// +kubebuilder:printcolumn:name="In call",type=integer,JSONPath=`.status.call.participants`
// +kubebuilder:printcolumn:name="Resolved",type=string,JSONPath=`.status.conditions[?(@.type=="ResolvedRefs")].status`,priority=1
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
type MCPTTGroup struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is the group's members and rules. Every field is optional.
	// +kubebuilder:default={}
	// +optional
	Spec MCPTTGroupSpec `json:"spec,omitzero"`

	// status is what is going on in the group now.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status MCPTTGroupStatus `json:"status,omitzero"`
}

// MCPTTGroupList is a list of MCPTTGroup resources.
//
// +kubebuilder:object:root=true
type MCPTTGroupList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []MCPTTGroup `json:"items"`
}

// MCPTTGroupSpec is a group's members and rules.
type MCPTTGroupSpec struct {
	// groupID is the group's identity on the air, such as sip:north@example.org. The default is
	// sip:<name>@<namespace>.<domain>, with the MCPTTSystem's domain. Of two users or groups with one ID the older is
	// served, and the other has Ready false with the reason DuplicateID.
	// +optional
	GroupID URI `json:"groupID,omitempty"`

	// displayName is the group's name for people to read.
	// +optional
	DisplayName Text `json:"displayName,omitempty"`

	// type is how calls are made. In a Prearranged group, a call invites every affiliated member.
	// +kubebuilder:default=Prearranged
	// +optional
	Type GroupType `json:"type,omitempty"`

	// priority ranks the group's normal calls when the system is at its capacity, from 0 to 255; the higher wins.
	// +kubebuilder:default=100
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	// +optional
	Priority *int32 `json:"priority,omitempty"`

	// topOfQueue puts the group's calls first in line when they have to wait for capacity.
	// +optional
	TopOfQueue bool `json:"topOfQueue,omitempty"`

	// members are the users who may affiliate, listen and talk. The first entry that matches a user decides their
	// standing, and a later one that names them is ignored: put single users before selectors.
	// An entry that cannot be resolved is named in the condition ResolvedRefs, and the rest are served.
	// A group serves at most 10,000 members.
	// +kubebuilder:validation:MaxItems=10000
	// +listType=atomic
	// +optional
	Members []Member `json:"members,omitempty"`

	// implicitAffiliation affiliates members as soon as they register or become members, unless their entry says
	// otherwise. By default a radio has to ask.
	// +optional
	ImplicitAffiliation bool `json:"implicitAffiliation,omitempty"`

	// emergencyPolicy names an EmergencyPolicy in this namespace. The default is the one named "default", if there is
	// one, and else the built-in policy, which is an EmergencyPolicy with no spec. While a named policy is missing,
	// the built-in one holds, status shows no location and ResolvedRefs is false.
	// +optional
	EmergencyPolicy Name `json:"emergencyPolicy,omitempty"`

	// floor is how members take turns to talk.
	// +kubebuilder:default={}
	// +optional
	Floor Floor `json:"floor,omitzero"`

	// hangTime is how long a call lasts with nobody talking: from 1s to 24h.
	// +kubebuilder:default="30s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('24h')",message="hangTime must be from 1s to 24h, written like 30s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	HangTime Duration `json:"hangTime,omitempty"`
}

// GroupType is how a group's calls are made.
//
// +kubebuilder:validation:Enum=Prearranged
type GroupType string

// Prearranged is a group whose calls invite every affiliated member.
const Prearranged GroupType = "Prearranged"

// Member makes one user, or all that a selector chooses, members of a group.
//
// +kubebuilder:validation:XValidation:rule="has(self.user) != has(self.selector)",message="give either user or selector"
// +kubebuilder:validation:XValidation:rule="!has(self.__namespace__) || !has(self.user)",message="namespace goes with selector; for one user, write user: namespace/name"
type Member struct {
	// user is an MCPTTUser, as name or namespace/name. A user of another namespace must list this one in
	// allowGroupsFrom.
	// +optional
	User Reference `json:"user,omitempty"`

	// selector chooses users by their labels; {} chooses all in the namespace.
	// +optional
	Selector *Selector `json:"selector,omitempty"`

	// namespace is where selector looks; the default is the group's. In another namespace it sees only the users who
	// list this one in allowGroupsFrom.
	// +optional
	Namespace Namespace `json:"namespace,omitempty"`

	// priority ranks these members' requests to talk, from 0 to 255; the higher wins. The default is the user's own,
	// but 100 for a user of another namespace.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	// +optional
	Priority *int32 `json:"priority,omitempty"`

	// participantType is these members' role in this group. The default is the user's own, but FirstResponder for a
	// user of another namespace.
	// +optional
	ParticipantType ParticipantType `json:"participantType,omitempty"`

	// receiveOnly lets these members listen but not talk.
	// +optional
	ReceiveOnly bool `json:"receiveOnly,omitempty"`

	// hearsOverridden lets these members go on hearing a talker who has been overridden, beside the one who overrides.
	// +optional
	HearsOverridden bool `json:"hearsOverridden,omitempty"`

	// implicitAffiliation affiliates these members as soon as they register or become members. The default is the
	// group's implicitAffiliation.
	// +optional
	ImplicitAffiliation *bool `json:"implicitAffiliation,omitempty"`
}

// Floor is how the members of a group take turns to talk (3GPP TS 24.380).
type Floor struct {
	// queueing makes a request wait its turn while somebody talks. If false, the request is denied.
	// +kubebuilder:default=true
	// +optional
	Queueing *bool `json:"queueing,omitempty"`

	// maxTalkTime is how long one member may talk before the floor is taken back: from 1s to 1h.
	// +kubebuilder:default="30s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('1h')",message="maxTalkTime must be from 1s to 1h, written like 30s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	MaxTalkTime Duration `json:"maxTalkTime,omitempty"`
}
