package body

import (
	"bytes"
	"log/slog"
	"strings"
)

// MaxToken is the most bytes in an access token. It is for whoever checks one to refuse it: no alert is lost over its size.
const MaxToken = 12 << 10

// Token is an access token. Formatting or logging it does not show it.
type Token string

// EncryptedToken stands for one that XML encryption protects.
const EncryptedToken Token = "(encrypted)"

// Bearer gives the token in an Authorization header (RFC 6750, RFC 8898), or none if that has another scheme.
func Bearer(authorization string) Token {
	if fields := strings.Fields(authorization); len(fields) == 2 && strings.EqualFold(fields[0], "Bearer") {
		return Token(fields[1])
	}
	return ""
}

func (t Token) String() string {
	if t == "" {
		return ""
	}
	return "(access token)"
}

// GoString is for %#v.
func (t Token) GoString() string { return t.String() }

// LogValue is for slog.
func (t Token) LogValue() slog.Value { return slog.StringValue(t.String()) }

func (i *Info) readToken(e *element) {
	switch {
	case i.AccessToken != "":
	case e.attr("type") == "Encrypted":
		i.AccessToken = EncryptedToken
	default:
		i.AccessToken = Token(e.value())
	}
}

// PartWithToken is Part with the access token, which that leaves out: the server passes on much of what radios say.
func (i Info) PartWithToken() Part {
	const params = "<mcptt-Params>"
	part := i.Part()
	first := writer(params).wrapped("mcptt-access-token", "mcpttString", string(i.AccessToken))
	part.Data = bytes.Replace(part.Data, []byte(params), first, 1)
	return part
}
