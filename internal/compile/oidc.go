package compile

import (
	"cmp"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
)

// SetProvider records what is known of the OpenID Connect provider, which may be nothing.
func (m *Model) SetProvider(v *idms.View) {
	if v != nil && v.Tried && !sameNews(m.provider, v) {
		m.dirty.Insert(m.system)
	}
	m.provider = v
}

func sameNews(old, v *idms.View) bool {
	return old != nil && old.Tried && old.Settings.Issuer == v.Settings.Issuer &&
		old.Fault == v.Fault && old.Published == v.Published && old.Recovered.Equal(v.Recovered)
}

// compileOIDC keeps what an earlier operator knew of the provider until this one has tried it.
func (m *Model) compileOIDC(spec *v1alpha1.OIDC) *directory.OIDC {
	if spec == nil {
		return nil
	}
	o := &directory.OIDC{
		Issuer: spec.Issuer, Audience: spec.Audience, Scope: spec.Scope, IDClaim: spec.IDClaim, Required: spec.Required, CA: spec.CertificateAuthority,
		ClockSkew: duration(spec.ClockSkew), RefreshEvery: duration(spec.RefreshEvery), RecoveryTime: duration(spec.RecoveryTime),
	}
	if stored := m.stored(directory.SystemEntry); stored != nil && stored.System != nil {
		if last := stored.System.OIDC; last != nil && last.Issuer == o.Issuer {
			o.Published, o.Down, o.Recovered = last.Published, last.Down, last.Recovered
		}
	}
	if v := m.providerAt(o.Issuer); v != nil {
		o.Published, o.Down, o.Recovered = cmp.Or(v.Published, o.Published), v.Fault != "", v.Recovered
	}
	return o
}

// providerAt is nil until this operator has tried the issuer.
func (m *Model) providerAt(issuer string) *idms.View {
	if v := m.provider; v != nil && v.Tried && v.Settings.Issuer == issuer {
		return v
	}
	return nil
}

// checkOIDC keeps the system from being Ready while no token could be checked. An outage does not.
func (m *Model) checkOIDC(spec *v1alpha1.OIDC) *Problem {
	o := m.compileOIDC(spec)
	if o == nil || o.Published != nil && len(o.Published.Keys) > 0 {
		return nil
	}
	why := "it has yet to answer"
	if v := m.providerAt(o.Issuer); v != nil {
		why = cmp.Or(v.Fault, "it publishes none that is RSA of 2048 to 8192 bits, ECDSA or Ed25519")
	}
	return new(problem(v1alpha1.ReasonNoProviderKeys, "no key of the provider %s is known, so no token is taken: %s", o.Issuer, why))
}
