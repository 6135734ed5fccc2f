package regroup

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Limits. Members are counted once for each constituent that they are in.
const (
	MaxConstituents = 32
	MaxMembers      = 10_000
	// MaxOrders bounds the regroups that stand and were made over the air, and MaxOrdersEach those of one namespace.
	MaxOrders     = 1000
	MaxOrdersEach = 100

	maxID = 255
)

// The causes of refusals. An error may say more than the one that it wraps.
var (
	ErrMalformed   = errors.New("the regroup is not well formed")
	ErrInUse       = errors.New("group ID for regroup already in use")
	ErrRegrouped   = errors.New("group is regrouped")
	ErrUnusable    = errors.New("the regroup cannot be made")
	ErrTooMany     = errors.New("too many regroups")
	ErrUnknown     = errors.New("the group identity indicated in the request does not exist")
	ErrNotTheirs   = errors.New("user not authorised to request removal of a regroup")
	ErrInEmergency = errors.New("user not authorised to remove regroup in an emergency state")
)

// idForm leaves out the characters that have a meaning in the names of calls.
var idForm = regexp.MustCompile(`^sips?:[-A-Za-z0-9_.~*()&=+$]+@[A-Za-z0-9]([-A-Za-z0-9.]*[A-Za-z0-9])?(:[0-9]{1,5})?$`)

// Create judges an order whose groups, users and template exist and consent, and gives what makes it so.
func (v *View) Create(o Order) (Delta, error) {
	if err := o.check(); err != nil {
		return Delta{}, err
	}
	if _, err := v.conflict(o); err != nil {
		return Delta{}, err
	}
	if v.trespasses(o) {
		return Delta{}, fmt.Errorf("%w: the domain is another organisation's", ErrInUse)
	}
	if _, leftOut := v.usable(o.Groups, 0); len(leftOut) > 0 {
		return Delta{}, fmt.Errorf("%w: %s", ErrUnusable, leftOut[0])
	}
	var all, own int
	var replaced []Order
	for _, other := range v.book.orders {
		if other.Key() == o.Key() { // it has expired, and this one's emergencies must not bring it back
			replaced = append(replaced, other)
		} else if all++; other.namespace() == o.namespace() {
			own++
		}
	}
	if all >= MaxOrders || own >= MaxOrdersEach {
		return Delta{}, fmt.Errorf("%w: a namespace may have %d, and the system %d", ErrTooMany, MaxOrdersEach, MaxOrders)
	}
	d := ending(replaced...)
	d.Orders = []Order{o}
	return d, nil
}

func (o Order) check() error {
	switch {
	case len(o.ID) > maxID || !idForm.MatchString(o.ID):
		return fmt.Errorf("%w: its ID must be a SIP URI such as sip:incident-1@example.org, of at most %d bytes and without parameters", ErrMalformed, maxID)
	case len(o.Groups) > MaxConstituents:
		return fmt.Errorf("%w: it has %d groups; the limit is %d", ErrMalformed, len(o.Groups), MaxConstituents)
	case !o.Expires.IsZero() && !o.Expires.After(o.Since):
		return fmt.Errorf("%w: its expiry is in the past", ErrMalformed)
	}
	return nil
}

// trespasses reports whether an order's ID is in the domain that another namespace's users and groups have by default,
// and its maker's is not.
func (v *View) trespasses(o Order) bool {
	domain := directory.DefaultDomain
	if e := v.entries[directory.SystemEntry]; e != nil && e.System != nil {
		if domain = e.System.Domain; len(e.System.IDDomains) > 0 { // they say whose it is
			return false
		}
	}
	namespace, ours := strings.CutSuffix(hostOf(o.ID), "."+domain)
	if !ours || namespace == o.namespace() || hostOf(o.ID) == hostOf(o.ByID) {
		return false
	}
	users, groups := directory.UserEntry(directory.KeyOf(namespace, "")), directory.GroupEntry(directory.KeyOf(namespace, ""))
	for name := range v.entries {
		if strings.HasPrefix(name, users) || strings.HasPrefix(name, groups) {
			return true
		}
	}
	return false
}

func hostOf(id string) string {
	id = directory.Canonical(id)
	host, _, _ := strings.Cut(id[strings.LastIndexByte(id, '@')+1:], ":")
	return host
}

// conflict says why an order cannot be served beside those that are. Rival says that another order is the cause.
func (v *View) conflict(o Order) (rival bool, err error) {
	if e := v.entries[directory.SystemEntry]; e != nil && e.System != nil {
		if err := e.System.MayUse(o.namespace(), o.ID); err != nil {
			return false, fmt.Errorf("%w: %w", ErrInUse, err)
		}
	}
	id := directory.Canonical(o.ID)
	if _, rival = v.holders[id]; rival || v.ids[id] > 0 {
		return rival, ErrInUse
	}
	for _, key := range v.lent(o) {
		if g := v.served[key]; g != nil && g.RegroupedIn != "" {
			return v.declared[g.RegroupedIn] == nil, fmt.Errorf("%w: %s", ErrRegrouped, g.ID)
		}
	}
	return false, nil
}

// Confirm is for an order that every pod has heard of, and so after any that was given at the same time. If that one has
// won, it gives the end of this one.
func (v *View) Confirm(o Order) (*directory.Group, Delta, error) {
	if v.holders[directory.Canonical(o.ID)] == o.Number {
		return v.served[o.Key()], Delta{}, nil
	}
	_, err := v.conflict(o)
	if err == nil {
		err = fmt.Errorf("%w: it was removed, or expired, at once", ErrUnusable)
	}
	return nil, ending(o), err
}

// Remove judges a user's request to remove a regroup, and gives what makes it so. It also takes an order that is
// suspended, because a resource has its ID or one of its groups, unless that holds an emergency all the same.
func (v *View) Remove(id string, by directory.Key, inEmergency bool, at Moment) (Delta, error) {
	namespace, _ := by.Split()
	id = directory.Canonical(id)
	named := slices.DeleteFunc(v.book.oldestFirst(), func(o Order) bool { return directory.Canonical(o.ID) != id || v.phases[o.Number] == Expired })
	own := slices.DeleteFunc(slices.Clone(named), func(o Order) bool { return o.namespace() != namespace })
	switch {
	case len(own) > 0 && (inEmergency || at.Holds(own[0].Key())):
		return Delta{}, ErrInEmergency
	case len(own) > 0:
		return ending(own...), nil
	case len(named) > 0:
		return Delta{}, fmt.Errorf("%w: it is another organisation's", ErrNotTheirs)
	}
	for _, g := range v.declared {
		if directory.Canonical(g.ID) == id && v.served[g.Key] != nil {
			return Delta{}, fmt.Errorf("%w: an administrator has declared it", ErrNotTheirs)
		}
	}
	return Delta{}, ErrUnknown
}
