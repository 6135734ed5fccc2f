package signalling

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// The grammar of RFC 3261 25 is read here, into sipgo's types. Its own parser misreads white space around separators,
// separators inside quotes, and IPv6 references in parameters, mostly without an error.

// maxParams bounds the parameters of one header value or URI.
const maxParams = 100

var errTooManyParams = limit.Errorf("more than %d parameters", maxParams)

func trim(text string) string {
	for text != "" && isBlank(text[0]) {
		text = text[1:]
	}
	for text != "" && isBlank(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

// byteSet is a class of characters, which is several times as quick to test for as a string of them.
type byteSet [256]bool

func setOf(members string) (set byteSet) {
	for i := range len(members) {
		set[members[i]] = true
	}
	return set
}

func (set *byteSet) anyIn(text string) bool {
	for i := range len(text) {
		if set[text[i]] {
			return true
		}
	}
	return false
}

var (
	inToken     = setOf("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-.!%*_+`'~")
	needsQuotes = setOf(`",\`)
	blanks      = setOf(" \t")
)

func isToken(text string) bool {
	for i := range len(text) {
		if !inToken[text[i]] {
			return false
		}
	}
	return text != ""
}

func parseStartLine(line string) (sip.Message, error) {
	words := strings.Fields(line)
	if len(words) >= 2 && strings.EqualFold(words[0], "SIP/2.0") {
		status, err := strconv.Atoi(words[1])
		if err != nil || status < 100 || status > 699 {
			return nil, fmt.Errorf("%.20q is not a status", words[1])
		}
		return sip.NewResponse(status, strings.Join(words[2:], " ")), nil
	}
	switch {
	case len(words) != 3 || !isToken(words[0]):
		return nil, fmt.Errorf("%.60q is not a request line", line)
	case !strings.EqualFold(words[2], "SIP/2.0"):
		return nil, errors.New("the version is not SIP/2.0")
	}
	uri, err := parseURI(words[1])
	if err != nil {
		return nil, fmt.Errorf("the Request-URI: %w", err)
	}
	return sip.NewRequest(methodNamed(words[0]), uri), nil
}

// methodNamed forgives the case of a method that is served.
func methodNamed(name string) sip.RequestMethod {
	if method := sip.RequestMethod(strings.ToUpper(name)); Allows(method) || method == sip.NOTIFY {
		return method
	}
	return sip.RequestMethod(name)
}

// valueParser reads one value of a header, or one entry if the header is a list.
type valueParser struct {
	list  bool
	parse func(value string) (sip.Header, error)
}

// valueParsers are by full name. Any other header stays text.
var valueParsers = map[string]valueParser{
	"via":           {true, parseVia},
	"contact":       {true, parseContact},
	"record-route":  {true, func(value string) (sip.Header, error) { return parseHop("Record-Route", value) }},
	"path":          {true, func(value string) (sip.Header, error) { return parseHop("Path", value) }},
	"cseq":          {false, parseCSeq},
	"authorization": {false, parseAuthorization},
	"from": {false, func(value string) (sip.Header, error) {
		a, err := parseAddress(value)
		return &sip.FromHeader{DisplayName: a.name, Address: a.uri, Params: a.params}, err
	}},
	"to": {false, func(value string) (sip.Header, error) {
		a, err := parseAddress(value)
		return &sip.ToHeader{DisplayName: a.name, Address: a.uri, Params: a.params}, err
	}},
	"call-id": {false, func(value string) (sip.Header, error) {
		if value == "" {
			return nil, errors.New("it is empty")
		}
		return new(sip.CallIDHeader(value)), nil
	}},
	"max-forwards": {false, func(value string) (sip.Header, error) {
		hops, err := strconv.ParseUint(value, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("%.20q is not a number", value)
		}
		return new(sip.MaxForwardsHeader(hops)), nil
	}},
}

func parseCSeq(value string) (sip.Header, error) {
	if words := strings.Fields(value); len(words) == 2 {
		if n, err := strconv.ParseUint(words[0], 10, 32); err == nil {
			return &sip.CSeqHeader{SeqNo: uint32(n), MethodName: methodNamed(words[1])}, nil
		}
	}
	return nil, fmt.Errorf("%.40q is not a number of 32 bits and a method", value)
}

// parseAuthorization gives digest credentials in their plainest spelling, which is all that their reader knows.
func parseAuthorization(value string) (sip.Header, error) {
	const scheme = "Digest"
	if len(value) <= len(scheme) || !isBlank(value[len(scheme)]) || !strings.EqualFold(value[:len(scheme)], scheme) {
		return sip.NewHeader("Authorization", value), nil
	}
	plain, separator := append(make([]byte, 0, 512), scheme...), " "
	for pair, rest := cutAt(value[len(scheme):], ','); pair != ""; pair, rest = cutAt(rest, ',') {
		plain, separator = append(plain, separator...), ", "
		if name, text, ok := strings.Cut(pair, "="); ok {
			plain = append(append(append(plain, strings.ToLower(trim(name))...), '='), trim(text)...)
		} else {
			plain = append(plain, pair...)
		}
	}
	if string(plain) != value {
		value = string(plain)
	}
	return sip.NewHeader("Authorization", value), nil
}

func parseVia(value string) (sip.Header, error) {
	sentBy, params, _ := strings.Cut(value, ";")
	name, sentBy, _ := strings.Cut(sentBy, "/")
	version, sentBy, _ := strings.Cut(sentBy, "/")
	sentBy = trim(sentBy)
	space := strings.IndexAny(sentBy, " \t")
	if space < 0 || !isToken(trim(name)) || !isToken(trim(version)) || !isToken(sentBy[:space]) {
		return nil, fmt.Errorf("%.60q is not a protocol and a host", value)
	}
	host, port, err := parseHostPort(trim(sentBy[space:]))
	if err != nil {
		return nil, err
	}
	via := &sip.ViaHeader{
		ProtocolName: strings.ToUpper(trim(name)), ProtocolVersion: trim(version), Transport: strings.ToUpper(sentBy[:space]),
		Host: host, Port: port,
	}
	via.Params, err = parseParams(params)
	return via, err
}

func parseContact(value string) (sip.Header, error) {
	if value == "*" {
		return &sip.ContactHeader{Address: sip.Uri{Host: "*", Wildcard: true}}, nil
	}
	a, err := parseAddress(value)
	return &sip.ContactHeader{DisplayName: a.name, Address: a.uri, Params: a.params}, err
}

// parseHop gives an entry of a route in its plainest spelling, which is the one that is sent back.
func parseHop(header, value string) (sip.Header, error) {
	if !strings.Contains(value, "<") {
		value = "<" + value + ">"
	}
	a, err := parseAddress(value)
	return sip.NewHeader(header, (&sip.ContactHeader{Address: a.uri, Params: a.params}).Value()), err
}

// address is a name-addr or an addr-spec, with the header's parameters.
type address struct {
	name   string // as it stands between quotes
	uri    sip.Uri
	params sip.HeaderParams
}

var escapeQuotes = strings.NewReplacer(`"`, `\"`, `\`, `\\`)

func parseAddress(value string) (a address, err error) {
	value = trim(value)
	if strings.HasPrefix(value, `"`) {
		end := closingQuote(value)
		if end < 0 {
			return a, errors.New("a quote is not closed")
		}
		a.name, value = value[1:end], trim(value[end+1:])
	}
	uri, params, _ := strings.Cut(value, ";")
	if name, rest, found := strings.Cut(value, "<"); found && (len(name) < len(uri) || !strings.Contains(uri, ":")) {
		if uri, params, found = strings.Cut(rest, ">"); !found {
			return a, errors.New("an angle bracket is not closed")
		}
		if params = trim(params); params != "" && params[0] != ';' {
			return a, fmt.Errorf("%.40q follows the address", params)
		}
		if name = trim(name); name != "" {
			a.name += escapeQuotes.Replace(name)
		}
	}
	if a.uri, err = parseURI(trim(uri)); err != nil {
		return a, err
	}
	a.params, err = parseParams(params)
	return a, err
}

// closingQuote gives the index of the quote that ends the string at the start of text, or -1.
func closingQuote(text string) int {
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i
		}
	}
	return -1
}

// parseParams gives names in lower case. Of a repeated one the last counts, which is what a proxy has added.
func parseParams(text string) (params sip.HeaderParams, err error) {
	text = strings.TrimPrefix(text, ";")
	pair, rest := cutAt(text, ';')
	if pair != "" {
		params = make(sip.HeaderParams, 0, min(strings.Count(text, ";")+2, 8)) // with room for a Via's stamp
	}
	for i := 0; pair != ""; i++ {
		name, value, _ := strings.Cut(pair, "=")
		name, value = strings.ToLower(trim(name)), trim(value)
		quoted := strings.HasPrefix(value, `"`)
		switch {
		case i == maxParams:
			return nil, errTooManyParams
		case !isToken(name), quoted && closingQuote(value) != len(value)-1, !quoted && needsQuotes.anyIn(value):
			return nil, fmt.Errorf("%.40q is not a parameter", pair)
		case quoted && blanks.anyIn(value): // sipgo writes such a value in quotes of its own
			value = value[1 : len(value)-1]
		}
		params.Add(name, value)
		pair, rest = cutAt(rest, ';')
	}
	return params, nil
}
