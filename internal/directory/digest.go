package directory

import (
	"cmp"
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
)

// maxDigestBytes bounds an Authorization header that is read as a digest.
const maxDigestBytes = 8 << 10

// Digest is the answer to a challenge, of SIP or of HTTP (RFC 7616 3.4). Its values are as they were sent, and hashed.
type Digest struct {
	Username, Realm, Nonce, URI, Response, Algorithm, QOP, NC, CNonce string
}

// ParseDigest reads an Authorization header. It is nil for another scheme, for a header that cannot be read, and for
// one with no response, such as an IMS client's first.
func ParseDigest(header string) *Digest {
	const scheme, space = "digest", " \t\r\n"
	header = strings.TrimLeft(header, space)
	if len(header) <= len(scheme) || len(header) > maxDigestBytes ||
		!strings.EqualFold(header[:len(scheme)], scheme) || strings.IndexByte(space, header[len(scheme)]) < 0 {
		return nil
	}
	d := &Digest{}
	fields := map[string]*string{
		"username": &d.Username, "realm": &d.Realm, "nonce": &d.Nonce, "uri": &d.URI, "response": &d.Response,
		"algorithm": &d.Algorithm, "qop": &d.QOP, "nc": &d.NC, "cnonce": &d.CNonce,
	}
	for rest := header[len(scheme):]; strings.Trim(rest, space+",") != ""; {
		name, after, found := strings.Cut(rest, "=")
		var value string
		var closed bool
		if value, rest, closed = cutValue(strings.TrimLeft(after, space)); !found || !closed {
			return nil
		}
		if field := fields[strings.ToLower(strings.Trim(name, space+","))]; field != nil {
			*field = value
		}
	}
	if d.Response == "" || d.Count() == 0 {
		return nil
	}
	return d
}

// cutValue takes a token or a quoted string off the front of a text.
func cutValue(text string) (value, rest string, closed bool) {
	if !strings.HasPrefix(text, `"`) {
		value, rest, _ = strings.Cut(text, ",")
		return strings.TrimSpace(value), rest, true
	}
	var b strings.Builder
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == '"':
			return b.String(), text[i+1:], true
		case text[i] == '\\' && i+1 < len(text):
			i++
		}
		b.WriteByte(text[i])
	}
	return "", "", false
}

// Count numbers this use of the nonce from 1, or is 0 if it cannot be read. Without a qop the response does not cover
// nc, so anybody could change that: the nonce then has one use.
func (d *Digest) Count() int {
	if d.QOP == "" {
		return 1
	}
	n, err := strconv.ParseUint(d.NC, 16, 31)
	if err != nil {
		return 0
	}
	return max(int(n), 1)
}

// provedBy reports whether a digest was made with the password. It does the same work whatever the answer.
func (c *Credentials) provedBy(given *Digest, method string) bool {
	var a1 string
	hash := func(fields ...string) string {
		sum := md5.Sum([]byte(strings.Join(fields, ":")))
		return hex.EncodeToString(sum[:])
	}
	switch strings.ToUpper(given.Algorithm) {
	case "", "MD5":
		a1 = c.MD5
	case "SHA-256":
		a1, hash = c.SHA256, func(fields ...string) string {
			sum := sha256.Sum256([]byte(strings.Join(fields, ":")))
			return hex.EncodeToString(sum[:])
		}
	}
	fields := []string{a1, given.Nonce}
	if given.QOP != "" {
		fields = append(fields, given.NC, given.CNonce, given.QOP)
	}
	right := hmac.Equal([]byte(hash(append(fields, hash(method, given.URI))...)), []byte(strings.ToLower(given.Response)))
	return right && a1 != "" && given.Username == c.Username && given.Realm == c.Realm
}

// Credential is what admitted a radio. The values are stored, and shown in status.
type Credential string

// The credentials.
const (
	Password       Credential = "Password"
	SecondPassword Credential = "SecondPassword"
	TrustedProxy   Credential = "TrustedProxy"
)

// Password gives one of a user's two passwords, or nil.
func (u *User) Password(which Credential) *Credentials {
	if which == SecondPassword {
		return u.SecondCredentials
	}
	return u.Credentials
}

// Passwords are those that the user has, the first one first.
func (u *User) Passwords() (all []*Credentials) {
	for _, c := range []*Credentials{u.Credentials, u.SecondCredentials} {
		if c != nil {
			all = append(all, c)
		}
	}
	return all
}

// ProvedBy says which of a user's passwords a digest was made with, if any. Its nonce is the caller's to check.
// A stranger, who is nil, and a disabled user have none, and take as long as anybody.
func (u *User) ProvedBy(given *Digest, method string) (proved Credential) {
	if u == nil || u.Disabled {
		u = &User{}
	}
	for _, which := range []Credential{SecondPassword, Password} { // where they are the same, it is the first
		if cmp.Or(u.Password(which), &Credentials{}).provedBy(given, method) {
			proved = which
		}
	}
	return proved
}

// Trace finds the password of a login among the user's two, given which it last was, and describes the login anew.
// It gives no credential if the password is gone.
func (u *User) Trace(l Login, was Credential) (Login, Credential) {
	was = cmp.Or(was, Password)
	for _, which := range []Credential{Password, SecondPassword} {
		if c := u.Password(which); c != nil && c.Login() == l {
			return l, which
		}
	}
	// A new domain changes the hashes of a password that is the same, and must not put every radio off the air.
	if c := u.Password(was); c != nil && c.Login().Scope != l.Scope {
		return c.Login(), was
	}
	return Login{}, ""
}
