package directory

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Regrouping is a group's part in regroups and in other groups that are made of groups.
type Regrouping struct {
	// SecurityLevel is never below a constituent's.
	SecurityLevel uint8 `json:"securityLevel,omitempty"`
	// AllowGroupsFrom are the other namespaces that may use the group as a constituent or as a template.
	AllowGroupsFrom []string `json:"allowGroupsFrom,omitempty"`
	// TemplateOnly is preconfigured-group-use-only: regroups take their settings from it, and nobody calls it.
	TemplateOnly bool `json:"templateOnly,omitempty"`
	// Regroup is nil unless the group is one.
	Regroup *Regroup `json:"regroup,omitempty"`

	// RegroupedIn is the regroup that the group is now a constituent of. Like all that package regroup works out, it is
	// never stored.
	RegroupedIn Key `json:"-"`
}

// Regroup is what a regroup has that other groups do not.
type Regroup struct {
	Since   time.Time `json:"since"`
	Expires time.Time `json:"expires,omitzero"`
	// Affiliate keeps its members' radios affiliated.
	Affiliate bool `json:"affiliate,omitempty"`
	// AskedLevel is the security level that it would have but for its constituents.
	AskedLevel uint8 `json:"askedLevel,omitempty"`

	// The rest is worked out by package regroup.

	// By and TemplateID are MCPTT IDs, of one that was made over the air.
	By, TemplateID string `json:"-"`
	// Parts are the groups that Constituents names.
	Parts []*Group `json:"-"`
	// Named are the members who are in it by name, and not only through a constituent.
	Named Members `json:"-"`

	compat.Unknown
}

// IsRegroup reports whether the group, which may be nil, is a user regroup or a group regroup.
func (g *Group) IsRegroup() bool { return g != nil && g.Regroup != nil }

// Allows reports whether a namespace may use the group as a constituent or as a template.
func (g *Group) Allows(namespace string) bool { return allows(g.Key, g.AllowGroupsFrom, namespace) }

// UserRegrouping is a user's part in the regroups that are made over the air.
type UserRegrouping struct {
	// AllowGroupsFrom are the other namespaces that may regroup the user.
	AllowGroupsFrom []string `json:"allowGroupsFrom,omitempty"`
	// GroupRights are what the user's own policy would allow them in a group.
	GroupRights Rights `json:"groupRights,omitempty"`

	compat.Unknown
}

// Allows reports whether a namespace may put the user in a regroup.
func (u *User) Allows(namespace string) bool {
	return allows(u.Key, u.Regrouping.AllowGroupsFrom, namespace)
}

func allows(key Key, others []string, namespace string) bool {
	own, _ := key.Split()
	return own == namespace || slices.Contains(others, namespace)
}
