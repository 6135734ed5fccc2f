package directory

import (
	"crypto/hmac"
	"strings"

	"github.com/icholy/digest"
)

// ProvedBy reports whether a digest, of SIP or of HTTP, was made with the password. Its nonce is the caller's to check.
func (c *Credentials) ProvedBy(given *digest.Credentials, method string) bool {
	a1 := map[string]string{"": c.MD5, "MD5": c.MD5, "SHA-256": c.SHA256}[strings.ToUpper(given.Algorithm)]
	if a1 == "" || given.Username != c.Username {
		return false
	}
	challenge := &digest.Challenge{Realm: given.Realm, Nonce: given.Nonce, Algorithm: given.Algorithm}
	if given.QOP != "" {
		challenge.QOP = []string{"auth"}
	}
	want, err := digest.Digest(challenge, digest.Options{Method: method, URI: given.URI, A1: a1, Count: given.Nc, Cnonce: given.Cnonce})
	return err == nil && hmac.Equal([]byte(want.Response), []byte(strings.ToLower(given.Response)))
}
