package console

import (
	"strings"
	"testing"
	"time"
)

func TestBadOptionsForGroupCalls(t *testing.T) {
	talk := func(g GroupCalls) Options { return Options{Talk: Builtin, GroupCalls: g} }
	for want, opts := range map[string]Options{
		"not both":                talk(GroupCalls{BroadcastTo: []string{"north"}, Area: "1,2,3"}),
		"--broadcast is empty":    talk(GroupCalls{BroadcastTo: []string{""}}),
		`"1,2": want a circle`:    talk(GroupCalls{Area: "1,2"}),
		`"1,2,3/4,5,6": want`:     talk(GroupCalls{Area: "1,2,3/4,5,6"}),
		"has 2 corners":           talk(GroupCalls{Area: "1,2/3,4"}),
		"91,2 is no latitude":     talk(GroupCalls{Area: "91,2,100"}),
		"need --talk":             {Call: true, GroupCalls: GroupCalls{Area: "1,2,3"}},
		"not for --to":            {To: "chief", GroupCalls: GroupCalls{Acknowledged: true}},
		"need --for-user":         {Dispatch: Dispatch{Join: []string{"north"}}},
		"needs --join or --leave": {Dispatch: Dispatch{User: "chief", Ask: true}},
	} {
		opts.Timeout = time.Second
		if _, err := opts.plan(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
