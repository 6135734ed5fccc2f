package regroup

import (
	"errors"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestARegroupKeepsToItsNamespacesIDs(t *testing.T) {
	v, o := viewOf(group("a", nil)), order(1, "incident", "ems/a")
	giveTo := func(namespace string) {
		system := &directory.System{Domain: directory.DefaultDomain, IDDomains: directory.IDDomains{"example.org": {namespace}}}
		v.Update(map[string]*directory.Entry{directory.SystemEntry: {System: system}}, false, at(0))
	}
	giveTo("fire")
	_, err := v.Create(o)
	want(t, "refused", errors.Is(err, ErrInUse), true)

	giveTo("ems")
	made, err := v.Create(o)
	want(t, "the error", err, nil)
	v.take(made, 0)
	want(t, "served", v.Group(o.Key()) != nil, true)

	giveTo("fire")
	want(t, "served in a domain that was taken away", v.Group(o.Key()) != nil, false)
	want(t, "its constituent's regroup", v.Group("ems/a").RegroupedIn, "")
}
