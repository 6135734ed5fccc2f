package directory

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// OIDC is the OpenID Connect provider whose access tokens log users in.
type OIDC struct {
	Issuer   string `json:"issuer"`
	Audience string `json:"audience,omitempty"` // empty: any
	Scope    string `json:"scope"`
	IDClaim  string `json:"idClaim"`
	// Required says that neither a password nor a proxy's word authorises the service.
	Required     bool          `json:"required,omitempty"`
	CA           string        `json:"ca,omitempty"` // PEM; empty: the public authorities
	ClockSkew    time.Duration `json:"clockSkew,omitempty"`
	RefreshEvery time.Duration `json:"refreshEvery"`
	RecoveryTime time.Duration `json:"recoveryTime,omitempty"`

	// The rest is what the operator last saw of the provider, for whoever starts during an outage or just after one.
	Published *Published `json:"published,omitempty"`
	Down      bool       `json:"down,omitempty"`
	Recovered time.Time  `json:"recovered,omitzero"`

	compat.Unknown
}

// Published is what a provider says of itself.
type Published struct {
	AuthEndpoint  string       `json:"authEndpoint,omitempty"`
	TokenEndpoint string       `json:"tokenEndpoint,omitempty"`
	Keys          []SigningKey `json:"keys,omitempty"`

	compat.Unknown
}

// SigningKey is one of a provider's public keys.
type SigningKey struct {
	ID        string `json:"id,omitempty"`
	Algorithm string `json:"algorithm,omitempty"` // empty: any that suits the key
	PKIX      string `json:"pkix"`                // DER, in base64

	compat.Unknown
}

// Equal takes nil for either.
func (p *Published) Equal(q *Published) bool {
	if p == nil || q == nil {
		return p == q
	}
	return p.AuthEndpoint == q.AuthEndpoint && p.TokenEndpoint == q.TokenEndpoint &&
		slices.EqualFunc(p.Keys, q.Keys, func(a, b SigningKey) bool {
			return a.ID == b.ID && a.Algorithm == b.Algorithm && a.PKIX == b.PKIX
		})
}

// RequiresToken reports whether every radio must bring an access token.
func (s *System) RequiresToken() bool { return s.OIDC != nil && s.OIDC.Required }

// Grant is what is kept of an access token. Nobody can log in with it.
type Grant struct {
	Issuer  string    `json:"issuer"`
	MCPTTID string    `json:"mcpttID"`
	Expires time.Time `json:"expires"`

	compat.Unknown
}

// Names reports whether the token is this user's. A SIP identity of theirs is not their MCPTT ID.
func (g *Grant) Names(u *User) bool { return u != nil && Canonical(u.ID) == Canonical(g.MCPTTID) }

// Follows reports whether the token is an earlier one, which may be nil, or has come after it.
func (g *Grant) Follows(earlier *Grant) bool {
	return earlier != nil && g.Issuer == earlier.Issuer && !g.Expires.Before(earlier.Expires)
}

// AccessToken is the credential of a radio that a token admitted, alone or with a proxy's word.
const AccessToken Credential = "AccessToken"

// TokenLogin is the Login of a radio that has shown nothing but an access token.
var TokenLogin = Login{Scope: "token"}
