package history

import (
	"strings"
	"testing"
	"time"

	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

func TestYAMLInPiecesIsTheYAMLOfTheWhole(t *testing.T) {
	entries := []record.Entry{{ID: "a", Reason: "two\nlines\n\n"}, {ID: "b", Recipients: []record.Recipient{{User: "ems/ann"}}}}
	for n := range len(entries) + 1 {
		found := result{RetainedSince: time.Unix(1e9, 0), Unread: []unread{{"fire", "no"}}, Items: entries[:n]}
		var got strings.Builder
		err := writeYAML(&got, found)
		if want, _ := yaml.Marshal(found); err != nil || got.String() != string(want) {
			t.Errorf("got %v and\n%s\nwant\n%s", err, &got, want)
		}
	}
}
