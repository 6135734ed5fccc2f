package multicast

import (
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

func TestLeaderKeepsTheMappings(t *testing.T) {
	for name, c := range map[string]struct{ winner, loser Candidate }{
		"a pod comes":                         {Candidate{Leads: true, Sends: true}, Candidate{}},
		"a pod comes as the leader goes":      {Candidate{Sends: true}, Candidate{}},
		"a pod that began alone meets others": {Candidate{Leads: true, Sends: true}, Candidate{Leads: true}},
		"the leader has ended the last one":   {Candidate{Leads: true}, Candidate{Sends: true}},
	} {
		for _, ids := range [][2]pod.ID{{"a", "b"}, {"b", "a"}} { // whichever the hash favours
			c.winner.ID, c.loser.ID = ids[0], ids[1]
			if Leader([]Candidate{c.winner, c.loser}) != ids[0] || Leader([]Candidate{c.loser, c.winner}) != ids[0] {
				t.Errorf("%s: %+v does not lead", name, c.winner)
			}
		}
	}
}

func TestEqualsAgreeOnALeader(t *testing.T) {
	for _, leads := range []bool{false, true} {
		a, b := Candidate{ID: "a", Leads: leads}, Candidate{ID: "b", Leads: leads}
		if first, second := Leader([]Candidate{a, b}), Leader([]Candidate{b, a}); first == "" || first != second {
			t.Errorf("one picks %q, the other %q", first, second)
		}
	}
	if got := Leader(nil); got != "" {
		t.Errorf("of none: %q", got)
	}
}
