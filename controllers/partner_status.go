package controllers

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// partners puts together what the live pods say of each partner.
func (p *presence) partners(declared []v1alpha1.Partner) (all []v1alpha1.PartnerStatus) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, partner := range declared {
		var faults []string
		for _, pod := range p.pods {
			if fault, probed := pod.Partners[string(partner.Name)]; fault != "" || !probed {
				faults = append(faults, pod.Name+": "+cmp.Or(fault, "it has yet to answer"))
			}
		}
		status := v1alpha1.PartnerStatus{Name: string(partner.Name), Reachable: len(p.pods) > 0 && len(faults) == 0}
		if len(p.pods) == 0 {
			status.Message = "no dataplane is live"
		} else if len(faults) > 0 {
			status.Message = fmt.Sprintf("%d of %d dataplanes do not reach it; %s", len(faults), len(p.pods), clip(slices.Min(faults), maxText))
		}
		all = append(all, status)
	}
	return all
}
