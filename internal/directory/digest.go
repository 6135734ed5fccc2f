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
	for rest := skipSeparators(header[len(scheme):]); rest != ""; rest = skipSeparators(rest) {
		name, after, found := strings.Cut(rest, "=")
		var value string
		var closed bool
		if value, rest, closed = cutValue(after); !found || !closed {
			return nil
		}
		if field := d.field(name); field != nil {
			*field = value
		}
	}
	if d.Response == "" || d.Count() == 0 {
		return nil
	}
	return d
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }

func skipSeparators(text string) string {
	for text != "" && (text[0] == ',' || isSpace(text[0])) {
		text = text[1:]
	}
	return text
}

// field is nil for a parameter that is not read.
func (d *Digest) field(name string) *string {
	for name != "" && (name[len(name)-1] == ',' || isSpace(name[len(name)-1])) {
		name = name[:len(name)-1]
	}
	switch strings.ToLower(name) {
	case "username":
		return &d.Username
	case "realm":
		return &d.Realm
	case "nonce":
		return &d.Nonce
	case "uri":
		return &d.URI
	case "response":
		return &d.Response
	case "algorithm":
		return &d.Algorithm
	case "qop":
		return &d.QOP
	case "nc":
		return &d.NC
	case "cnonce":
		return &d.CNonce
	}
	return nil
}

// cutValue takes a token or a quoted string off the front of a text.
func cutValue(text string) (value, rest string, closed bool) {
	for text != "" && isSpace(text[0]) {
		text = text[1:]
	}
	if !strings.HasPrefix(text, `"`) {
		value, rest, _ = strings.Cut(text, ",")
		return strings.TrimSpace(value), rest, true
	}
	if value, rest, closed = strings.Cut(text[1:], `"`); !strings.Contains(value, `\`) {
		return value, rest, closed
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
	strong := strings.EqualFold(given.Algorithm, "SHA-256")
	if strong {
		a1 = c.SHA256
	} else if given.Algorithm == "" || strings.EqualFold(given.Algorithm, "MD5") {
		a1 = c.MD5
	}
	text := appendFields(make([]byte, 0, 384), a1, given.Nonce)
	if given.QOP != "" {
		text = appendFields(text, given.NC, given.CNonce, given.QOP)
	}
	text = appendHash(text, append(appendFields(make([]byte, 0, 128), method), given.URI...), strong)
	right := hmac.Equal(appendHash(text[:0], text, strong), []byte(strings.ToLower(given.Response)))
	return right && a1 != "" && given.Username == c.Username && given.Realm == c.Realm
}

// appendFields puts a colon after each.
func appendFields(text []byte, fields ...string) []byte {
	for _, field := range fields {
		text = append(append(text, field...), ':')
	}
	return text
}

// appendHash appends a text's SHA-256, or else its MD5, in hexadecimal. The two slices may overlap.
func appendHash(to, text []byte, strong bool) []byte {
	if strong {
		sum := sha256.Sum256(text)
		return hex.AppendEncode(to, sum[:])
	}
	sum := md5.Sum(text)
	return hex.AppendEncode(to, sum[:])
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
