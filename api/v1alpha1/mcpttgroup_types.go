package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTGroup is a talk group: who is in it, how they take turns to talk, and which emergency policy holds.
// Its status shows the call, the alerts and the emergency that are going on.
//
// +kubebuilder:resource:shortName=mcg,categories=mcptt
// +kubebuilder:selectablefield:JSONPath=`.status.state`
// +kubebuilder:printcolumn:name="Group ID",type=string,JSONPath=`.status.groupID`,priority=1
// +kubebuilder:printcolumn:name="Type",type=string,JSONPath=`.spec.type`,priority=1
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
//
// +kubebuilder:validation:XValidation:rule="!has(self.acknowledgedSetup) || self.type == 'Prearranged'",message="acknowledgedSetup is for groups of the type Prearranged"
// +kubebuilder:validation:XValidation:rule="!has(self.acknowledgedSetup) || !has(self.acknowledgedSetup.minimum) || !has(self.maxParticipants) || self.acknowledgedSetup.minimum < self.maxParticipants",message="acknowledgedSetup.minimum must be below maxParticipants, which counts the caller too"
// +kubebuilder:validation:XValidation:rule="!has(self.regroupTemplate) || !self.regroupTemplate || !has(self.groups) && !has(self.regroup)",message="a regroupTemplate is no regroup itself: leave out groups and regroup"
type MCPTTGroupSpec struct {
	// groupID is the group's identity on the air, such as sip:north@example.org. The default is
	// sip:<name>@<namespace>.<domain>, with the MCPTTSystem's domain. Of two users or groups with one ID the older is
	// served, and the other has Ready false with the reason DuplicateID.
	// +optional
	GroupID URI `json:"groupID,omitempty"`

	// displayName is the group's name for people to read.
	// +optional
	DisplayName Text `json:"displayName,omitempty"`

	// type is how calls are made. In a Prearranged group, a call invites every affiliated member. In a Chat group,
	// members join by themselves. In a Broadcast group, only the caller talks, and the call ends when they stop.
	// +kubebuilder:default=Prearranged
	// +optional
	Type GroupType `json:"type,omitempty"`

	// owner is the MCPTTUser who answers for the group, as name or namespace/name. They may broadcast to it without the
	// permission BroadcastCall.
	// +optional
	Owner Reference `json:"owner,omitempty"`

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

	// groups are the constituent groups, as name or namespace/name. A broadcast to a group of the type Broadcast goes to
	// them all. Any other type makes this a group regroup, whose one call takes the place of theirs. They may be nested
	// 8 deep. A cycle, and a group that cannot be used, is named in the condition ResolvedRefs, and the rest are served.
	// +kubebuilder:validation:MaxItems=256
	// +listType=atomic
	// +optional
	Groups []Reference `json:"groups,omitempty"`

	// allowGroupsFrom are the other namespaces that may use this group as a constituent, or as the template of a regroup.
	// +kubebuilder:validation:MaxItems=64
	// +listType=set
	// +optional
	AllowGroupsFrom []Namespace `json:"allowGroupsFrom,omitempty"`

	// regroup makes this a user regroup of its members or, with groups, gives a group regroup its terms.
	// +optional
	Regroup *Regroup `json:"regroup,omitempty"`

	// regroupTemplate makes this a preconfigured group that only lends its settings to regroups that are made from a
	// radio. Calls and alerts to it are refused.
	// +optional
	RegroupTemplate bool `json:"regroupTemplate,omitempty"`

	// securityLevel is what radios are told of how sensitive the group is, from 0 to 255. That of a group that is made of
	// others is raised to the highest of theirs, and the condition SecurityLevelRaised then says so. From the
	// MCPTTSystem's encryption.requiredFromLevel up, the group's calls must be encrypted.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	// +optional
	SecurityLevel int32 `json:"securityLevel,omitempty"`

	// emergencyPolicy names an EmergencyPolicy in this namespace. The default is the one named "default", if there is
	// one, and else the built-in policy, which is an EmergencyPolicy with no spec. While a named policy is missing,
	// the built-in one holds, status shows no location and ResolvedRefs is false.
	// +optional
	EmergencyPolicy Name `json:"emergencyPolicy,omitempty"`

	// provisioning is what only the group's radios act on: relaying and working off the network.
	// +optional
	Provisioning GroupProvisioning `json:"provisioning,omitzero"`

	// floor is how members take turns to talk.
	// +kubebuilder:default={}
	// +optional
	Floor Floor `json:"floor,omitzero"`

	// hangTime is how long a call lasts with nobody talking: from 1s to 24h.
	// +kubebuilder:default="30s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('24h')",message="hangTime must be from 1s to 24h, written like 30s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	HangTime Duration `json:"hangTime,omitempty"`

	// maxDuration is how long a call may last: from 1s to 24h. It does not run out in an emergency, and starts afresh
	// after one. The default is no limit.
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('24h')",message="maxDuration must be from 1s to 24h, written like 10m or 1h30m (whole numbers with h, m, s or ms)"
	// +optional
	MaxDuration Duration `json:"maxDuration,omitempty"`

	// maxParticipants is how many radios a call may have, the caller's included. Required members are invited first, then
	// those of higher priority. It does not hold in an emergency, an imminent peril or a broadcast. The default is no limit.
	// +kubebuilder:validation:Minimum=2
	// +kubebuilder:validation:Maximum=100000
	// +optional
	MaxParticipants int32 `json:"maxParticipants,omitempty"`

	// acknowledgedSetup makes a caller wait until the required members, and enough others, have answered. A group with
	// required members has it with its defaults.
	// +optional
	AcknowledgedSetup *AcknowledgedSetup `json:"acknowledgedSetup,omitempty"`
}

