package controllers

import (
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/query"
)

// positions answers for the alerts that the namespace's status shows: in its groups and regroups, by and to its users.
func (a *answerer) positions(q *v1alpha1.MCPTTQuery) (sealed string, err error) {
	here := func(key string) bool { return strings.HasPrefix(key, q.Namespace+"/") }
	groups := slices.DeleteFunc(a.resources[compile.Group].GetStore().ListKeys(), func(key string) bool { return !here(key) })
	var shown emergency.Records
	known := a.emergencies.view(func(l *emergency.Ledger) {
		shown = l.Snapshot().Records
		shown = shown.Where(func(r emergency.Record) bool {
			return slices.ContainsFunc(shownOn(r), func(ref compile.Ref) bool { return here(string(ref.Key)) })
		})
		for _, group := range groups {
			shown = append(shown, l.Within(directory.Key(group))...)
		}
	})
	if !known {
		return "", storeError{errStoreUnread}
	}
	answer := query.Positions{Alerts: map[string]v1alpha1.Location{}}
	for _, presses := range shown.Real().Of(emergency.Alert).Subjects() {
		// Status may lag, and name the entry after any of its presses.
		if latest := location(presses.PerUser()[0].Location, v1alpha1.LocationExact); latest != nil {
			for _, press := range presses {
				answer.Alerts[press.ID.String()] = *latest
			}
		}
	}
	return query.Seal(q.Spec.PublicKey, answer)
}
