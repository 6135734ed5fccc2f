package interop

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"io"
	"math/rand/v2"
	"mime/quotedprintable"
	"regexp"
	"slices"
	"strings"
	"unicode/utf16"
)

// dialect writes a plain message in another legal spelling, which its seed chooses. The meaning stays the same.
type dialect struct{ *rand.Rand }

func newDialect(seed uint64) dialect { return dialect{rand.New(rand.NewPCG(seed, 3261))} }

func (d dialect) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dialect) pick(choices ...string) string { return choices[d.IntN(len(choices))] }

func (d dialect) anyCase(text string) string {
	return d.pick(text, text, strings.ToUpper(text), strings.ToLower(text))
}

// gap is optional white space, which may fold the line (RFC 3261 25.1).
func (d dialect) gap() string { return d.pick("", "", "", " ", "\t", "  ", "\r\n ", " \r\n\t ") }

// spaced puts gaps around the separators that are outside quotes and angle brackets.
func (d dialect) spaced(value, separators string) string {
	tokens := regexp.MustCompile(`"(\\.|[^"\\])*"|<[^>]*>|[` + separators + `]`)
	return tokens.ReplaceAllStringFunc(value, func(token string) string {
		if len(token) > 1 {
			return token
		}
		return d.gap() + token + d.gap()
	})
}

// identity respells an address of record.
func (d dialect) identity(uri string) string {
	user, host, _ := strings.Cut(strings.TrimPrefix(uri, "sip:"), "@")
	if at := d.IntN(len(user)); d.oneIn(2) {
		user = user[:at] + fmt.Sprintf(d.pick("%%%02x", "%%%02X"), user[at]) + user[at+1:]
	}
	return d.anyCase("sip") + ":" + user + "@" + d.anyCase(host)
}

var (
	identities = regexp.MustCompile(`sip:[a-z]+@[-a-z0-9.]*` + regexp.QuoteMeta(domain))
	paramNames = regexp.MustCompile(`;[-+.\w]+`)

	compactNames = map[string]string{
		"Via": "v", "From": "f", "To": "t", "Call-ID": "i", "Contact": "m", "Content-Type": "c", "Content-Length": "l",
		"Content-Encoding": "e", "Event": "o", "Supported": "k", "Session-Expires": "x",
	}
)

func (d dialect) params(text string) string {
	text = paramNames.ReplaceAllStringFunc(text, d.anyCase)
	decoy := d.pick("", "", ";flag", `;note="a;tag=b,c"`, `;note="say \"expires=0\" <x>"`, ";where=[::1]")
	return d.spaced(d.pick(decoy+text, text+decoy), ";=")
}

// address respells the value of From, To or Contact.
func (d dialect) address(value string) string {
	uri, params, _ := strings.Cut(strings.TrimPrefix(value, "<"), ">")
	if identities.FindString(uri) == uri {
		if uri = d.identity(uri); d.oneIn(4) {
			return uri + d.params(params)
		}
		uri += d.pick("", "", ";user=ip", ";x=[::1];y")
	} else {
		uri = strings.Replace(uri, ";transport=", d.pick(";", ";ob;", ";x=[::1];")+d.anyCase("transport")+"=", 1)
	}
	name := d.pick("", "", "Medic One ", "Medic", `""`, `"Doe, Jane" `, `"a \"b\" \\"`, `"<sip:x@example.org>;tag=9"`, `"Zoë 救急"`+"\r\n ")
	return name + "<" + uri + ">" + d.params(params)
}

