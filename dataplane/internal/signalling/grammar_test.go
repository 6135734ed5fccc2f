package signalling

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
)

// spelt is our OPTIONS with a line in the place of the one that starts so, or else before To.
func spelt(start, line string) string {
	lines := strings.Split(options, "\r\n")
	for i, old := range lines {
		if start != "" && strings.HasPrefix(old, start) {
			lines[i] = line
			return strings.Join(lines, "\r\n")
		}
	}
	return strings.Replace(options, "To:", line+"\r\nTo:", 1)
}

// These are of the kinds in RFC 4475 3.1.1 and RFC 5118. Each has the lines that it must be written as.
var legal = map[string]struct{ start, line, want string }{
	"space everywhere in Via": {"Via", "Via  : sip  /   2.0\r\n /udp\r\n    a.invalid  : 05060 ;\r\n  BRANCH = 7", "Via: SIP/2.0/UDP a.invalid:5060;branch=7;received=127.0.0.1"},
	"a list of Vias": {
		"Via", `v:SIP/2.0/UDP 127.0.0.1 , SIP/2.0/SCTP [::1]:5;x="a,b";received=::2,SIP/2.0/NEW b.invalid`,
		"Via: SIP/2.0/UDP 127.0.0.1\r\n" + `Via: SIP/2.0/SCTP [::1]:5;x="a,b";received=::2` + "\r\nVia: SIP/2.0/NEW b.invalid",
	},
	"addr-spec with a tag":       {"From", "f :\r\n sip:a@example.org ;   TAG    = 1", "From: <sip:a@example.org>;tag=1"},
	"escapes in a name":          {"From", `From: "J \\\" <x>;,"  <sip:a@example.org>;tag=1`, `From: "J \\\" <x>;," <sip:a@example.org>;tag=1`},
	"controls in a name":         {"To", "To: \"\\\x07\\\x00\" <sip:b@example.org>", "To: \"\\\x07\\\x00\" <sip:b@example.org>"},
	"tokens for a name":          {"From", "From: a~ b`<sip:a@example.org>;tag=1", "From: \"a~ b`\" <sip:a@example.org>;tag=1"},
	"spaces inside the brackets": {"To", "To: < sip:b@example.org >", "To: <sip:b@example.org>"},
	"quoted parameters":          {"From", `From: <sip:a@example.org>;a="x;tag=2";b="y z";tag=1`, `From: <sip:a@example.org>;a="x;tag=2";b="y z";tag=1`},
	"an odd user part":           {"To", "To: <sip:a;p=u%40x?,/&:pw+@example.org;lr?h=1>", "To: <sip:a;p=u%40x?,/&@example.org;lr?h=1>"},
	"other schemes":              {"To", "To: <soap.beep://example.org:3002>", "To: <soap.beep://example.org:3002>"},
	"a telephone number":         {"To", "To: TEL:+1-202;x=y", "To: <tel:+1-202>;x=y"},
	"IPv6 in a parameter":        {"OPTIONS", "OPTIONS sip:example.org;maddr=[::1] SIP/2.0", "OPTIONS sip:example.org;maddr=[::1] SIP/2.0"},
	"IPv6 at its longest":        {"To", "To: sip:[0000:0000:0000:0000:0000:ffff:127.100.100.100]:5", "To: <sip:[0000:0000:0000:0000:0000:ffff:127.100.100.100]:5>"},
	"spaces in the first line":   {"OPTIONS", "options  sip:example.org\tsip/2.0 ", "OPTIONS sip:example.org SIP/2.0"},
	"no reason":                  {"OPTIONS", "SIP/2.0 100", "SIP/2.0 100 "},
	"a folded CSeq":              {"CSeq", "cseq: 0009\r\n  OPTIONS", "CSeq: 9 OPTIONS"},
	"a folded length":            {"l:", "Content-Length   :\r\n 002\r\nl: 2", "Content-Length: 2\r\n\r\nhi"},
	"a list of Contacts": {
		"", `m:"a \", b"<sip:a@[::1]> ; Q = 0.3,sip:c@d;+sip.instance=<urn:x>`,
		`Contact: "a \", b" <sip:a@[::1]>;q=0.3` + "\r\nContact: <sip:c@d>;+sip.instance=<urn:x>",
	},
	"a route's own parameters": {"", `Record-Route: "p" <sip:a;lr> ; x = 1,sip:b;lr`, "Record-Route: <sip:a;lr>;x=1\r\nRecord-Route: <sip:b;lr>"},
	"an empty header":          {"", "Content-Type:\r\nSupported:", "Supported: "},
	"credentials":              {"", "Authorization: DIGEST\r\n\tRealm = \"a, b\" ,nc=1", `Authorization: Digest realm="a, b", nc=1`},
}

func TestLegalSpellings(t *testing.T) {
	for name, c := range legal {
		framed, err := readMessage(bufio.NewReader(strings.NewReader(spelt(c.start, c.line) + "next")))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		msg, err := parse(framed, source)
		if err != nil || string(msg.Body()) != "hi" || !strings.Contains("\n"+msg.String()+"\r\n", "\n"+c.want+"\r\n") {
			t.Errorf("%s: got %v and\n%v\nwant in it\n%s", name, err, msg, c.want)
		}
	}
}

