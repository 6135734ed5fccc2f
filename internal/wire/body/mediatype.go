package body

import (
	"net/url"
	"strconv"
	"strings"
)

// parseMediaType stands in for mime.ParseMediaType, which refuses comments, spaces around the slash, and unquoted
// boundaries such as ----=_Part_1. The type and the parameters' names are in lower case.
func parseMediaType(text string) (mediaType string, params map[string]string) {
	mediaType, text = nextValue(text)
	mediaType = strings.ToLower(strings.Join(strings.Fields(mediaType), ""))
	for text != "" {
		var param string
		param, text = nextValue(text)
		if name, value, ok := strings.Cut(param, "="); ok {
			if params == nil {
				params = map[string]string{}
			}
			params[strings.ToLower(strings.TrimSpace(name))] = strings.TrimSpace(value)
		}
	}
	for _, name := range []string{"boundary", "charset"} {
		if len(params) > 0 && params[name] == "" {
			params[name] = extendedParam(params, name)
		}
	}
	return mediaType, params
}

// extendedParam reads a parameter that is in numbered pieces, or has escapes and a language (RFC 2231).
func extendedParam(params map[string]string, name string) string {
	if text, found := params[name+"*"]; found {
		return unescapeParam(text)
	}
	var value strings.Builder
	for i := 0; ; i++ {
		key := name + "*" + strconv.Itoa(i)
		if text, found := params[key]; found {
			value.WriteString(text)
		} else if text, found := params[key+"*"]; found {
			value.WriteString(unescapeParam(text))
		} else {
			return value.String()
		}
	}
}

func unescapeParam(text string) string {
	plain, _ := url.PathUnescape(text[strings.LastIndexByte(text, '\'')+1:]) // empty if it is malformed
	return plain
}

// nextValue reads up to a semicolon, without quotes and comments (RFC 2045 5.1).
func nextValue(text string) (value, rest string) {
	if value, rest, _ = strings.Cut(text, ";"); !strings.ContainsAny(value, `"(`) {
		return value, rest
	}
	var out []byte
	quoted, comments := false, 0
	for i := 0; i < len(text); i++ {
		c := text[i]
		switch {
		case c == '\\' && (quoted || comments > 0) && i+1 < len(text):
			if i++; quoted {
				out = append(out, text[i])
			}
		case c == '"' && comments == 0:
			quoted = !quoted
		case quoted:
			out = append(out, c)
		case c == '(':
			comments++
		case comments > 0:
			if c == ')' {
				comments--
			}
		case c == ';':
			return string(out), text[i+1:]
		default:
			out = append(out, c)
		}
	}
	return string(out), ""
}
