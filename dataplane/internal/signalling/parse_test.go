package signalling

import (
	"bufio"
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

const options = "OPTIONS sip:mcptt@example.org SIP/2.0\r\nVia: SIP/2.0/UDP client.invalid;branch=z9hG4bK1;rport\r\n" +
	"From: <sip:a@example.org>;tag=1\r\nTo: <sip:b@example.org>\r\nCall-ID: c\r\nCSeq: 1 OPTIONS\r\nl: 2\r\n\r\nhi"

var source = device.Flow{Transport: device.UDP, Remote: netip.MustParseAddrPort("127.0.0.1:4000")}

func TestParseStampsTheSourceAndTakesBareLineFeeds(t *testing.T) {
	for _, text := range []string{options, strings.ReplaceAll(options, "\r\n", "\n")} {
		msg, err := parse([]byte(text), source)
		if err != nil {
			t.Fatal(err)
		}
		if via := msg.Via().Value(); !strings.HasSuffix(via, ";rport=4000;received=127.0.0.1") || string(msg.Body()) != "hi" {
			t.Errorf("Via %q, body %q", via, msg.Body())
		}
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for want, text := range map[string]string{
		"missing":        strings.Replace(options, "Call-ID: c\r\n", "", 1),
		"more than one":  strings.Replace(options, "To:", "From: <sip:x@example.org>\r\nTo:", 1),
		"method in CSeq": strings.Replace(options, "1 OPTIONS", "1 INVITE", 1),
		"shorter":        strings.Replace(options, "l: 2", "l: 20", 1),
		"not a token":    strings.Replace(options, "To:", "P-Asserted-Identity\v: <sip:x@example.org>\r\nTo:", 1),
		"on line 2":      strings.Replace(options, "Via:", " Subject: x\r\nVia:", 1),
		"CR without":     strings.Replace(options, "To:", "\rP-Asserted-Identity: <sip:x@example.org>\r\nTo:", 1),
		"version":        strings.Replace(options, "SIP/2.0\r\n", "SIP/7.0\r\n", 1),
	} {
		if _, err := parse([]byte(text), source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
}

func TestReadMessageFramesAStream(t *testing.T) {
	long := strings.Replace(options, "Call-ID: c", "Call-ID: "+strings.Repeat("c", 5000), 1)
	huge := strings.Replace(options, "l: 2", "Content-Length: 70000", 1)
	reader := bufio.NewReaderSize(iotest.OneByteReader(strings.NewReader(options+long+huge)), 16)
	for _, want := range []string{options, long} {
		if got, err := readMessage(reader); string(got) != want || err != nil {
			t.Fatalf("got %d bytes and %v, want %d", len(got), err, len(want))
		}
	}
	if _, err := readMessage(reader); !errors.Is(err, errTooLarge) {
		t.Errorf("got %v", err)
	}
}

func TestQuoteKeepsTextInItsHeader(t *testing.T) {
	if got, want := Quote("é \"x\\\r\nVia: y"), `"é \"x\\  Via: y"`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSplitList(t *testing.T) {
	want := []string{`"Doe, \"J,\"" <sip:a@b;x=1,2>;lr`, "<tel:1>", "timer"}
	if got := splitList(strings.Join(want, " ,, ")); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

// Whatever comes in, nothing panics, and what goes back has only whole lines.
func FuzzMessage(f *testing.F) {
	f.Add([]byte(options))
	f.Add([]byte(strings.Replace(options, "To:", "Contact: *\r\nRecord-Route: <sip:127.0.0.1;lr>,\"a\" <sip:[::1]>\r\nTo:", 1)))
	f.Add([]byte(strings.Replace(options, "OPTIONS sip:mcptt@example.org SIP/2.0", "SIP/2.0 200 OK", 1)))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = readMessage(bufio.NewReader(bytes.NewReader(data)))
		answer := rawResponse(data, 400)
		msg, _ := parse(data, source)
		if req, ok := msg.(*sip.Request); ok {
			r := &Request{Request: req}
			for _, hop := range r.Dialog("sip:a@example.org").Route {
				AddressURI(hop)
			}
			answer = []byte(sip.NewResponseFromRequest(req, 200, "OK", nil).String())
		}
		if lines := bytes.Count(answer, []byte("\r\n")); bytes.Count(answer, []byte("\n")) != lines || bytes.Count(answer, []byte("\r")) != lines {
			t.Errorf("answered %q", answer)
		}
	})
}
