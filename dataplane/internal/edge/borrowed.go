package edge

import (
	"slices"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// A pool radio has a SIP identity that is no user's. Whoever logs in on it with an access token borrows that identity
// for as long as they are registered (TS 24.379 7.3.2). It leads to their radio, and names them to nobody.

// isFree reports whether a SIP identity may be borrowed.
func (e *Edge) isFree(identity string) bool {
	return e.directory.System().OIDC != nil && len(identity) <= body.MaxText && directory.UserPart(identity) != "" &&
		e.directory.FindUser(identity) == nil && e.directory.FindGroup(identity) == nil && !sameID(identity, e.psi())
}

func (e *Edge) mayGoBy(user *directory.User, identity string) bool {
	return user.Is(identity) || e.isFree(identity)
}

// keepsIdentity reports whether the identity that a radio registered with is still its user's to go by.
func (e *Edge) keepsIdentity(r *radio, user *directory.User) bool {
	return user.Is(r.Binding.Identity) || r.Binding.Token != nil && e.isFree(r.Binding.Identity)
}

// userAt gives the owner of an identity, or else the borrower that a request is most likely from. Anybody with a token
// can borrow any, so a proxy's word is good only for a borrower whom a proxy vouched for.
func (e *Edge) userAt(req *request, identity string, asserted bool) *directory.User {
	if owner := e.directory.FindUser(identity); owner != nil {
		return owner
	}
	var best *device.Device
	for _, d := range e.devices.byIdentity[directory.Canonical(identity)] {
		if isVouched(d.Binding) == asserted && (best == nil || req.resembles(d) >= req.resembles(best)) {
			best = d
		}
	}
	if best == nil {
		return nil
	}
	return e.directory.User(best.User)
}

func isVouched(b device.Binding) bool { return b.Login == directory.Login{} }

// identitiesOf gives those that a trusted proxy asserts, or else the one that a request claims.
func (e *Edge) identitiesOf(req *request, claim string) (identities []string) {
	if e.trusted(req) && !req.core.assertsItself(req) {
		for _, address := range signalling.List(req, "p-asserted-identity") {
			identities = append(identities, signalling.AddressURI(address))
		}
	}
	if len(identities) == 0 {
		return []string{claim}
	}
	return identities
}

func among(identities []string, identity string) bool {
	return slices.ContainsFunc(identities, func(other string) bool { return sameID(other, identity) })
}

// relieve logs out whoever had a radio before the user who now logs in on it.
func (e *Edge) relieve(user directory.Key, b device.Binding) {
	for _, d := range e.devices.byIdentity[directory.Canonical(b.Identity)] {
		direct := !b.Proxied && !d.Binding.Proxied && d.Binding.Flow.SameSource(b.Flow)
		if d.User != user && (direct || isVouched(b) && isVouched(d.Binding)) {
			e.deregister(e.local(d), "another user has logged in on the radio")
		}
	}
}