func (d dialect) value(name, value string) string {
	switch first, params, _ := strings.Cut(value, ";"); name {
	case "From", "To", "Contact":
		return d.address(value)
	case "Via":
		protocol, host, _ := strings.Cut(first, " ")
		return d.spaced(d.anyCase(protocol), "/") + " " + d.gap() + d.spaced(host, ":") + d.params(";"+params)
	case "Authorization":
		fields := strings.Split(strings.TrimPrefix(value, "Digest "), ", ")
		d.Shuffle(len(fields), func(i, j int) { fields[i], fields[j] = fields[j], fields[i] })
		for i, field := range fields {
			key, text, _ := strings.Cut(field, "=")
			fields[i] = d.anyCase(key) + "=" + text
		}
		return d.anyCase("Digest") + " " + d.gap() + d.spaced(strings.Join(fields, ","), ",=")
	case "CSeq":
		return d.pick("", "000") + strings.Replace(value, " ", " "+d.gap(), 1)
	case "Expires", "Max-Forwards", "Content-Length":
		return d.pick("", "", "00") + value
	case "Session-Expires":
		return first + d.params(";"+params)
	case "Supported":
		return d.pick(value, d.spaced("path,"+value+",x-new", ","), "\r\nSupported: path\r\nk: "+value)
	}
	return value
}

func (d dialect) header(name, value string) string {
	value = d.value(name, value)
	if short, ok := compactNames[name]; ok && d.oneIn(3) {
		name = short
	}
	gap := d.gap()
	if strings.HasPrefix(value, "\r\n") {
		gap = ""
	}
	return d.anyCase(name) + d.pick("", "", " ", "\t") + ":" + gap + value + d.pick("", "", " ")
}

// respell writes a message with these bodies.
func (d dialect) respell(m message, transport string, parts ...part) string {
	m = m.without("Content-Type").without("Content-Length")
	content := ""
	if len(parts) > 0 {
		var contentType string
		contentType, content = d.body(parts)
		if m = m.with("Content-Type: " + contentType); d.oneIn(5) {
			coding := d.pick("gzip", "deflate", "identity")
			m, content = m.with("Content-Encoding: "+d.anyCase(coding)), compress(coding, content)
		}
	}
	before, after := "", ""
	if transport == tcp || !d.oneIn(4) {
		m = m.with(fmt.Sprint("Content-Length: ", len(content)))
		before, after = d.pick("", "", "\r\n"), d.pick("", "", "\r\n")
		if transport == udp {
			after += d.pick("", "", "\x00\x00", "BYE sip:x@example.org SIP/2.0\r\n\r\n")
		}
	}
	lines := []string{d.pick("Subject:", "X-Note: a;b,\"c\r\n Content-Length: 7", "!odd-name.%*+`'~: 救急", "Accept-Language: en, fr;q=0.5")}
	for _, line := range m.headers {
		name, value, _ := strings.Cut(line, ": ")
		lines = append(lines, d.header(name, value))
	}
	d.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	start := identities.ReplaceAllStringFunc(m.start, func(uri string) string { return d.identity(uri) + d.pick("", ";x=[::1]", ";user=ip") })
	if m.status() != 0 {
		start = fmt.Sprint("SIP/2.0 ", m.status(), d.pick(" OK", " ", "", " Ça va, très bien"))
	}
	head := start + "\r\n" + strings.Join(lines, "\r\n") + "\r\n\r\n"
	if d.oneIn(5) {
		head = strings.ReplaceAll(head, "\r\n", "\n")
	}
	return before + head + content + after
}

func compress(coding, text string) string {
	var out bytes.Buffer
	var w io.WriteCloser
	switch coding {
	case "gzip":
		w = gzip.NewWriter(&out)
	case "deflate":
		w = zlib.NewWriter(&out)
	case "quoted-printable":
		qp := quotedprintable.NewWriter(&out)
		qp.Binary, w = true, qp
	case "base64":
		return regexp.MustCompile(`.{1,76}`).ReplaceAllString(base64.StdEncoding.EncodeToString([]byte(text)), "$0\r\n")
	default:
		return text
	}
	_, _ = io.WriteString(w, text) // a buffer takes all
	_ = w.Close()
	return out.String()
}