// AcknowledgedSetup is whom a call waits for before anybody may talk. An emergency or an imminent peril never waits.
type AcknowledgedSetup struct {
	// when is Always, or OnRequest for only the calls whose caller asks for it.
	// +kubebuilder:default=Always
	// +optional
	When SetupWhen `json:"when,omitempty"`

	// minimum is how many users must answer, besides the caller. With neither this nor a required member, all who are
	// invited must.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000
	// +optional
	Minimum int32 `json:"minimum,omitempty"`

	// timeout is how long the call waits for them: from 1s to 30s.
	// +kubebuilder:default="5s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('30s')",message="timeout must be from 1s to 30s, written like 5s or 2s500ms (whole numbers with h, m, s or ms)"
	// +optional
	Timeout Duration `json:"timeout,omitempty"`

	// otherwise is what happens if they do not answer: Proceed with those who have, or Abandon the call.
	// +kubebuilder:default=Proceed
	// +optional
	Otherwise SetupAction `json:"otherwise,omitempty"`
}

// SetupWhen says which calls have an acknowledged set-up.
//
// +kubebuilder:validation:Enum=Always;OnRequest
type SetupWhen string

// The values of SetupWhen.
const (
	SetupAlways    SetupWhen = "Always"
	SetupOnRequest SetupWhen = "OnRequest"
)

// SetupAction is what becomes of a call that was not acknowledged.
//
// +kubebuilder:validation:Enum=Proceed;Abandon
type SetupAction string

// The actions.
const (
	SetupProceed SetupAction = "Proceed"
	SetupAbandon SetupAction = "Abandon"
)

// GroupType is how a group's calls are made.
//
// +kubebuilder:validation:Enum=Prearranged;Chat;Broadcast
type GroupType string

// The types of group.
const (
	// Prearranged is a group whose calls invite every affiliated member.
	Prearranged GroupType = "Prearranged"
	// Chat is a group whose members join its call by themselves.
	Chat GroupType = "Chat"
	// Broadcast is a group in whose calls only the caller talks.
	Broadcast GroupType = "Broadcast"
)

// Member makes one user, or all that a selector chooses, members of a group.
//
// +kubebuilder:validation:XValidation:rule="(has(self.user) ? 1 : 0) + (has(self.selector) ? 1 : 0) + (has(self.partnerUser) ? 1 : 0) + (has(self.partner) ? 1 : 0) == 1",message="give either user or selector, or for a partner system either partnerUser or partner"
// +kubebuilder:validation:XValidation:rule="has(self.user) || has(self.selector) || !has(self.__namespace__) && !has(self.required) && !has(self.implicitAffiliation)",message="a partner's users can have no namespace, required or implicitAffiliation"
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

	// partnerUser is the ID of a user of a partner system. The MCPTTSystem must share the group with that partner.
	// +optional
	PartnerUser PartnerID `json:"partnerUser,omitempty"`

	// partner names one of the MCPTTSystem's partners, and chooses all its users. The group must be shared with it.
	// +optional
	Partner PartnerName `json:"partner,omitempty"`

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

	// required makes a call wait for these members: see acknowledgedSetup.
	// +optional
	Required bool `json:"required,omitempty"`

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
