// Package directory is the compiled configuration: what the operator makes of the resources, and all that a dataplane
// knows of them. It does no I/O and has no clock. Values are never changed once they are shared.
package directory

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// DefaultDomain is the system's domain when no MCPTTSystem names one.
const DefaultDomain = "mcptt.internal"

// Key names a user or a group by its resource, as "namespace/name". Unlike an MCPTT ID, no edit changes it.
type Key string

// KeyOf is the key of a resource.
func KeyOf(namespace, name string) Key { return Key(namespace + "/" + name) }

// Split gives the resource's namespace and name.
func (k Key) Split() (namespace, name string) {
	namespace, name, _ = strings.Cut(string(k), "/")
	return namespace, name
}

// SameNamespace reports whether two keys are of one organisation.
func (k Key) SameNamespace(other Key) bool {
	ours, _ := k.Split()
	theirs, _ := other.Split()
	return ours == theirs
}

// Entry is one stored piece of the directory. Exactly one field is set.
type Entry struct {
	System *System `json:"system,omitempty"`
	User   *User   `json:"user,omitempty"`
	Group  *Group  `json:"group,omitempty"`

	compat.Unknown
}

// SystemEntry is the name of the entry that holds the System.
const SystemEntry = "system"

const (
	userEntries  = "users/"
	groupEntries = "groups/"
)

// UserEntry is the name of a user's entry.
func UserEntry(k Key) string { return userEntries + string(k) }

// GroupEntry is the name of a group's entry.
func GroupEntry(k Key) string { return groupEntries + string(k) }

// UserOf is the inverse of UserEntry.
func UserOf(entry string) (Key, bool) {
	k, ok := strings.CutPrefix(entry, userEntries)
	return Key(k), ok
}

// GroupOf is the inverse of GroupEntry.
func GroupOf(entry string) (Key, bool) {
	k, ok := strings.CutPrefix(entry, groupEntries)
	return Key(k), ok
}

// System is what holds for every user and group.
type System struct {
	Domain         string         `json:"domain"`
	TrustedProxies []netip.Prefix `json:"trustedProxies,omitempty"`
	ProxyTLS       *PeerTLS       `json:"proxyTLS,omitempty"`
	HidingProxies  []netip.Prefix `json:"hidingProxies,omitempty"`
	Partners       []Partner      `json:"partners,omitempty"`

	// ChallengeUDP says that the source of a datagram proves nothing, unless it raises an alert.
	ChallengeUDP bool      `json:"challengeUDP,omitempty"`
	IDDomains    IDDomains `json:"idDomains,omitempty"`

	Provisioning SystemProvisioning `json:"provisioning,omitzero"`
	OIDC         *OIDC              `json:"oidc,omitempty"`

	Location     Location     `json:"location,omitzero"`
	PrivateCalls PrivateCalls `json:"privateCalls,omitzero"`
	Capacity     Capacity     `json:"capacity,omitzero"`
	Rates        Rates        `json:"rates,omitzero"`
	Bearers      Bearers      `json:"bearers,omitzero"`
	Encryption   Encryption   `json:"encryption,omitzero"`
	Multicast    Multicast    `json:"multicast,omitempty"`
	// SystemCallsFrom are the namespaces in which the permission SystemCall counts; none is all.
	SystemCallsFrom []string `json:"systemCallsFrom,omitempty"`

	compat.Unknown
}

// DefaultSystem is the system when no MCPTTSystem says otherwise.
func DefaultSystem() *System {
	return &System{
		Domain:       DefaultDomain,
		Location:     Location{ReportEvery: time.Minute, EmergencyReportEvery: 10 * time.Second, MaxAge: 10 * time.Minute},
		PrivateCalls: PrivateCalls{MaxDuration: time.Hour, HangTime: 30 * time.Second},
		Rates:        Rates{PerSource: defaultPerSource, PerUser: defaultPerUser},
		Bearers: Bearers{
			Normal: Bearer{ResourcePriority: 0, DSCP: 40}, ImminentPeril: Bearer{ResourcePriority: 8, DSCP: 44}, Emergency: Bearer{ResourcePriority: 15, DSCP: 46},
		},
	}
}

// Location is how radios report where they are.
type Location struct {
	// ReportEvery is zero where radios are to report only in an emergency.
	ReportEvery          time.Duration `json:"reportEvery,omitempty"`
	EmergencyReportEvery time.Duration `json:"emergencyReportEvery"`
	// MaxAge is how long a position says who is near an alert.
	MaxAge time.Duration `json:"maxAge"`

	compat.Unknown
}

// PrivateCalls are the limits at which the server ends a private call. An emergency is not held to MaxDuration.
type PrivateCalls struct {
	MaxDuration time.Duration `json:"maxDuration"`
	HangTime    time.Duration `json:"hangTime"`

	compat.Unknown
}

