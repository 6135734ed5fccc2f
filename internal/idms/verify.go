// Package idms is all that knows the OpenID Connect provider, which TS 33.180 calls the identity management server.
// A Watcher reads its keys in the background, so that checking an access token takes no I/O.
package idms

import (
	"context"
	"crypto"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// algorithms are the asymmetric ones: with a shared secret, whoever checks tokens could make them.
var algorithms = []string{
	oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
}

// The scopes of TS 33.180 B.4.2.2, and the one that Release 13 had.
const (
	serviceScope    = "3gpp:mc:ptt_service"
	oldServiceScope = "3gpp:mcptt:ptt_server"
)

// DocumentScopes are good at XCAP, besides the service's.
var DocumentScopes = []string{"3gpp:mc:ptt_config_management_service", "3gpp:mc:ptt_group_management_service"}

// Result is what came of an access token. Its values are those of a metric's label.
type Result string

// The results. Verify gives all but the last four, which take the directory or a registration.
const (
	Valid         Result = "valid"
	TooLarge      Result = "too_large"
	Malformed     Result = "malformed"
	UnknownKey    Result = "unknown_key"
	BadSignature  Result = "bad_signature"
	WrongIssuer   Result = "wrong_issuer"
	WrongAudience Result = "wrong_audience"
	WrongScope    Result = "wrong_scope"
	NoID          Result = "no_id"
	Bound         Result = "sender_constrained"
	NotYetValid   Result = "not_yet_valid"
	Expired       Result = "expired"
	Extended      Result = "extended" // expired, and taken for a radio that is registered
	UnknownUser   Result = "unknown_user"
	WrongUser     Result = "wrong_user"
	Busy          Result = "busy" // it takes a reading of the provider, and cannot wait for one
)

// Cause says why a token is refused. It has nothing of the token in it.
func (r Result) Cause() string { return "the access token " + causes[r] }

var causes = map[Result]string{
	TooLarge:      "is over 12 KiB",
	Malformed:     "is no JWT with an expiry and an asymmetric signature",
	UnknownKey:    "is signed with a key that the provider is not known to have",
	BadSignature:  "has a wrong signature",
	WrongIssuer:   "is from another issuer",
	WrongAudience: "is for another audience",
	WrongScope:    "lacks the scope",
	NoID:          "holds no MCPTT ID",
	Bound:         "is bound to a key of the client's, which cannot be checked here",
	NotYetValid:   "is not valid yet",
	Expired:       "has expired",
	UnknownUser:   "names no user who may log in",
	WrongUser:     "is not for this identity",
	Busy:          "cannot be checked until the provider's keys have been read again",
}

type publicKey struct {
	id, algorithm string
	key           crypto.PublicKey
}

func publicKeys(p *directory.Published) (keys []publicKey) {
	if p == nil {
		return nil
	}
	for _, k := range p.Keys {
		der, _ := base64.StdEncoding.DecodeString(k.PKIX) // what is left of it does not parse
		if key, err := x509.ParsePKIXPublicKey(der); err == nil {
			keys = append(keys, publicKey{k.ID, k.Algorithm, key})
		}
	}
	return keys
}

// signature is go-oidc's key set for one token. Its own would fetch while a request waits, once for each unknown key.
type signature struct {
	keys    []publicKey
	result  Result
	payload []byte
}

func (s *signature) VerifySignature(_ context.Context, token string) ([]byte, error) {
	allowed := make([]jose.SignatureAlgorithm, len(algorithms))
	for i, name := range algorithms {
		allowed[i] = jose.SignatureAlgorithm(name)
	}
	signed, err := jose.ParseSignedCompact(token, allowed)
	if err != nil {
		return nil, err
	}
	header := signed.Signatures[0].Header
	s.result = UnknownKey
	for _, k := range s.keys {
		if header.KeyID != "" && k.id != "" && header.KeyID != k.id || k.algorithm != "" && k.algorithm != header.Algorithm {
			continue
		}
		if s.payload, err = signed.Verify(k.key); err == nil {
			s.result = Valid
			return s.payload, nil
		}
		if header.KeyID != "" && k.id != "" { // with no ID to go by, it may be the provider's next key
			s.result = BadSignature
		}
	}
	return nil, jose.ErrCryptoFailure
}

// Verify checks an access token. Any of otherScopes will do for the configured one. There is a grant if the result is
// Valid, and also if it is Expired, which is said only of a token with no other fault.
func (v *View) Verify(token body.Token, now time.Time, otherScopes ...string) (*directory.Grant, Result) {
	if len(token) > body.MaxToken {
		return nil, TooLarge
	}
	settings, signed := v.Settings, &signature{keys: v.keys, result: Malformed}
	verified, err := oidc.NewVerifier(settings.Issuer, signed, &oidc.Config{
		ClientID: settings.Audience, SkipClientIDCheck: settings.Audience == "", SupportedSigningAlgs: algorithms,
		SkipExpiryCheck: true, // it allows no skew on exp, and five minutes on nbf
	}).Verify(context.Background(), string(token))
	if signed.result != Valid {
		return nil, signed.result
	}
	var c claims
	if json.Unmarshal(signed.payload, &c) != nil {
		return nil, Malformed
	}
	if err != nil {
		return nil, c.blame(settings)
	}
	notBefore, readable := c.time("nbf")
	grant := &directory.Grant{Issuer: settings.Issuer, MCPTTID: c.id(settings.IDClaim), Expires: verified.Expiry.UTC()}
	_, expires := c.time("exp")
	switch {
	case !readable || !expires || c["exp"] == nil:
		return nil, Malformed
	case !c.hasScope(settings.Scope, otherScopes):
		return nil, WrongScope
	case c["cnf"] != nil:
		return nil, Bound
	case grant.MCPTTID == "":
		return nil, NoID
	case now.Add(settings.ClockSkew).Before(notBefore):
		return nil, NotYetValid
	case v.HasExpired(grant, now):
		return grant, Expired
	}
	return grant, Valid
}

// HasExpired allows for the skew of clocks.
func (v *View) HasExpired(g *directory.Grant, now time.Time) bool {
	return !now.Before(g.Expires.Add(v.Settings.ClockSkew))
}

type claims map[string]json.RawMessage

// blame says what go-oidc refused a well-signed token for. Its own errors quote the claims.
func (c claims) blame(settings *directory.OIDC) Result {
	switch {
	case !slices.Equal(c.texts("iss"), []string{settings.Issuer}):
		return WrongIssuer
	case settings.Audience != "" && !slices.Contains(c.texts("aud"), settings.Audience):
		return WrongAudience
	}
	return Malformed
}

// texts reads a claim that is a string or a list of them.
func (c claims) texts(name string) (list []string) {
	var one string
	if json.Unmarshal(c[name], &one) == nil {
		return []string{one}
	}
	if json.Unmarshal(c[name], &list) != nil {
		return nil
	}
	return list
}

// time is zero for a claim that is absent. One that JSON could not write again is not readable.
func (c claims) time(name string) (t time.Time, readable bool) {
	const endOfYear9999 = 253402300799
	if c[name] == nil {
		return t, true
	}
	var number json.Number
	if json.Unmarshal(c[name], &number) != nil {
		return t, false
	}
	seconds, err := number.Float64()
	return time.Unix(int64(seconds), 0), err == nil && seconds >= 0 && seconds <= endOfYear9999
}

// hasScope reads scp too, which is what some providers call it.
func (c claims) hasScope(wanted string, others []string) bool {
	held := strings.Fields(strings.Join(append(c.texts("scope"), c.texts("scp")...), " "))
	return slices.ContainsFunc(held, func(scope string) bool {
		return scope == wanted || wanted == serviceScope && scope == oldServiceScope || slices.Contains(others, scope)
	})
}

func (c claims) id(name string) string {
	values := c.texts(name)
	if len(values) != 1 || values[0] == "" || len(values[0]) > body.MaxText {
		return ""
	}
	if !strings.Contains(values[0], ":") {
		return "sip:" + values[0]
	}
	return values[0]
}
