package directory

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"testing"
)

func TestCanonical(t *testing.T) {
	for _, c := range []struct {
		a, b string
		same bool
	}{
		{"sip:ann@example.org", " <SIP:ann@EXAMPLE.org;transport=tcp?x=y>", true},
		{"sip:ann@example.org", "sips:%61nn@example.org", true},
		{"tel:+1-202-555-0101", "TEL:+1(202)555.0101;phone-context=x", true},
		{"sip:ann@example.org", "sip:Ann@example.org", false},
		{"sip:ann@example.org", "sip:ann@example.org:5060", false},
		{"sip:a;b@example.org", "sip:a;c@example.org", false},
		{"sip:ann@[2001:DB8::1]:05060", "sip:ann@[2001:db8:0::0001]:5060", true},
		{"tel:+1202;ext=1-2;isub=a", "tel:%2B1202;cpc=x;ISUB=A;ext=12", true},
		{"tel:+1202", "tel:+1202;ext=1", false},
		{"tel:7;phone-context=+1-202", "tel:7;phone-context=+1203", false},
		{"sip:101@example.org", "tel:101", false},
	} {
		if got := Canonical(c.a) == Canonical(c.b); got != c.same {
			t.Errorf("%q and %q: equal is %v", c.a, c.b, got)
		}
	}
}

// The example of RFC 2617 3.5.
func TestCredentialsAreHA1(t *testing.T) {
	c := NewCredentials("sip:Mufasa@example.org", "testrealm@host.com", "Circle Of Life")
	if c.Username != "Mufasa" || c.MD5 != "939e7578ed9e3c518a452acee763bce9" {
		t.Errorf("got %+v", c)
	}
}

func TestALargeGroupIsStoredSmallAndAlwaysTheSame(t *testing.T) {
	members := Members{}
	for i := range 10_000 {
		members[KeyOf("ems", fmt.Sprint("medic-", i))] = Member{Priority: uint8(i % 3), Rights: RaiseAlert}
	}
	first, _ := json.Marshal(members)
	second, _ := json.Marshal(members)
	var read Members
	if err := json.Unmarshal(first, &read); err != nil || !reflect.DeepEqual(read, members) {
		t.Fatalf("it does not read back: %v", err)
	}
	if !slices.Equal(first, second) || len(first) > 20*len(members) {
		t.Errorf("%d bytes, equal both times: %v", len(first), slices.Equal(first, second))
	}
}

func TestSetNamesOnlyTheUsersWhoAreAffected(t *testing.T) {
	d := New()
	set := func(g *Group, want ...Key) {
		t.Helper()
		if got := slices.Sorted(slices.Values(d.Set(GroupEntry("n/g"), &Entry{Group: g}))); !slices.Equal(got, want) {
			t.Errorf("affected %v, want %v", got, want)
		}
	}
	set(&Group{Key: "n/g", ID: "sip:g@x", Members: Members{"n/a": {}, "n/b": {}, "n/c": {}}}, "n/a", "n/b", "n/c")
	set(&Group{Key: "n/g", ID: "sip:g@x", Members: Members{"n/a": {}, "n/b": {ReceiveOnly: true}, "n/d": {}}}, "n/b", "n/c", "n/d")
	if len(d.GroupsOf("n/c")) != 0 || len(d.GroupsOf("n/d")) != 1 || d.FindGroup("sip:g@X") == nil {
		t.Error("the indexes do not follow")
	}
	set(nil, "n/a", "n/b", "n/d")
	if len(d.GroupsOf("n/a")) != 0 || d.FindGroup("sip:g@x") != nil {
		t.Error("the deleted group is still found")
	}
}

func TestAnIDMovesBetweenUsersInEitherOrder(t *testing.T) {
	for _, newFirst := range []bool{true, false} {
		d := New()
		d.Set(UserEntry("n/old"), &Entry{User: &User{Key: "n/old", ID: "sip:a@x"}})
		steps := []func(){
			func() { d.Set(UserEntry("n/old"), nil) },
			func() {
				d.Set(UserEntry("n/new"), &Entry{User: &User{Key: "n/new", ID: "sip:b@x", SIPIdentities: []string{"sip:a@x"}}})
			},
		}
		if newFirst {
			slices.Reverse(steps)
		}
		steps[0]()
		steps[1]()
		if u := d.FindUser("sip:a@x"); u == nil || u.Key != "n/new" {
			t.Errorf("new first %v: found %+v", newFirst, u)
		}
	}
}
