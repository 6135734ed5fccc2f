package device

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Partners is what a radio of ours has at partner systems or, for a partner's radio, what only such a device has.
type Partners struct {
	Affiliations []*PartnerAffiliation `json:"affiliations,omitempty"`
	// Changed is when the radio last chose those.
	Changed time.Time `json:"changed,omitzero"`
	// Calls are those that are established.
	Calls []*PartnerCall `json:"calls,omitempty"`

	// Watches are the partner's subscriptions to its radio's affiliations, each with what it was last told.
	Watches []*PartnerAffiliation `json:"watches,omitempty"`
	// Envoy says that the device stands for the other system's end of one broadcast, and Talks that this is the caller's.
	Envoy bool `json:"envoy,omitempty"`
	Talks bool `json:"talks,omitempty"`

	compat.Unknown
}

// AffiliationState is how far an affiliation to a partner's group has got.
type AffiliationState string

// The states.
const (
	Affiliating AffiliationState = "affiliating"
	Affiliated  AffiliationState = "affiliated"
	// Deferred waits for a partner that does not answer.
	Deferred     AffiliationState = "deferred"
	Unaffiliated AffiliationState = "unaffiliated"
)

// PartnerAffiliation is a radio's wish to be in a partner's group.
type PartnerAffiliation struct {
	Group directory.Key    `json:"group"`
	State AffiliationState `json:"state"`
	// Subscription is the dialog in which the partner tells us of it.
	Subscription Dialog `json:"subscription,omitzero"`

	compat.Unknown
}

// PartnerCall is a radio's part in a call that a partner controls: two dialogs, back to back.
type PartnerCall struct {
	// With is the partner's group, or in a private call its user.
	With     directory.Key `json:"with"`
	Private  bool          `json:"private,omitempty"`
	Outgoing bool          `json:"outgoing,omitempty"`
	Radio    Leg           `json:"radio"`
	Partner  Leg           `json:"partner"`

	compat.Unknown
}

// Affiliation is nil if the radio has not asked for the group.
func (p *Partners) Affiliation(group directory.Key) *PartnerAffiliation {
	if i := slices.IndexFunc(p.Affiliations, func(a *PartnerAffiliation) bool { return a.Group == group }); i >= 0 {
		return p.Affiliations[i]
	}
	return nil
}

// Groups are those to which a partner has affiliated the radio.
func (p *Partners) Groups() (groups []directory.Key) {
	for _, a := range p.Affiliations {
		if a.State == Affiliated {
			groups = append(groups, a.Group)
		}
	}
	return groups
}

// Tags are the server's tags in all the dialogs.
func (p *Partners) Tags() (tags []string) {
	for _, a := range slices.Concat(p.Affiliations, p.Watches) {
		if a.Subscription.LocalTag != "" {
			tags = append(tags, a.Subscription.LocalTag)
		}
	}
	for _, c := range p.Calls {
		tags = append(tags, c.Radio.ID(), c.Partner.ID())
	}
	return tags
}
