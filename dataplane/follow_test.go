package dataplane

import (
	"maps"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestADirectoryThatIsReadAgainChangesOnlyWhatDiffers(t *testing.T) {
	named := func(name string) *directory.Entry { return &directory.Entry{User: &directory.User{DisplayName: name}} }
	before := map[string]*directory.Entry{"same": named("a"), "edited": named("b"), "gone": named("c"), "deleted": named("d")}
	after := map[string]*directory.Entry{"same": named("a"), "edited": named("e"), "new": named("f"), "deleted": nil, "fleeting": nil}
	want := map[string]*directory.Entry{"edited": after["edited"], "new": after["new"], "gone": nil, "deleted": nil}
	if got := changes(before, after); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
