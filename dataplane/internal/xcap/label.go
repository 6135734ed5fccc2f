package xcap

import "github.com/mcptt-operator/mcptt-operator/internal/directory"

// A label is all that a document may show of a user or a group that it is not about. So while a label stays the same,
// no such document is rendered again. The label of nobody is the zero value.

type userLabel struct{ id, displayName, userInfoID string }

func labelOfUser(u *directory.User) userLabel {
	if u == nil {
		return userLabel{}
	}
	return userLabel{u.ID, u.DisplayName, u.Provisioning.UserInfoID}
}

type groupLabel struct {
	id, displayName, relayServiceCode string
	priority                          uint8
	offNetwork, template              bool
}

func labelOfGroup(g *directory.Group) groupLabel {
	if g == nil {
		return groupLabel{}
	}
	return groupLabel{g.ID, g.DisplayName, relayServiceCode(g), g.Priority, provisioningOf(g).Layer2GroupID != "", g.TemplateOnly}
}

// mentions gives the entries whose labels are in the documents of this one, membership apart.
func mentions(e *directory.Entry) (names []string) {
	add := func(entry func(directory.Key) string, keys ...directory.Key) {
		for _, key := range keys {
			if key != "" {
				names = append(names, entry(key))
			}
		}
	}
	if u := e.User; u != nil {
		add(directory.UserEntry, u.Emergency.User, u.Emergency.PrivateCallTo)
		add(directory.GroupEntry, u.Emergency.Group, u.Emergency.ImminentPerilGroup)
		add(directory.GroupEntry, u.Provisioning.RelayGroups...)
	}
	if g := e.Group; g != nil {
		add(directory.UserEntry, g.Owner)
		add(directory.GroupEntry, g.RegroupedIn)
		add(directory.GroupEntry, g.Constituents...)
	}
	return names
}
