package signalling

import (
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/emiago/sipgo/sip"
)

// Status is a SIP status code.
type Status int

var reasons = map[Status]string{
	100: "Trying", 180: "Ringing", 182: "Queued", 200: "OK", 400: "Bad Request", 401: "Unauthorized", 403: "Forbidden", 404: "Not Found",
	405: "Method Not Allowed", 408: "Request Timeout", 412: "Conditional Request Failed", 413: "Request Entity Too Large",
	415: "Unsupported Media Type", 420: "Bad Extension", 422: "Session Interval Too Small", 423: "Interval Too Brief",
	469: "Bad Info Package", 480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist", 482: "Loop Detected",
	483: "Too Many Hops", 486: "Busy Here",
	487: "Request Terminated", 488: "Not Acceptable Here", 489: "Bad Event", 491: "Request Pending",
	500: "Server Internal Error", 503: "Service Unavailable", 600: "Busy Everywhere", 603: "Decline",
}

func (s Status) reason() string {
	if reason, ok := reasons[s]; ok {
		return reason
	}
	return "Refused"
}

// NewToken is an unguessable tag, Call-ID or ETag.
func NewToken() string {
	const alphabet = "abcdefghijklmnopqrstuvwxyz234567"
	var token [20]byte
	_, _ = rand.Read(token[:]) // never fails
	for i, c := range token {
		token[i] = alphabet[c%32]
	}
	return string(token[:])
}

// maxQuoted bounds text that we put in a header.
const maxQuoted = 200

// Quote makes any text a quoted string that stays on its line.
func Quote(text string) string {
	var b strings.Builder
	b.WriteByte('"')
	for i, r := range text {
		switch {
		case i >= maxQuoted:
			return b.String() + `..."`
		case unicode.IsControl(r):
			r = ' '
		case r == '"' || r == '\\':
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String() + `"`
}

// Warning is a Warning header as TS 24.379 4.4 has it.
func Warning(agent, text string) sip.Header {
	return sip.NewHeader("Warning", "399 "+agent+" "+Quote(text))
}

// Headers is a request or a response.
type Headers interface{ Headers() []sip.Header }

// Header gives the value of the first header with this name, which is in lower case. A compact form counts.
func Header(msg Headers, name string) string {
	for _, h := range msg.Headers() {
		if isNamed(h, name) {
			return h.Value()
		}
	}
	return ""
}

func isNamed(h sip.Header, name string) bool {
	given := h.Name()
	if len(given) == 1 {
		return fullName(given) == name
	}
	return len(given) == len(name) && strings.EqualFold(given, name)
}

// Values gives the value of each header with this name, commas and all.
func Values(msg Headers, name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, h := range msg.Headers() {
			if isNamed(h, name) && !yield(h.Value()) {
				return
			}
		}
	}
}

// List gives the comma-separated values of all the headers with this name.
func List(msg Headers, name string) (values []string) {
	for _, h := range msg.Headers() {
		if isNamed(h, name) {
			values = append(values, splitList(h.Value())...)
		}
	}
	return values
}

// Lists reports whether a token is among the values of a header.
func Lists(msg Headers, name, token string) bool {
	for _, value := range List(msg, name) {
		if strings.EqualFold(value, token) {
			return true
		}
	}
	return false
}

func splitList(text string) []string { return splitAt(text, ',') }

// splitAt splits at the separators that are outside quotes and angle brackets, and leaves out what is empty.
func splitAt(text string, separator byte) (values []string) {
	for value, rest := cutAt(text, separator); value != ""; value, rest = cutAt(rest, separator) {
		values = append(values, value)
	}
	return values
}

// cutAt takes the first of splitAt's values off a text. It is empty if there is none.
func cutAt(text string, separator byte) (value, rest string) {
	for i := 0; i < len(text); i++ {
		skip := 0
		switch text[i] {
		case separator:
			if value = strings.TrimSpace(text[:i]); value != "" {
				return value, text[i+1:]
			}
			text, i = text[i+1:], -1
		case '"':
			skip = closingQuote(text[i:])
		case '<':
			skip = strings.IndexByte(text[i:], '>')
		}
		if skip < 0 {
			break
		}
		i += skip
	}
	return strings.TrimSpace(text), ""
}

// Cut splits a value such as "1800;refresher=uac" into its first part and one parameter's value, both in lower case.
func Cut(value, parameter string) (first, found string) {
	parts := splitAt(strings.ToLower(value), ';')
	if len(parts) == 0 {
		return "", ""
	}
	for _, part := range parts[1:] {
		if name, v, _ := strings.Cut(part, "="); strings.TrimSpace(name) == parameter {
			found = strings.TrimSpace(v)
		}
	}
	return parts[0], found
}

// Seconds reads a count of seconds. One that is too large counts as 2^32-1 (RFC 3261 20.19).
func Seconds(text string) (uint32, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if errors.Is(err, strconv.ErrRange) {
		return math.MaxUint32, nil
	}
	if err != nil {
		return 0, fmt.Errorf("%q is not a number of seconds", text)
	}
	return uint32(n), nil
}

// Param finds a header's parameter whatever its case, and takes off its quotes.
func Param(params sip.HeaderParams, name string) string {
	value, _ := param(params, name)
	return value
}

func param(params sip.HeaderParams, name string) (string, bool) {
	for _, p := range params {
		if len(p.K) == len(name) && strings.EqualFold(p.K, name) {
			return strings.Trim(p.V, ` "`), true
		}
	}
	return "", false
}

// AddressURI gives the URI in a value such as `"Name" <sip:a@b>;tag=1`, or nothing if there is none.
func AddressURI(value string) string {
	a, err := parseAddress(value)
	if err != nil {
		return ""
	}
	return a.uri.String()
}
