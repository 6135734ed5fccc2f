package device

// Absorb takes what a radio has said to another pod that also took itself for its edge, and whose claim has lost. It
// reports whether there was anything. A copy that is only older has nothing.
func (d *Device) Absorb(lost *Device) (changed bool) {
	if lost.Location != nil && (d.Location == nil || lost.Location.Time.After(d.Location.Time)) {
		d.Location, changed = lost.Location, true
	}
	if lost.Multicast.Reported.After(d.Multicast.Reported) {
		d.Multicast, changed = lost.Multicast, true
	}
	if lost.Binding.Renewed.After(d.Binding.Renewed) {
		d.Binding, changed = lost.Binding, true
	}
	if lost.AffiliationsSince.After(d.AffiliationsSince) {
		d.Affiliations, d.AffiliationsSince, changed = lost.Affiliations, lost.AffiliationsSince, true
		d.TupleID, d.PresenceETag = lost.TupleID, lost.PresenceETag
	}
	return changed
}
