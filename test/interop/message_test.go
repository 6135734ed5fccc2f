package interop

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	typeSDP      = "application/sdp"
	typeInfo     = "application/vnd.3gpp.mcptt-info+xml"
	typeLocation = "application/vnd.3gpp.mcptt-location-info+xml"
	typeLists    = "application/resource-lists+xml"
	typePresence = "application/pidf+xml"
)

// message is a SIP message as text. Its methods leave it as it is, and give a changed copy.
type message struct {
	start   string
	headers []string
	body    string
}

func parseMessage(text string) message {
	head, body, _ := strings.Cut(text, "\r\n\r\n")
	lines := strings.Split(head, "\r\n")
	return message{start: lines[0], headers: lines[1:], body: body}
}

// String adds a Content-Length unless there is one.
func (m message) String() string {
	if m.header("Content-Length") == "" {
		m = m.with("Content-Length: " + strconv.Itoa(len(m.body)))
	}
	return m.start + "\r\n" + strings.Join(m.headers, "\r\n") + "\r\n\r\n" + m.body
}

// method is empty for a response.
func (m message) method() string {
	if m.status() != 0 {
		return ""
	}
	return strings.Fields(m.start)[0]
}

// status is 0 for a request.
func (m message) status() int {
	status, _ := strconv.Atoi(find(`^SIP/2\.0 (\d{3}) `, m.start))
	return status
}

func (m message) uri() string { return strings.Fields(m.start)[1] }

func (m message) to(uri string) message {
	m.start = m.method() + " " + uri + " SIP/2.0"
	return m
}

func (m message) values(name string) (values []string) {
	for _, line := range m.headers {
		if key, value, _ := strings.Cut(line, ":"); strings.EqualFold(key, name) {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return values
}

func (m message) header(name string) string { return strings.Join(m.values(name), ", ") }

func (m message) branch() string { return param(m.header("Via"), "branch") }

func (m message) contact() string { return find(`<([^>]*)>`, m.header("Contact")) }

// warning is the MCPTT warning code, if there is one.
func (m message) warning() string { return find(`^399 \S+ "(\d{3}) `, m.header("Warning")) }

func (m message) without(name string) message {
	m.headers = slices.DeleteFunc(slices.Clone(m.headers), func(line string) bool {
		return strings.HasPrefix(strings.ToLower(line), strings.ToLower(name)+":")
	})
	return m
}

// with sets headers, in place of any with the same names.
func (m message) with(lines ...string) message {
	for _, line := range lines {
		name, _, _ := strings.Cut(line, ":")
		m = m.without(name)
	}
	m.headers = append(m.headers, lines...)
	return m
}

type part struct{ contentType, text string }

// carrying sets the body: one part bare, or several as multipart/mixed.
func (m message) carrying(parts ...part) message {
	if len(parts) == 1 {
		m.body = parts[0].text
		return m.with("Content-Type: " + parts[0].contentType)
	}
	m.body = ""
	for _, p := range parts {
		m.body += "--next\r\nContent-Type: " + p.contentType + "\r\n\r\n" + p.text + "\r\n"
	}
	m.body += "--next--\r\n"
	return m.with("Content-Type: multipart/mixed;boundary=next")
}

// part gives the body part of a type, or nothing.
func (m message) part(contentType string) string {
	outer, params, _ := mime.ParseMediaType(m.header("Content-Type"))
	if outer == contentType {
		return m.body
	}
	for parts := multipart.NewReader(strings.NewReader(m.body), params["boundary"]); ; {
		p, err := parts.NextPart()
		if err != nil {
			return ""
		}
		if p.Header.Get("Content-Type") == contentType {
			text, _ := io.ReadAll(p)
			return string(text)
		}
	}
}

// info gives the text of an element of the mcptt-info body, or nothing.
func (m message) info(element string) string { return textOf(m.part(typeInfo), element) }

// textOf gives the text in the first element of that name, or in the element that it wraps.
func textOf(document, element string) string {
	for decoder := xml.NewDecoder(strings.NewReader(document)); ; {
		token, err := decoder.Token()
		if err != nil {
			return ""
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == element {
			var value struct {
				Plain   string `xml:",chardata"`
				Wrapped string `xml:",any"`
			}
			_ = decoder.DecodeElement(&value, &start)
			return cmp.Or(value.Wrapped, value.Plain)
		}
	}
}

// find gives the first group of a pattern's first match, or nothing.
func find(pattern, text string) string {
	if match := regexp.MustCompile(pattern).FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return ""
}

func param(value, name string) string { return find(`[;, ]`+name+`="?([^";, ]*)`, value) }

// mcpttInfo is an mcptt-info body with these elements.
func mcpttInfo(elements ...string) part {
	return part{typeInfo, `<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` +
		strings.Join(elements, "") + `</mcptt-Params></mcpttinfo>`}
}

func uriElement(name, uri string) string {
	return fmt.Sprintf(`<%s type="Normal"><mcpttURI>%s</mcpttURI></%[1]s>`, name, uri)
}

func indicator(name string, on bool) string {
	return fmt.Sprintf(`<%s type="Normal"><mcpttBoolean>%t</mcpttBoolean></%[1]s>`, name, on)
}

// extensions are elements in the server's own namespace.
func extensions(elements ...string) string {
	return `<anyExt xmlns:op="urn:mcptt-operator:ext:1.0">` + strings.Join(elements, "") + `</anyExt>`
}

func resourceList(uris ...string) part {
	text := `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>`
	for _, uri := range uris {
		text += `<entry uri="` + uri + `"/>`
	}
	return part{typeLists, text + `</list></resource-lists>`}
}

// location is a report in the units of TS 23.032.
func location(latitude, longitude string) part {
	return part{typeLocation, `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType="Emergency">` +
		`<CurrentLocation><CurrentCoordinate><longitude type="Normal"><threebytes>` + longitude + `</threebytes></longitude>` +
		`<latitude type="Normal"><threebytes>` + latitude + `</threebytes></latitude></CurrentCoordinate></CurrentLocation>` +
		`</Report></location-info>`}
}
