package directory

import (
	"cmp"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Rights are the emergency procedures that policy allows a member. Cancelling one's own needs no right.
type Rights uint32

// The values are stored: add to the end.
const (
	RaiseAlert Rights = 1 << iota
	CancelAlert
	RaiseEmergency
	CancelEmergency
	RaiseImminentPeril
	CancelImminentPeril
	// SetNearbyRadius is to say in an alert how far around it users are told.
	SetNearbyRadius
)

// Has reports whether all of the given rights are held.
func (r Rights) Has(rights Rights) bool { return r&rights == rights }

// Member is a user's standing in one group.
type Member struct {
	Priority            uint8  `json:"priority"`
	ParticipantType     string `json:"participantType,omitempty"`
	ReceiveOnly         bool   `json:"receiveOnly,omitempty"`
	ImplicitAffiliation bool   `json:"implicitAffiliation,omitempty"`
	HearsOverridden     bool   `json:"hearsOverridden,omitempty"`
	Required            bool   `json:"required,omitempty"`
	Rights              Rights `json:"rights,omitempty"`

	compat.Unknown
}

// Members are a group's members by user.
type Members map[Key]Member

// class is the members who have the same standing. Most do, so a large group is stored as little more than its keys.
type class struct {
	Member
	Users []Key `json:"users"`
}

// MarshalJSON gives equal bytes for equal members.
func (m Members) MarshalJSON() ([]byte, error) {
	users := map[Member][]Key{}
	for key, member := range m {
		users[member] = append(users[member], key)
	}
	classes := make([]class, 0, len(users))
	for member, keys := range users {
		slices.Sort(keys)
		classes = append(classes, class{member, keys})
	}
	slices.SortFunc(classes, func(a, b class) int { return cmp.Compare(a.Users[0], b.Users[0]) })
	return compat.Marshal(classes), nil
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (m *Members) UnmarshalJSON(data []byte) error {
	var classes []class
	if err := compat.Unmarshal(data, &classes); err != nil {
		return err
	}
	*m = Members{}
	for _, c := range classes {
		for _, key := range c.Users {
			(*m)[key] = c.Member
		}
	}
	return nil
}
