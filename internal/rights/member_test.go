package rights

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
)

func TestAdviceOnJoiningMakesNobodyADispatcher(t *testing.T) {
	set, err := manifest.Load(t.Context(), []string{"../../config/gitops"}, manifest.Options{})
	if err != nil {
		t.Fatal(err)
	}
	member := FromFiles(set, nil, "mcptt-system", now).Ask("city-fire/ladder-1", "mutual-aid/major-incident").Member
	if !strings.Contains(member.Change, "label the user aid=crew;") {
		t.Errorf("got %+v", member)
	}
}