// Capacity bounds the calls that go on at once.
type Capacity struct {
	Calls int `json:"calls,omitempty"` // zero: no limit
	// QueueTime is how long a call waits for room.
	QueueTime time.Duration `json:"queueTime,omitempty"`

	compat.Unknown
}

// Bearers is the priority that the network is asked for at each level.
type Bearers struct {
	Normal        Bearer `json:"normal"`
	ImminentPeril Bearer `json:"imminentPeril"`
	Emergency     Bearer `json:"emergency"`
	// PolicyFunction is the API root of a 5G PCF, if there is one.
	PolicyFunction string `json:"policyFunction,omitempty"`

	compat.Unknown
}

// Bearer is one level's priority.
type Bearer struct {
	ResourcePriority uint8 `json:"resourcePriority"` // 0 to 15, in the namespace mcpttp
	DSCP             uint8 `json:"dscp"`

	compat.Unknown
}

// Trusts reports whether an address is a trusted proxy's. With ProxyTLS, its requests need a certificate as well.
func (s *System) Trusts(addr netip.Addr) bool {
	return slices.ContainsFunc(s.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// Hides reports whether a proxy passes its clients' requests on as if they were its own.
func (s *System) Hides(addr netip.Addr) bool {
	return slices.ContainsFunc(s.HidingProxies, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// PSI is the public service identity: the URI that radios send their requests to.
func (s *System) PSI() string { return "sip:mcptt@" + s.Domain }

// User is a compiled MCPTTUser.
type User struct {
	Key           Key          `json:"key"`
	ID            string       `json:"id"`
	DisplayName   string       `json:"displayName,omitempty"`
	Organization  string       `json:"organization,omitempty"`
	SIPIdentities []string     `json:"sipIdentities,omitempty"`
	Disabled      bool         `json:"disabled,omitempty"`
	Credentials   *Credentials `json:"credentials,omitempty"` // nil: the user has no first password
	// SecondCredentials are valid beside them, for a rotation.
	SecondCredentials *Credentials `json:"secondCredentials,omitempty"`
	// Priority is the user's own, for private calls. In a group it is the Member's.
	Priority    uint8         `json:"priority,omitempty"`
	Permissions Permissions   `json:"permissions,omitempty"`
	Emergency   UserEmergency `json:"emergency,omitzero"`

	Regrouping UserRegrouping `json:"regrouping,omitzero"`
	// ParticipantType is the user's own. In a group it is the Member's.
	ParticipantType string           `json:"participantType,omitempty"`
	Provisioning    UserProvisioning `json:"provisioning,omitzero"`
	// MaxAffiliations is N2; zero is no limit.
	MaxAffiliations int `json:"maxAffiliations,omitempty"`
	// SuspendedClients are the client IDs of radios that are shut out.
	SuspendedClients []string `json:"suspendedClients,omitempty"`
	Drills           []Drill  `json:"drills,omitempty"`

	compat.Unknown
}

// Permissions are what a user may do outside any group.
type Permissions uint32

// The values are stored: add to the end.
const (
	// PrivateCall is to make them. Anybody may be called.
	PrivateCall Permissions = 1 << iota
	// ForceAutoAnswer is to have a private call answered whatever the called user's setting.
	ForceAutoAnswer
	// AutomaticCommencement and ManualCommencement are to ask for a private call to be answered in that way.
	AutomaticCommencement
	ManualCommencement
	BroadcastCall
	SystemCall
	// MayRegroup is to make and remove regroups.
	MayRegroup
	// AffiliateOthers is to watch and change other users' affiliations.
	AffiliateOthers
)

// Has reports whether all of the given permissions are held.
func (p Permissions) Has(permissions Permissions) bool { return p&permissions == permissions }

// UserEmergency is where a user's emergency button leads, and the policy for what they raise outside any group.
type UserEmergency struct {
	// Group or else User gets their alerts. With neither, the group that the radio has selected does.
	Group Key `json:"group,omitempty"`
	User  Key `json:"user,omitempty"`
	// PrivateCallTo and ImminentPerilGroup are empty where the radio chooses.
	PrivateCallTo      Key `json:"privateCallTo,omitempty"`
	ImminentPerilGroup Key `json:"imminentPerilGroup,omitempty"`

	// Sending and Receiving are how the user's radios announce their own alert, and another's.
	Sending   Announcement `json:"sending,omitzero"`
	Receiving Announcement `json:"receiving,omitzero"`

	// PolicyName names the user's own policy. It is the namespace and a slash for the built-in one.
	PolicyName Key `json:"policyName,omitempty"`
	// Alert and PrivateCall are from that policy, and Rights are what it lets the user raise: RaiseAlert,
	// RaiseEmergency (a private one) and SetNearbyRadius.
	Alert       Procedure `json:"alert,omitzero"`
	PrivateCall Procedure `json:"privateCall,omitzero"`
	Rights      Rights    `json:"rights,omitempty"`
	// Cancels holds CancelAlert and CancelEmergency over what other users raise outside any group, by their PolicyName.
	Cancels map[Key]Rights `json:"cancels,omitempty"`
	// AcceptsNearbyFrom are the other namespaces whose alerts the user is told of when near them; "*" is all.
	AcceptsNearbyFrom []string `json:"acceptsNearbyFrom,omitempty"`

	compat.Unknown
}

// Announcement is how a radio makes an alert known to its user.
type Announcement struct {
	Mode          string `json:"mode"` // Visual, Audio, Both or Silent
	UserMayChange bool   `json:"userMayChange,omitempty"`
}

// Identities are all the URIs that the user may register with.
func (u *User) Identities() []string { return append([]string{u.ID}, u.SIPIdentities...) }

// Is reports whether a URI is one of the user's identities.
func (u *User) Is(uri string) bool {
	return slices.ContainsFunc(u.Identities(), func(id string) bool { return id == uri || Canonical(id) == Canonical(uri) })
}

// Group is a compiled MCPTTGroup, with its EmergencyPolicy.
type Group struct {
	Key         Key           `json:"key"`
	ID          string        `json:"id"`
	DisplayName string        `json:"displayName,omitempty"`
	Members     Members       `json:"members,omitempty"`
	Visitors    Members       `json:"visitors,omitempty"` // at partners, by ForeignKey or AnyoneAt; see Member
	Queueing    bool          `json:"queueing,omitempty"`
	MaxTalkTime time.Duration `json:"maxTalkTime"`
	HangTime    time.Duration `json:"hangTime"`
	// Priority and TopOfQueue rank its calls when the system is at its capacity.
	Priority   uint8  `json:"priority,omitempty"`
	TopOfQueue bool   `json:"topOfQueue,omitempty"`
	Policy     Policy `json:"policy,omitzero"`

	Provisioning GroupProvisioning `json:"provisioning,omitzero"`

	Kind  GroupKind `json:"kind,omitempty"`
	Owner Key       `json:"owner,omitempty"`
	// Constituents are all the groups that it is made of, however deeply nested.
	Constituents []Key `json:"constituents,omitempty"`
	Setup        Setup `json:"setup,omitzero"`
	// MaxDuration and MaxParticipants are zero for no limit.
	MaxDuration     time.Duration `json:"maxDuration,omitempty"`
	MaxParticipants int           `json:"maxParticipants,omitempty"`

	Regrouping
	compat.Unknown
}

// Has reports whether a user is a member.
func (g *Group) Has(user Key) bool {
	_, ok := g.Member(user)
	return ok
}

// Watches reports whether the policy names a user to be told of the group's alerts, member or not.
func (g *Group) Watches(user Key) bool {
	return slices.Contains(g.Policy.Alert.AlsoNotify, user) || slices.Contains(g.Policy.Alert.EscalateTo, user)
}

// Policy is the part of an EmergencyPolicy that is the same for every member. Who may do what is in Member.Rights.
type Policy struct {
	Alert         Procedure `json:"alert,omitzero"`
	EmergencyCall Procedure `json:"emergencyCall,omitzero"`
	ImminentPeril Procedure `json:"imminentPeril,omitzero"`

	compat.Unknown
}

// Procedure is the policy for one kind of emergency.
type Procedure struct {
	AutoCancelAfter            time.Duration `json:"autoCancelAfter,omitempty"` // zero: never
	SendsAlert                 bool          `json:"sendsAlert,omitempty"`
	HoldWhileOthersInEmergency bool          `json:"holdWhileOthersInEmergency,omitempty"`

	// The rest is for alerts alone.

	// AlsoNotify are told, members or not. So are EscalateTo, once an alert has gone unacknowledged for EscalateAfter.
	// Both may cancel.
	AlsoNotify           []Key         `json:"alsoNotify,omitempty"`
	EscalateTo           []Key         `json:"escalateTo,omitempty"`
	EscalateAfter        time.Duration `json:"escalateAfter,omitempty"`
	NearbyRadiusMeters   int           `json:"nearbyRadiusMeters,omitempty"`
	AllowUnauthenticated bool          `json:"allowUnauthenticated,omitempty"`
	// LocationInLog is locationInStatus, for the record's log lines.
	LocationInLog LocationDetail `json:"locationInLog,omitempty"`

	compat.Unknown
}
