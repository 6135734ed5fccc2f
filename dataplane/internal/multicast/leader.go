package multicast

import "github.com/mcptt-operator/mcptt-operator/internal/pod"

// Candidate is a pod that could lead, as it last described itself.
type Candidate struct {
	ID    pod.ID
	Leads bool
	// Sends says that it has mappings.
	Sends bool
}

func (c Candidate) rank() (rank int) {
	if c.Leads {
		rank += 2
	}
	if c.Sends {
		rank++
	}
	return rank
}

// Leader keeps the pod that leads, and else prefers one that has mappings: all take the leader's table, and a pod that
// has just started has none. It is empty without candidates.
func Leader(candidates []Candidate) pod.ID {
	var best []pod.ID
	top := 0
	for _, c := range candidates {
		if rank := c.rank(); rank > top {
			best, top = []pod.ID{c.ID}, rank
		} else if rank == top {
			best = append(best, c.ID)
		}
	}
	return pod.Pick("multicast", best)
}
