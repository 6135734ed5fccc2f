package regroup

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func at(after time.Duration) Moment {
	return Moment{Now: noon.Add(after), Holds: func(directory.Key) bool { return false }}
}

func group(name string, members directory.Members) *directory.Group {
	return &directory.Group{Key: directory.KeyOf("ems", name), ID: "sip:" + name + "@example.org", Members: members}
}

func entries(groups ...*directory.Group) map[string]*directory.Entry {
	all := map[string]*directory.Entry{}
	for _, g := range groups {
		all[directory.GroupEntry(g.Key)] = &directory.Entry{Group: g}
	}
	return all
}

func order(n uint64, name string, groups ...directory.Key) Order {
	return Order{
		Number: emergency.ID{Pod: "pod", N: n}, ID: "sip:" + name + "@example.org", By: "ems/dee", ByID: "sip:dee@example.org",
		Since: noon.Add(time.Duration(n)), Groups: groups,
	}
}

func viewOf(groups ...*directory.Group) *View {
	v := NewView()
	v.Update(entries(groups...), true, at(0))
	return v
}

func (v *View) take(d Delta, after time.Duration) {
	v.Book().Merge(d)
	v.Update(nil, false, at(after))
}

func want[T any](t rapid.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestAMemberOfTwoConstituentsHasTheBestOfBoth(t *testing.T) {
	v := viewOf(
		group("a", directory.Members{"ems/ann": {Priority: 9, ReceiveOnly: true, Rights: directory.RaiseAlert}, "ems/bob": {ReceiveOnly: true, Required: true}}),
		group("b", directory.Members{"ems/ann": {Priority: 3, ImplicitAffiliation: true, Rights: directory.CancelAlert}}),
	)
	o := order(1, "fire", "ems/a", "ems/b")
	v.take(Delta{Orders: []Order{o}}, 0)
	want(t, "members", v.Group(o.Key()).Members, directory.Members{
		"ems/ann": {Priority: 9, Rights: directory.RaiseAlert | directory.CancelAlert}, "ems/bob": {ReceiveOnly: true},
	})
	want(t, "the constituent as radios meet it", v.Group("ems/a").RegroupedIn, o.Key())
	want(t, "the constituent as it is lent", v.Entries()["groups/ems/a"].Group.RegroupedIn, "")
	want(t, "entries that are lent", len(v.Entries()), 2)
	want(t, "changes by an edit elsewhere", len(v.Update(entries(group("c", nil)), false, at(0))), 1)
}

func TestAnOutsidersRankDoesNotCount(t *testing.T) {
	const all = directory.RaiseAlert | directory.CancelAlert
	user := func(key directory.Key) *directory.Entry {
		return &directory.Entry{User: &directory.User{
			Key: key, Priority: 250, Regrouping: directory.UserRegrouping{AllowGroupsFrom: []string{"ems"}, GroupRights: all},
		}}
	}
	v, o := NewView(), order(1, "team")
	o.Users = []directory.Key{"ems/ann", "fire/eve", "ems/gone"}
	v.Update(map[string]*directory.Entry{"users/ems/ann": user("ems/ann"), "users/fire/eve": user("fire/eve")}, true, at(0))
	v.take(Delta{Orders: []Order{o}}, 0)
	want(t, "members", v.Group(o.Key()).Members, directory.Members{
		"ems/ann": {Priority: 250, Rights: all}, "fire/eve": {Priority: 100, Rights: directory.RaiseAlert},
	})
}

func TestTheLoserOfAPartitionEndsButADeclaredRegroupOnlySuspends(t *testing.T) {
	v := viewOf(group("a", nil), group("b", nil))
	older, younger := order(1, "one", "ems/a"), order(2, "two", "ems/a", "ems/b")
	v.take(Delta{Orders: []Order{younger, older}}, 0)
	want(t, "the younger", v.Group(younger.Key()), nil)
	want(t, "its other group's regroup", v.Group("ems/b").RegroupedIn, "")
	want(t, "nothing ends at once", v.Spent(noon).Empty(), true)
	want(t, "what ends in time", v.Spent(noon.Add(beatenFor)), ending(younger))
	v.take(ending(younger), 0)

	declared := group("declared", nil)
	declared.Constituents, declared.Regroup = []directory.Key{"ems/a"}, &directory.Regroup{Expires: noon.Add(time.Hour)}
	v.Update(entries(declared), false, at(0))
	want(t, "the order beside it", v.Group(older.Key()), nil)
	want(t, "nothing ends", v.Spent(noon).Empty() && v.Spent(noon.Add(time.Minute)).Empty(), true)
	want(t, "the expiry is due", v.Due(at(time.Hour)), true)
	v.take(Delta{}, time.Hour)
	want(t, "the group's regroup after the expiry", v.Group("ems/a").RegroupedIn, older.Key())
}

func TestAnExpiredOrderDoesNotComeBackForItsSuccessorsEmergency(t *testing.T) {
	v, first, second := viewOf(), order(1, "team"), order(2, "team")
	first.Expires = noon.Add(time.Second)
	v.take(Delta{Orders: []Order{first}}, time.Second)
	d, err := v.Create(second)
	want(t, "error", err, nil)
	v.Book().Merge(d)
	v.Update(nil, false, Moment{Now: first.Expires, Holds: func(directory.Key) bool { return true }})
	want(t, "the one served", v.Group(second.Key()).Regroup.Since, second.Since)
}

func TestAPodThatHasYetToHearOfAnEmergencyDoesNotEndItsRegroup(t *testing.T) {
	v, o, started := viewOf(), order(1, "team"), at(time.Hour)
	o.Expires = noon.Add(time.Second)
	v.take(Delta{Orders: []Order{o}}, time.Hour)
	want(t, "nothing ends at first sight", v.Spent(started.Now).Empty(), true)

	later := started.Now.Add(expiredFor)
	v.Update(nil, false, Moment{Now: later, Holds: func(directory.Key) bool { return true }})
	want(t, "nothing ends while it is held", v.Spent(later).Empty(), true)
	v.take(Delta{}, time.Hour+expiredFor)
	want(t, "nor just after", v.Spent(later).Empty(), true)
	want(t, "what ends after a while", v.Spent(later.Add(expiredFor)), ending(o))
}

func TestASuspendedRegroupIsNotRemovedInItsEmergency(t *testing.T) {
	v, o := viewOf(group("team", nil)), order(1, "team")
	v.take(Delta{Orders: []Order{o}}, 0)
	_, err := v.Remove(o.ID, o.By, false, Moment{Holds: func(key directory.Key) bool { return key == o.Key() }})
	want(t, "error in the emergency", err, ErrInEmergency)
	d, _ := v.Remove(o.ID, o.By, false, at(0))
	want(t, "what ends after it", d, ending(o))
}

func TestAnotherNamespacesDomainIsNotToBeHad(t *testing.T) {
	v := viewOf(&directory.Group{Key: "fire/engines", ID: "sip:engines@fire.mcptt.internal"}, group("a", nil))
	for id, allowed := range map[string]bool{
		"sip:x@fire.mcptt.internal": false, "sips:x@FIRE.mcptt.internal:5061": false,
		"sip:x@ems.mcptt.internal": true, "sip:x@groups.mcptt.internal": true, "sip:x@example.org": true,
	} {
		o := order(1, "x", "ems/a")
		o.ID = id
		_, err := v.Create(o)
		want(t, id+" is refused", errors.Is(err, ErrInUse), !allowed)
	}
}

func TestLimits(t *testing.T) {
	crowd := directory.Members{}
	for i := range MaxMembers {
		crowd[directory.KeyOf("ems", fmt.Sprint(i))] = directory.Member{}
	}
	v := viewOf(group("a", crowd), group("b", directory.Members{"ems/ann": {}}))
	refuses := func(o Order, cause error) {
		t.Helper()
		if _, err := v.Create(o); !errors.Is(err, cause) {
			t.Errorf("%s: got %v, want %v", o.ID, err, cause)
		}
	}
	refuses(order(1, "large", "ems/a", "ems/b"), ErrUnusable)
	refuses(order(1, "wide", slices.Repeat([]directory.Key{"ems/b"}, MaxConstituents+1)...), ErrMalformed)
	refuses(order(1, "a|b", "ems/b"), ErrMalformed)
	for n := range uint64(MaxOrdersEach) {
		v.take(Delta{Orders: []Order{order(n+1, fmt.Sprint("team", n))}}, 0)
	}
	refuses(order(1000, "more"), ErrTooMany)
}

// Whatever a pod hears in whatever order, the changes that it hands on add up to what a new pod would make of it all.
func TestEveryPodComesToTheSame(t *testing.T) {
	names := rapid.SampledFrom([]string{"a", "b", "c", "d"})
	keys := rapid.SliceOfNDistinct(rapid.SampledFrom([]directory.Key{"ems/a", "ems/b", "ems/c"}), 1, 2, rapid.ID)
	rapid.Check(t, func(t *rapid.T) {
		var orders []Order
		for n := range uint64(4) {
			orders = append(orders, order(n+1, rapid.SampledFrom([]string{"x", "y", "d"}).Draw(t, "id"), keys.Draw(t, "groups")...))
		}
		v, served, heard := NewView(), map[string]*directory.Entry{}, []Delta{}
		for range 20 {
			var edits map[string]*directory.Entry
			switch g := group(names.Draw(t, "name"), nil); rapid.IntRange(0, 4).Draw(t, "verb") {
			case 0:
				edits = map[string]*directory.Entry{directory.GroupEntry(g.Key): nil}
			case 1:
				g.Constituents, g.Regroup = keys.Draw(t, "constituents"), &directory.Regroup{}
				edits = entries(g)
			case 2:
				edits = entries(g)
			case 3:
				heard = append(heard, Delta{Orders: []Order{rapid.SampledFrom(orders).Draw(t, "order")}})
			default:
				heard = append(heard, ending(rapid.SampledFrom(orders).Draw(t, "removal")))
			}
			if edits == nil {
				v.Book().Merge(heard[len(heard)-1])
			}
			maps.Copy(served, v.Update(edits, false, at(0)))

			fresh := NewView()
			for _, d := range slices.Backward(heard) {
				fresh.Book().Merge(d)
			}
			all := fresh.Update(v.Entries(), true, at(0))
			for _, m := range []map[string]*directory.Entry{served, all} {
				maps.DeleteFunc(m, func(_ string, e *directory.Entry) bool { return e == nil })
			}
			want(t, "served", served, all)
		}
	})
}
