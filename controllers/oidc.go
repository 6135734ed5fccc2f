package controllers

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
)

// watchProvider has the OpenID Connect provider's keys kept in the directory, and its health in status.
func (p *publisher) watchProvider(r *reporter) {
	p.provider = idms.NewWatcher(time.Now, func(*idms.View) {
		p.schedule()
		r.later()
	})
	r.provider = p.provider
}

// configureProvider is given each pass's entries.
func (p *publisher) configureProvider(entries map[string]*directory.Entry) {
	if entry := entries[directory.SystemEntry]; entry != nil {
		p.provider.Configure(entry.System.OIDC)
	}
}

// oidcStatus puts together what the operator and the live pods see of the provider.
func (r *reporter) oidcStatus(system *v1alpha1.MCPTTSystem) *v1alpha1.OIDCStatus {
	v := r.provider.View()
	switch {
	case system.Spec.OIDC == nil:
		return nil
	case v == nil || !v.Tried || v.Settings.Issuer != system.Spec.OIDC.Issuer:
		return &v1alpha1.OIDCStatus{Message: "it has yet to answer"}
	}
	status := &v1alpha1.OIDCStatus{}
	if v.Published != nil {
		for _, key := range v.Published.Keys {
			status.KeyIDs = append(status.KeyIDs, key.ID)
		}
	}
	switch faults, pods := r.presence.providerFaults(); {
	case v.Fault != "":
		status.Message = "the operator does not reach it; " + v.Fault
	case len(faults) > 0:
		status.Message = fmt.Sprintf("%d of %d dataplanes do not reach it; %s", len(faults), pods, clip(slices.Min(faults), maxText))
	default:
		status.Reachable = true
	}
	return status
}

func (p *presence) providerFaults() (faults []string, pods int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, pod := range p.pods {
		if pod.Provider != "" {
			faults = append(faults, pod.Name+": "+pod.Provider)
		}
	}
	return faults, len(p.pods)
}
