package plan

import (
	"slices"
	"strings"
	"testing"
)

func TestGroupsAndLabelsAgreeWithMembers(t *testing.T) {
	for _, p := range []Plan{{Users: 10, Groups: 2, Members: 4}, {Users: 7, Groups: 5, Members: 3}, {Users: 3, Groups: 2, Members: 3}} {
		for g := range p.Groups {
			for n := range p.Users {
				_, labelled := p.User(n).Labels[GroupName(g)]
				if member := slices.Contains(p.MembersOf(g), n); member != slices.Contains(p.GroupsOf(n), g) || member != labelled {
					t.Errorf("%+v: user %d has %v, and group %d has %v", p, n, p.GroupsOf(n), g, p.MembersOf(g))
				}
			}
		}
	}
}

func TestBadPlans(t *testing.T) {
	for want, p := range map[string]Plan{
		"namespace":      {Namespace: "Load", Users: 1},
		"domain":         {Namespace: "load", Domain: "a b", Users: 1},
		"users, not 0":   {Namespace: "load"},
		"groups, not -1": {Namespace: "load", Users: 1, Groups: -1},
		"1 to 2 members": {Namespace: "load", Users: 2, Groups: 1, Members: 3},
	} {
		if err := p.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
