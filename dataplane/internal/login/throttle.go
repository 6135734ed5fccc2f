package login

import (
	"net/netip"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Attempt is an answer to a challenge.
type Attempt struct {
	// Name is whom it says that it is from. The first three fields are the same whether or not that user exists.
	Name string
	// Source is the sender's address, and Socket tells the sender from others who share that.
	Source netip.Addr
	Socket string

	// Registered says that a radio of the user's is registered from this very socket, and Neighbour from this address.
	Registered, Neighbour bool
	// Device is the registered radio whose client ID, registration or dialog the request names, which a stranger cannot.
	Device string
	Alert  bool
}

// NameOf is an attempt's name, from its digest user name and the identity that it claims, if any. Only the user name
// that a password was hashed with can be right, so other identities at one host are no further chances.
func NameOf(username, identity string) string {
	if identity == "" {
		return username
	}
	return username + " at " + directory.HostOf(identity)
}

// allowance is so many failures at once, and then one more at each interval.
type allowance struct {
	burst int
	every time.Duration
}

// One socket cannot use up the allowance of its address, nor one address that of a user.
var (
	userAtSocket  = allowance{8, 2 * time.Minute}
	userAtAddress = allowance{20, time.Minute}
	userAnywhere  = allowance{40, time.Minute}
	anyAtSocket   = allowance{50, 6 * time.Second}
	anyAtAddress  = allowance{200, 3 * time.Second}
	// Once a user's allowance is used up, each address still has a first try, out of a reserve.
	firstTry, reserve = allowance{1, time.Hour}, allowance{100, time.Minute}
)

const (
	// An address is a user's home for homeFor after a login from there. The other pods hear of it again after retellAfter.
	homeFor, retellAfter = 7 * 24 * time.Hour, 20 * time.Minute
	// maxRecords bounds the allowances that are partly used, and the homes.
	maxRecords = 1 << 18
	// subscriberBits is the IPv6 prefix that counts as one address.
	subscriberBits = 64
)

// budget is one party's allowance.
type budget struct {
	of key
	allowance
}

// lane is a way to be heard. It is open while all its budgets have room, and a failure in it is charged to them all.
type lane []budget

// news is what an attempt has changed. Every pod applies it, so more pods allow no more guesses.
type news struct {
	Charges []charge `json:"charges,omitempty"`
	Homes   []key    `json:"homes,omitempty"`
}

type charge struct {
	Of   key           `json:"of"`
	Cost time.Duration `json:"cost"`
}

// throttle is the rules of guessing. It has no clock and no lock.
type throttle struct {
	debts deadlines // when each budget is whole again
	homes deadlines
}

func newThrottle(limit int) throttle { return throttle{newDeadlines(limit), newDeadlines(limit)} }

func (a Attempt) address() string {
	if addr := a.Source.Unmap(); addr.Is4() {
		return addr.String()
	}
	prefix, _ := a.Source.Prefix(subscriberBits) // it fits
	return prefix.String()
}

func (a Attempt) home() key { return keyOf("home", a.Name, a.address()) }

// near are the budgets of a user's attempts from one place, in the named lane.
func (a Attempt) near(name string) lane {
	return lane{{keyOf(name, "socket", a.Name, a.Socket), userAtSocket}, {keyOf(name, "address", a.Name, a.address()), userAtAddress}}
}

// usualLane is public: everybody's.
func (a Attempt) usualLane() lane {
	address := a.address()
	return lane{
		{keyOf("user", a.Name), userAnywhere},
		{keyOf("public", "socket", a.Name, a.Socket), userAtSocket}, {keyOf("public", "address", a.Name, address), userAtAddress},
		{keyOf("socket", a.Socket), anyAtSocket}, {keyOf("address", address), anyAtAddress},
	}
}

// spareLane is the other public one. It has the usual lane's budgets of the source, but not that of the user.
func (a Attempt) spareLane(usual lane) lane {
	return append(lane{{keyOf("first", a.Name, a.address()), firstTry}, {keyOf("reserve", a.Name), reserve}}, usual[1:]...)
}

// ownLanes are for a sender who is likely to be the user. Nobody who lacks what opens one can use it up.
func (a Attempt) ownLanes(atHome bool) (lanes []lane) {
	if a.Registered {
		lanes = append(lanes, lane{{keyOf("registered", a.Name, a.Socket), userAtSocket}})
	}
	if atHome || a.Neighbour {
		lanes = append(lanes, a.near("home"))
	}
	if a.Device != "" {
		lanes = append(lanes, append(a.near("device"), budget{keyOf("device", a.Device), userAnywhere}))
	}
	if a.Device != "" && a.Alert { // no number of other addresses closes this one
		lanes = append(lanes, a.near("alert"))
	}
	return lanes
}

// laneFor gives the first lane that is open, if any, and how long the public ones stay closed. Those come first, so that
// what a sender sees of them is the same for a user who exists as for one who does not.
func (t throttle) laneFor(a Attempt, now time.Time) (open lane, wait time.Duration) {
	usual := a.usualLane()
	if wait = t.closedFor(usual, now); wait == 0 {
		return usual, 0
	}
	spare := a.spareLane(usual)
	if wait = min(wait, t.closedFor(spare, now)); wait == 0 {
		return spare, 0
	}
	for _, l := range a.ownLanes(t.homes.left(a.home(), now) > 0) {
		if t.closedFor(l, now) == 0 {
			return l, wait
		}
	}
	return nil, wait
}

func (t throttle) closedFor(l lane, now time.Time) (wait time.Duration) {
	for _, b := range l {
		wait = max(wait, t.debts.left(b.of, now)-time.Duration(b.burst-1)*b.every)
	}
	return wait
}

// judge charges only for a password that it has checked, so nobody is throttled for longer by trying meanwhile.
// A success gives nothing back: it would give it to the guesser.
func (t throttle) judge(a Attempt, check func() bool, now time.Time) (proved bool, wait time.Duration, n news) {
	open, wait := t.laneFor(a, now)
	if proved = open != nil && check(); !proved {
		for _, b := range open {
			n.Charges = append(n.Charges, charge{b.of, b.every})
		}
	} else if home := a.home(); t.homes.left(home, now) < homeFor-retellAfter {
		n.Homes = []key{home}
	}
	if proved {
		wait = 0
	}
	t.learn(n, now)
	return proved, wait, n
}

// learn lets a budget go below nothing, so guesses that were made at several pods at once are paid for all the same.
func (t throttle) learn(n news, now time.Time) {
	for _, c := range n.Charges {
		t.debts.set(c.Of, now, t.debts.left(c.Of, now)+c.Cost)
	}
	for _, home := range n.Homes {
		t.homes.set(home, now, homeFor)
	}
}
