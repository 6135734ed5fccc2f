package controllers

import (
	"maps"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// listeners counts, under each TMGI, the radios that listen to each group's call or to the general purpose subchannel.
type listeners struct{ tally[directory.Key] }

const generalSubchannel directory.Key = ""

func (l *listeners) add(m device.Multicast, n int) {
	if l.tally == nil {
		l.tally = tally[directory.Key]{}
	}
	for _, tmgi := range m.General {
		l.tally.add(directory.Key(tmgi), generalSubchannel, n)
	}
	for _, on := range m.Calls {
		l.tally.add(directory.Key(on.TMGI), on.Call.Group(), n)
	}
}

func (p *presence) bearer(b v1alpha1.MulticastBearer) v1alpha1.MulticastBearerStatus {
	p.mu.Lock()
	defer p.mu.Unlock()
	counts := p.listeners.tally[directory.Key(strings.ToLower(b.TMGI))]
	status := v1alpha1.MulticastBearerStatus{Name: string(b.Name), Listeners: int32(counts[generalSubchannel])}
	for _, group := range slices.Sorted(maps.Keys(counts)) {
		if group != generalSubchannel {
			status.Calls = append(status.Calls, v1alpha1.MulticastCall{Group: string(group), Listeners: int32(counts[group])})
		}
	}
	status.Calls, _ = bounded(status.Calls)
	return status
}

// multicastStatus is nil for a system without bearers.
func (r *reporter) multicastStatus(system *v1alpha1.MCPTTSystem) *v1alpha1.MulticastStatus {
	var bearers []v1alpha1.MulticastBearerStatus
	for _, b := range system.Spec.Multicast.Bearers {
		status := r.presence.bearer(b)
		for _, group := range compile.BearerGroups(b, system.Namespace) {
			if r.resources.get(groupRef(group)) == nil {
				status.UnknownGroups = append(status.UnknownGroups, string(group))
			}
		}
		bearers = append(bearers, status)
	}
	if bearers == nil {
		return nil
	}
	return &v1alpha1.MulticastStatus{Bearers: bearers}
}