// These are of the kinds in RFC 4475 3.1.2 and 3.3.
func TestIllegalSpellings(t *testing.T) {
	for want, text := range map[string]string{
		"is not a URI":                   spelt("OPTIONS", "OPTIONS <sip:example.org> SIP/2.0"),
		"is not a request line":          spelt("OPTIONS", "OPTIONS sip:example.org; lr SIP/2.0"),
		"is not a status":                spelt("OPTIONS", "SIP/2.0 4294967301 Big"),
		"is not a host":                  spelt("To", "To: <sip:b@[::1>"),
		"not a number from 0":            spelt("Via", "Via: SIP/2.0/UDP a.invalid:65536"),
		"is not a protocol":              spelt("", "Via: a.invalid"),
		"a quote is not closed":          spelt("To", `To: "B <sip:b@example.org>`),
		"follows the address":            spelt("From", "From: <sip:a@example.org>, <sip:x@example.org>"),
		"is not a parameter":             spelt("From", "From: <sip:a@example.org>;tag=1, <sip:x@example.org>"),
		"more than 100 parameters":       spelt("To", "To: <sip:b@example.org>"+strings.Repeat(";x", 101)),
		"more than one Call-ID":          spelt("", "Call-ID: another"),
		"is not one number":              spelt("", "Content-Length: 1"),
		"not in its Content-Encoding":    spelt("", "e: gzip"),
		"bytes once it is decompressed":  compressed(strings.Repeat(" ", 10<<20)),
		"is not a number of 32 bits and": spelt("CSeq", "CSeq: 36893488147419103232 OPTIONS"),
	} {
		if _, err := parse([]byte(text), source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
}

func compressed(content string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(content))
	_ = w.Close()
	return strings.TrimSuffix(spelt("l:", fmt.Sprint("Content-Encoding: gzip\r\nl: ", packed.Len())), "hi") + packed.String()
}

// The examples of RFC 3261 19.1.4, in kind.
func TestSameURI(t *testing.T) {
	for _, c := range []struct {
		a, b string
		same bool
	}{
		{"sip:%61nn@example.org;transport=TCP", "SIP:ann@ExAmPlE.ORG;Transport=tcp", true},
		{"sip:ann@example.org;new=5", "sip:ann@example.org;ob", true},
		{"sip:example.org;transport=tcp;method=REGISTER?a=1&b=%3c", "sip:example.org;method=REGISTER;transport=tcp?b=%3C&a=1", true},
		{"sip:ann@[::1]:5060", "sip:ann@[0:0::0001]:05060", true},
		{"tel:+1-202;ext=1-2", "tel:+1202;EXT=12", true},
		{"sip:ann@example.org", "sip:ANN@example.org", false},
		{"sip:ann@example.org", "sips:ann@example.org", false},
		{"sip:ann@example.org", "sip:ann:secret@example.org", false},
		{"sip:ann@example.org", "sip:ann@example.org:5060", false},
		{"sip:ann@example.org", "sip:ann@example.org;transport=udp", false},
		{"sip:ann@example.org", "sip:ann@example.org?subject=x", false},
		{"sip:ann@example.org;line=1", "sip:ann@example.org;line=2", false},
		{"sip:a;b@example.org", "sip:a%3Bb@example.org", false},
		{"tel:+1202", "tel:+1202;ext=1", false},
		{"tel:7;phone-context=a.example.org", "tel:7;phone-context=b.example.org", false},
		{"urn:a", "urn:b", false},
	} {
		if SameURI(c.a, c.b) != c.same || SameURI(c.b, c.a) != c.same {
			t.Errorf("%s and %s: want %v", c.a, c.b, c.same)
		}
	}
}

func TestRequestURIHasNoHeaders(t *testing.T) {
	uri := requestURI("sip:a@[::1];method=BYE;lr?Route=%3Csip:x%3E")
	if got := uri.String(); got != "sip:a@[::1];lr" {
		t.Errorf("got %s", got)
	}
}

// A message is passed to another pod as it is written here, and must mean the same there.
func FuzzWrittenAgain(f *testing.F) {
	for _, c := range legal {
		f.Add([]byte(spelt(c.start, c.line)))
	}
	f.Add([]byte(compressed("hello")))
	f.Fuzz(func(t *testing.T, data []byte) {
		msg, err := ParseEnclosed(data)
		if err != nil {
			return
		}
		again, err := ParseEnclosed([]byte(msg.String()))
		if err != nil || again.String() != msg.String() {
			t.Fatalf("%q\nis read as\n%q\nwith %v", msg, again, err)
		}
		if req, ok := msg.(*sip.Request); ok {
			answeredAlike(t, req)
			WithAddress(LooseRoute(req.Recipient), source.Remote.Addr())
			if to, from := req.To().Address.String(), req.From().Address.String(); SameURI(to, from) != SameURI(from, to) {
				t.Errorf("the order of %s and %s matters", to, from)
			}
		}
	})
}

const bindingRequest = "\x00\x01\x00\x00\x21\x12\xa4\x42\xb7\xe7\xa7\x01\xbc\x34\xd6\x86\xfa\x87\xdf\xae"

// The transaction and the addresses are those of RFC 5769 2.2 and 2.3.
func TestSTUNAnswer(t *testing.T) {
	for from, want := range map[string]string{
		"192.0.2.1:32853": "002000080001a147e112a643",
		"[2001:db8:1234:5678:11:2233:4455:6677]:32853": "002000140002a1470113a9faa5d3f179bc25f4b5bed2b9d9",
	} {
		answer := stunAnswer([]byte(bindingRequest), netip.MustParseAddrPort(from))
		if got := hex.EncodeToString(answer[stunHeader : len(answer)-8]); got != want || !isSTUN(answer) {
			t.Errorf("%s: got %x", from, answer)
		}
	}
}

func FuzzSTUN(f *testing.F) {
	f.Add([]byte(bindingRequest))
	f.Fuzz(func(t *testing.T, data []byte) {
		if !isSTUN(data) {
			return
		}
		if answer := stunAnswer(data, source.Remote); answer != nil && stunAnswer(answer, source.Remote) != nil {
			t.Errorf("two servers would answer each other: %x", answer)
		}
	})
}
