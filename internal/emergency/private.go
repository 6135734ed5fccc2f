package emergency

import (
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// What a user raises to one other user, by alert or in a private call, follows the same rules as in a group. The two
// are treated as a group of their own, under the policy of the user who raises.

// between cannot be part of a resource's name.
const between = ">"

// Between is the key of the group in which one user raises things to another.
func Between(from, to directory.Key) directory.Key { return from + between + to }

// Recipient gives the second user of a Between, and false for the key of a real group.
func Recipient(group directory.Key) (directory.Key, bool) {
	_, to, private := Parties(group)
	return to, private
}

// Parties is the inverse of Between. A real group has none.
func Parties(group directory.Key) (from, to directory.Key, private bool) {
	first, second, private := strings.Cut(string(group), between)
	if !private {
		return "", "", false
	}
	return directory.Key(first), directory.Key(second), true
}

// Private is the group in which one user raises things to another, as far as a request by actor needs it.
func Private(from, to, actor *directory.User) *directory.Group {
	own := from.Emergency
	members := directory.Members{from.Key: {Rights: own.Rights}}
	if cancels := actor.Emergency.Cancels[own.PolicyName]; actor.Key != from.Key && (actor.Key == to.Key || cancels != 0) {
		if actor.Key == to.Key && to.Key == own.User { // like those whom a policy notifies, they were chosen to deal with it
			cancels |= directory.CancelAlert
		}
		if actor.Key == to.Key && from.Key.Foreign() { // no policy here says who else may
			cancels |= directory.CancelAlert | directory.CancelEmergency
		}
		members[actor.Key] = directory.Member{Rights: cancels}
	}
	return &directory.Group{
		Key: Between(from.Key, to.Key), ID: to.ID, Members: members,
		Policy: directory.Policy{Alert: own.Alert, EmergencyCall: own.PrivateCall},
	}
}
