package query

import "github.com/mcptt-operator/mcptt-operator/api/v1alpha1"

// Positions is the answer to the subject Positions.
type Positions struct {
	// Alerts has the latest exact position of each alert that has one, under the id that status shows.
	Alerts map[string]v1alpha1.Location `json:"alerts"`
}
