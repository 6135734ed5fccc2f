package idms

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/glewlwyd"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	medic  = "sip:medic@example.org"
	issuer = "https://127.0.0.1/id"
)

var noon = time.Unix(1_800_000_000, 0)

type object = map[string]any

// claimsWith are those of a good token, but for the changes. A nil takes a claim out.
func claimsWith(changes object) object {
	c := object{"iss": issuer, "aud": "mcptt", "scope": "openid " + serviceScope, "mcptt_id": medic, "exp": noon.Unix() + 300}
	maps.Copy(c, changes)
	maps.DeleteFunc(c, func(_ string, value any) bool { return value == nil })
	return c
}

func keySet(t testing.TB, keys ...glewlwyd.Key) []byte {
	set := jose.JSONWebKeySet{Keys: []jose.JSONWebKey{}}
	for _, key := range keys {
		set.Keys = append(set.Keys, key.Public())
	}
	data, err := json.Marshal(set)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func viewOf(t testing.TB, keys ...glewlwyd.Key) *View {
	parsed, err := parseKeys(keySet(t, keys...))
	if err != nil {
		t.Fatal(err)
	}
	v := &View{Settings: &directory.OIDC{Issuer: issuer, Audience: "mcptt", Scope: serviceScope, IDClaim: "mcptt_id", ClockSkew: time.Minute}}
	v.publish(&directory.Published{Keys: parsed})
	return v
}

func TestClaims(t *testing.T) {
	key := glewlwyd.NewKey(t, "k", jose.ES256)
	v, now := viewOf(t, key), noon.Unix()
	for _, c := range []struct {
		changes object
		want    Result
	}{
		{nil, Valid},
		{object{"iss": issuer + "/"}, WrongIssuer},
		{object{"iss": nil}, WrongIssuer},
		{object{"aud": []string{"mail", "mcptt"}}, Valid},
		{object{"aud": "mcptt2"}, WrongAudience},
		{object{"aud": nil}, WrongAudience},
		{object{"scope": []string{"openid", serviceScope}}, Valid},
		{object{"scope": oldServiceScope}, Valid},
		{object{"scope": nil, "scp": []string{serviceScope}}, Valid},
		{object{"scope": serviceScope + "s"}, WrongScope},
		{object{"scope": DocumentScopes[0]}, WrongScope},
		{object{"scope": 7}, WrongScope},
		{object{"scope": nil}, WrongScope},
		{object{"exp": now - 59}, Valid},
		{object{"exp": float64(now) + 0.5}, Valid},
		{object{"exp": now - 60}, Expired},
		{object{"exp": now - 60, "aud": "mail"}, WrongAudience},
		{object{"exp": now - 60, "scope": "openid"}, WrongScope},
		{object{"exp": nil}, Malformed},
		{object{"exp": "soon"}, Malformed},
		{object{"exp": now * 1000}, Malformed}, // in milliseconds
		{object{"nbf": now + 60}, Valid},
		{object{"nbf": now + 61}, NotYetValid},
		{object{"mcptt_id": "medic@example.org"}, Valid},
		{object{"mcptt_id": []string{medic}}, Valid},
		{object{"mcptt_id": []string{medic, "sip:chief@example.org"}}, NoID},
		{object{"mcptt_id": 7}, NoID},
		{object{"mcptt_id": nil, "MCPTT_ID": medic, "sub": medic}, NoID},
		{object{"cnf": object{"jkt": "x"}}, Bound},
		{object{"groups": strings.Repeat("g", 8<<10)}, Valid},
		{object{"groups": strings.Repeat("g", 10<<10)}, TooLarge},
	} {
		grant, got := v.Verify(body.Token(key.Sign(t, claimsWith(c.changes))), noon)
		if hasGrant := got == Valid || got == Expired; got != c.want || hasGrant != (grant != nil) || hasGrant && grant.MCPTTID != medic {
			t.Errorf("%.80s: %s with %+v, want %s", fmt.Sprint(c.changes), got, grant, c.want)
		}
		if got != Valid && causes[got] == "" {
			t.Errorf("%s has no cause", got)
		}
	}
}

func TestSettings(t *testing.T) {
	key := glewlwyd.NewKey(t, "k", jose.ES256)
	v := viewOf(t, key)
	v.Settings = &directory.OIDC{Issuer: issuer, Scope: "radio", IDClaim: "email"}
	for scope, want := range map[string]Result{"radio": Valid, DocumentScopes[1]: Valid, serviceScope: WrongScope, oldServiceScope: WrongScope} {
		token := key.Sign(t, claimsWith(object{"aud": nil, "scope": scope, "email": "chief@example.org"}))
		if grant, got := v.Verify(body.Token(token), noon, DocumentScopes...); got != want || got == Valid && grant.MCPTTID != "sip:chief@example.org" {
			t.Errorf("%s: %s with %+v, want %s", scope, got, grant, want)
		}
	}
}

func TestSignatures(t *testing.T) {
	with := func(k glewlwyd.Key, id string, algorithm jose.SignatureAlgorithm) glewlwyd.Key {
		k.KeyID, k.Algorithm = id, string(algorithm)
		return k
	}
	strong, curve := glewlwyd.NewKey(t, "rsa", jose.RS256), glewlwyd.NewKey(t, "curve", jose.ES256)
	_, private, _ := ed25519.GenerateKey(nil)
	edwards := with(glewlwyd.Key{JSONWebKey: jose.JSONWebKey{Key: private}}, "edwards", jose.EdDSA)
	short, err := rsa.GenerateKey(rand.Reader, 1024)
	if err != nil {
		t.Fatal(err)
	}
	weak := with(glewlwyd.Key{JSONWebKey: jose.JSONWebKey{Key: short}}, "weak", jose.RS256)
	encrypting := glewlwyd.NewKey(t, "encrypting", jose.ES256)
	encrypting.Use = "enc"
	v := viewOf(t, strong, with(strong, "any", ""), curve, edwards, weak, encrypting)

	sign := func(k glewlwyd.Key) string { return k.Sign(t, claimsWith(nil)) }
	public, _ := x509.MarshalPKIXPublicKey(strong.Public().Key)
	good, other := strings.Split(sign(curve), "."), strings.Split(curve.Sign(t, claimsWith(object{"mcptt_id": "sip:chief@example.org"})), ".")
	for name, c := range map[string]struct {
		token string
		want  Result
	}{
		"RS256":                         {sign(strong), Valid},
		"PS512":                         {sign(with(strong, "any", jose.PS512)), Valid},
		"EdDSA":                         {sign(edwards), Valid},
		"no key ID":                     {sign(with(curve, "", jose.ES256)), Valid},
		"not the key's algorithm":       {sign(with(strong, "rsa", jose.PS256)), UnknownKey},
		"a short key":                   {sign(weak), UnknownKey},
		"a key for encryption":          {sign(encrypting), UnknownKey},
		"an unknown key":                {sign(glewlwyd.NewKey(t, "new", jose.ES256)), UnknownKey},
		"an unknown key with no ID":     {sign(glewlwyd.NewKey(t, "", jose.ES256)), UnknownKey},
		"another key under a known ID":  {sign(glewlwyd.NewKey(t, "curve", jose.ES256)), BadSignature},
		"another token's claims":        {good[0] + "." + other[1] + "." + good[2], BadSignature},
		"no signature":                  {good[0] + "." + good[1] + ".", BadSignature},
		"the algorithm none":            {base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + good[1] + ".", Malformed},
		"the public key as HMAC secret": {sign(with(glewlwyd.Key{JSONWebKey: jose.JSONWebKey{Key: public}}, "any", jose.HS256)), Malformed},
		"an opaque token":               {"made-up-access-token", Malformed},
	} {
		if _, got := v.Verify(body.Token(c.token), noon); got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

// FuzzVerify signs its input too, or it would never get as far as the claims.
func FuzzVerify(f *testing.F) {
	key := glewlwyd.NewKey(f, "k", jose.ES256)
	v := viewOf(f, key)
	good, _ := json.Marshal(claimsWith(object{"nbf": 1, "scp": []string{"a"}}))
	f.Add(string(good))
	f.Add(`{"exp":1e400,"scope":[[]],"iss":null}`)
	f.Add(key.Sign(f, claimsWith(nil)))
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key.JSONWebKey}, nil)
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, text string) {
		signed, err := signer.Sign([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		token, _ := signed.CompactSerialize()
		for _, token := range []body.Token{body.Token(text), body.Token(token), body.Bearer(text)} {
			grant, result := v.Verify(token, noon)
			if _, err := json.Marshal(grant); err != nil || (grant != nil) != (result == Valid || result == Expired) {
				t.Fatalf("%s with %+v, which cannot be stored: %v", result, grant, err)
			}
			if result == Valid && (grant.MCPTTID == "" || v.HasExpired(grant, noon)) {
				t.Fatalf("%+v is valid", grant)
			}
		}
	})
}

func FuzzParseKeys(f *testing.F) {
	f.Add(keySet(f, glewlwyd.NewKey(f, "a", jose.RS256), glewlwyd.NewKey(f, "b", jose.ES256)))
	f.Add([]byte(`{"keys":[{"kty":"oct","k":"c2VjcmV0"},{"kty":"RSA","n":"","e":""},null,7]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if keys, err := parseKeys(data); len(keys) > maxKeys || err != nil && keys != nil || len(publicKeys(&directory.Published{Keys: keys})) > len(keys) {
			t.Fatalf("%d keys, and %v", len(keys), err)
		}
	})
}