// body follows RFC 2046 and RFC 5621.
func (d dialect) body(plain []part) (contentType, content string) {
	var parts []part
	for _, p := range plain {
		if p.contentType == typeSDP {
			parts = append(parts, part{d.mediaType(typeSDP), d.sdp(p.text)})
		} else {
			text, charset := d.xml(p.text)
			parts = append(parts, part{d.mediaType(p.contentType) + charset, text})
		}
	}
	if len(parts) == 1 && d.oneIn(2) {
		return parts[0].contentType, parts[0].text
	}
	if d.oneIn(3) {
		parts = append(parts, part{"application/vnd.3gpp.mcdata-info+xml", "<mcdatainfo><alert-ind>true</alert-ind></mcdatainfo>"})
	}
	d.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	if d.oneIn(3) {
		parts[0] = d.multipart("inner", parts[:1])
	}
	whole := d.multipart("outer", parts)
	return whole.contentType, whole.text
}

func (d dialect) mediaType(name string) string { return d.spaced(d.anyCase(name), "/") }

func (d dialect) multipart(name string, parts []part) part {
	boundary := d.pick(name, "----=_Part_"+name, name+" (1), a:b/c?")
	written := `"` + boundary + `"`
	if boundary == name && d.oneIn(2) {
		written = boundary
	}
	text := d.pick("", "", "\r\n", "This is a preamble.\r\n")
	for _, p := range parts {
		headers := []string{d.anyCase("Content-Type") + ":" + d.gap() + p.contentType + d.pick("", "", " (a; comment)")}
		if !strings.Contains(strings.ToLower(p.contentType), "multipart") && d.oneIn(2) {
			coding := d.pick("binary", "8bit", "base64", "quoted-printable")
			headers, p.text = append(headers, d.anyCase("Content-Transfer-Encoding")+": "+d.anyCase(coding)), compress(coding, p.text)
		}
		headers = append(headers, d.pick("Content-ID: <1@example.org>", "Content-Disposition: render;\r\n handling=optional"))
		d.Shuffle(len(headers), func(i, j int) { headers[i], headers[j] = headers[j], headers[i] })
		text += "--" + boundary + d.pick("", "", " \t") + "\r\n" + strings.Join(headers, "\r\n") + "\r\n\r\n" + p.text + "\r\n"
	}
	text += "--" + boundary + "--" + d.pick("", "\r\n", "\r\nThis is an epilogue.\r\n")
	params := d.pick("", `;type="text/x;boundary=no"`) + ";" + d.anyCase("boundary") + "=" + written
	return part{d.mediaType("multipart/"+d.pick("mixed", "mixed", "related", "alternative")) + d.spaced(params, ";="), text}
}

func (d dialect) sdp(text string) string {
	swap := func(old string, others ...string) {
		text = strings.Replace(text, old, d.pick(append(others, old)...), 1)
	}
	connection := "c=IN IP4 " + loopback + "\r\n"
	swap(connection+"t=0 0\r\n", "t=0 0\r\n"+connection, connection+"b=AS:41\r\nt=0 0\r\na=tool:x\r\n")
	swap("s=-", "s= ", "s=Zoë's call")
	swap("RTP/AVP 96\r\n", "RTP/AVP 0 96 101\r\na=rtpmap:101 telephone-event/16000\r\n", "RTP/AVP 96\r\n"+connection)
	swap("AMR-WB/16000", "amr-wb/16000/1", "AMR-WB/16000\r\na=fmtp:96 Octet-Align=0; max-red=0\r\na=x-unknown\r\na=sendrecv")
	swap("udp MCPTT", "UDP MCPTT")
	swap("mc_queueing;", "mc_queing;", "MC_QUEUEING; ", "mc_unknown=1;mc_queueing;")
	if d.oneIn(4) {
		text = strings.ReplaceAll(text, "\r\n", "\n")
	}
	return d.pick(text, strings.TrimSpace(text))
}

// node is an XML element.
type node struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []node     `xml:",any"`
}

