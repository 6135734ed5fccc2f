package edge

import (
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/clock"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

func TestAPodThatStartsIsGivenTheOrdersThatItMayHaveToCarryOut(t *testing.T) {
	start := func() *Edge {
		return &Edge{loop: loop.New(nil), clock: clock.New("host", time.Now), orders: map[directory.Key][]*order{}, introducing: map[pod.ID]*loop.Timer{}}
	}
	old, fresh, now := start(), start(), time.Now()
	old.config.Send = func(_ pod.ID, sent Message) {
		var m Message
		if err := compat.Unmarshal(compat.Marshal(sent), &m); err != nil {
			t.Fatal(err)
		}
		fresh.learnOrders(m.KeptOrders)
	}
	old.obey(order{User: "n/dan", By: "n/bob", At: now.Add(-2 * time.Second), Groups: []directory.Key{"n/missed"}})
	old.obey(order{User: "n/dan", By: "n/ann", At: now.Add(-time.Second), Groups: []directory.Key{"n/replaced"}})
	fresh.obey(order{User: "n/dan", By: "n/ann", At: now, Groups: []directory.Key{"n/latest"}})
	old.tellOrders("fresh")
	old.tellOrders("fresh")
	if kept := fresh.orders["n/dan"]; len(kept) != 2 || kept[0].Groups[0] != "n/missed" || kept[1].Groups[0] != "n/latest" {
		t.Errorf("it keeps %s", compat.Marshal(kept))
	}
}
