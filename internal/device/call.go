package device

import (
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// Call names a call. A group's is named by the group's key, so a group has one at a time. A private call's name holds
// its two users and is never used again, nor is a broadcast's, which goes on beside its group's call.
type Call string

// The marks cannot be part of a resource's name.
const privateMark, broadcastMark = "#", "|"

// everybody stands in a system call's name in place of a group.
const everybody = "*"

// Broadcast names a new broadcast. Its group is the first that it is for, or none if all are other systems'.
func Broadcast(group directory.Key, unique string) Call {
	return Call(string(group) + broadcastMark + unique)
}

// SystemCall names a new broadcast to an area.
func SystemCall(unique string) Call { return Broadcast(everybody, unique) }

// Broadcast reports whether only the call's caller talks.
func (c Call) Broadcast() bool { return strings.Contains(string(c), broadcastMark) }

// System reports whether the call is a system call.
func (c Call) System() bool { return c.Group() == everybody }

// PrivateCall names a new call between two users.
func PrivateCall(caller, callee directory.Key, unique string) Call {
	return Call(string(emergency.Between(caller, callee)) + privateMark + unique)
}

// Private reports whether the call is between two users.
func (c Call) Private() bool { return strings.Contains(string(c), privateMark) }

// Group is the call's group, or for a private call the one in which its caller raises emergencies.
func (c Call) Group() directory.Key {
	group, _, _ := strings.Cut(string(c), privateMark)
	group, _, _ = strings.Cut(group, broadcastMark)
	return directory.Key(group)
}

// Parties are the users of a private call.
func (c Call) Parties() (caller, callee directory.Key) {
	caller, callee, _ = emergency.Parties(c.Group())
	return caller, callee
}

// Groups are all whose emergency is the call's.
func (c Call) Groups() []directory.Key {
	if caller, callee := c.Parties(); c.Private() {
		return []directory.Key{c.Group(), emergency.Between(callee, caller)}
	}
	return []directory.Key{c.Group()}
}

// GroupOf is the one of Groups in which a participant raises emergencies.
func (c Call) GroupOf(user directory.Key) directory.Key {
	if caller, callee := c.Parties(); c.Private() && user == callee {
		return emergency.Between(callee, caller)
	}
	return c.Group()
}