// xml gives a document, and the parameter that its Content-Type needs.
func (d dialect) xml(text string) (document, charset string) {
	var root node
	if err := xml.Unmarshal([]byte(text), &root); err != nil {
		panic(err)
	}
	text = d.pick("", "<!-- <alert-ind>true</alert-ind> -->\n", "<?note x?>") + d.element(root, d.pick("default", "prefix", "none")) + d.pick("", "\r\n")
	declared := func(encoding string) string { return `<?xml version="1.0" encoding='` + encoding + `' ?>` + text }
	latin := func(text string) string {
		var out []byte
		for _, r := range text {
			out = append(out, byte(r))
		}
		return string(out)
	}
	switch d.IntN(9) {
	case 0:
		return "\ufeff" + declared("utf-8"), ""
	case 1, 2:
		var out []byte
		high := d.IntN(2)
		for _, unit := range utf16.Encode([]rune("\ufeff" + declared("UTF-16"))) {
			out = append(out, byte(unit>>(8*high)), byte(unit>>(8-8*high)))
		}
		return string(out), d.pick("", ";charset=utf-16")
	case 3:
		return latin(declared(d.pick("ISO-8859-1", "iso-8859-15", "windows-1252"))), ""
	case 4:
		return latin(text), `; charset="ISO-8859-1"`
	case 5:
		return `<?xml version="1.1" standalone="yes"?>` + text, ""
	}
	return d.pick(text, declared("UTF-8")), d.pick("", ";charset=UTF-8")
}

func (d dialect) element(n node, namespaces string) string {
	name, attrs := n.XMLName.Local, ""
	switch namespaces {
	case "default":
		attrs = ` xmlns="` + n.XMLName.Space + `"`
	case "prefix":
		name, attrs = "ns1:"+name, ` xmlns:ns1="`+n.XMLName.Space+`"`
	}
	for _, a := range n.Attrs {
		if quote := d.pick(`"`, "'"); a.Name.Space != "xmlns" && a.Name.Local != "xmlns" && (a.Value != "Normal" || d.oneIn(2)) {
			attrs += d.pick(" ", "\n  ") + a.Name.Local + d.pick("=", " = ") + quote + d.references(identities.ReplaceAllStringFunc(a.Value, d.identity)) + quote
		}
	}
	if len(n.Children) == 1 && strings.HasPrefix(n.Children[0].XMLName.Local, "mcptt") && n.Children[0].Text != "" && d.oneIn(3) {
		n = n.Children[0] // its value goes bare
	}
	content := d.text(n.Text)
	children := slices.Clone(n.Children)
	if n.XMLName.Local == "mcptt-Params" {
		children = append(children, children[d.IntN(len(children))])
	}
	d.Shuffle(len(children), func(i, j int) { children[i], children[j] = children[j], children[i] })
	for _, child := range children {
		content += d.pick("", "", "\n\t", "<!-- x -->", `<v:extra xmlns:v="urn:example:v"><v:deep a="1">7</v:deep></v:extra>`) + d.element(child, namespaces)
	}
	return "<" + name + attrs + ">" + content + "</" + name + d.pick(">", " >")
}

func (d dialect) text(text string) string {
	if text == "" {
		return ""
	}
	if digit, ok := map[string]string{"true": "1", "false": "0"}[text]; ok {
		text = d.pick(text, digit)
	}
	text = identities.ReplaceAllStringFunc(text, d.identity)
	return d.pick("", "\n  ") + d.pick(text, "<![CDATA["+text+"]]>", d.references(text), text[:1]+"<!-- x -->"+text[1:]) + d.pick("", " \r\n")
}

func (d dialect) references(text string) (out string) {
	for _, r := range text {
		out += d.pick(string(r), string(r), string(r), string(r), fmt.Sprintf("&#%d;", r), fmt.Sprintf("&#x%X;", r))
	}
	return out
}
