package directory

// LocationDetail is how much of a position may be shown to those who can read status or logs.
type LocationDetail uint8

// The details, least first. The values are stored, and a directory from before there were any shows nothing.
const (
	NoLocation LocationDetail = iota
	CoarseLocation
	ExactLocation
)

// LocationInLog is the least that the policies of a user and of the group, if there is one, allow.
func (d *Directory) LocationInLog(user, group Key) LocationDetail {
	u, g := d.User(user), d.Group(group)
	switch {
	case u == nil, g == nil && group != "" && !group.Foreign(): // what is gone may have hidden it
		return NoLocation
	case g == nil:
		return u.Emergency.Alert.LocationInLog
	case user.Foreign():
		return g.Policy.Alert.LocationInLog
	}
	return min(u.Emergency.Alert.LocationInLog, g.Policy.Alert.LocationInLog)
}
