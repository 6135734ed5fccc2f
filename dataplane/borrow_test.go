package dataplane

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestALoanHasOneLargeGroupToAPart(t *testing.T) {
	large, entries := directory.Members{}, map[string]*directory.Entry{}
	for n := range partSize {
		large[directory.Key(fmt.Sprint(n))] = directory.Member{}
	}
	for n := range 3 {
		entries[fmt.Sprint(n)] = &directory.Entry{Group: &directory.Group{Members: large}}
	}
	parts, got := slices.Collect(inParts(entries)), map[string]*directory.Entry{}
	for n, part := range parts {
		if maps.Copy(got, part.Entries); len(part.Entries) > 1 || part.Part != n || part.Last != (n == len(parts)-1) {
			t.Errorf("part %d has %d entries, the number %d, and Last %v", n, len(part.Entries), part.Part, part.Last)
		}
	}
	if !maps.Equal(got, entries) {
		t.Errorf("%d of %d entries are lent", len(got), len(entries))
	}
}
