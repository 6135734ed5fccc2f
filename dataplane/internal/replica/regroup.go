package replica

import "github.com/mcptt-operator/mcptt-operator/internal/directory"

// Configure takes note of the regroups among changes to the directory, whose levels are their constituents'.
func (r *Replica) Configure(entries map[string]*directory.Entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ledger.Configure(entries)
}

// Serving is a group's regroup, or else the group itself.
func (r *Replica) Serving(group directory.Key) directory.Key {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.ledger.Serving(group)
}

// Holds reports whether an alert, an emergency or an imminent peril is recorded in this very group.
func (r *Replica) Holds(group directory.Key) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.ledger.Holds(group)
}
