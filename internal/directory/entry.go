// Package directory is the compiled configuration: what the operator makes of the resources, and all that a dataplane
// knows of them. It does no I/O and has no clock. Values are never changed once they are shared.
package directory

import (
	"net/netip"
	"slices"
	"strings"
	"time"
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

// Entry is one stored piece of the directory. Exactly one field is set.
type Entry struct {
	System *System `json:"system,omitempty"`
	User   *User   `json:"user,omitempty"`
	Group  *Group  `json:"group,omitempty"`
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
}

// Trusts reports whether P-Asserted-Identity is believed from this address.
func (s *System) Trusts(addr netip.Addr) bool {
	return slices.ContainsFunc(s.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(addr) })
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
	Credentials   *Credentials `json:"credentials,omitempty"` // nil: the user cannot log in with digest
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
	Queueing    bool          `json:"queueing,omitempty"`
	MaxTalkTime time.Duration `json:"maxTalkTime"`
	HangTime    time.Duration `json:"hangTime"`
	Policy      Policy        `json:"policy,omitzero"`
}

// Has reports whether a user is a member.
func (g *Group) Has(user Key) bool {
	_, ok := g.Members[user]
	return ok
}

// Policy is the part of an EmergencyPolicy that is the same for every member. Who may do what is in Member.Rights.
type Policy struct {
	Alert         Procedure `json:"alert,omitzero"`
	EmergencyCall Procedure `json:"emergencyCall,omitzero"`
}

// Procedure is the policy for one kind of emergency.
type Procedure struct {
	AutoCancelAfter            time.Duration `json:"autoCancelAfter,omitempty"` // zero: never
	SendsAlert                 bool          `json:"sendsAlert,omitempty"`
	HoldWhileOthersInEmergency bool          `json:"holdWhileOthersInEmergency,omitempty"`
}
