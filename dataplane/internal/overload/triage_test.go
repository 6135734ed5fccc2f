package overload

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	message  = "MESSAGE sip:mcptt@example.org SIP/2.0\r\nFrom: <sip:a@example.org>;tag=1\r\n\r\n"
	invite   = "INVITE sip:mcptt@example.org SIP/2.0\r\nFrom: <sip:a@example.org>;tag=1\r\n\r\n"
	reinvite = "INVITE sip:mcptt@example.org SIP/2.0\r\nFrom: <sip:a@example.org>;tag=1\r\nTo: <sip:b@example.org>;tag=2\r\n\r\n"
)

func info(i body.Info) string { return string(i.Part().Data) }

func TestTriage(t *testing.T) {
	for text, want := range map[string]Kind{
		"":                   Finishing,
		"SIP/2.0 200 OK\r\n": Finishing,
		"bye sip:a SIP/2.0":  Finishing,
		"OPTIONS sip:a":      Finishing,
		"REGISTER alert-ind": Normal,
		"\x00\x01 not SIP":   Normal,

		`REGISTER sip:a SIP/2.0 nonce="", response=""`:   Normal,
		`REGISTER sip:a SIP/2.0 nonce="a", response="b"`: Answering,

		message + info(body.Info{Alert: body.True}):                             Emergency,
		message + info(body.Info{Alert: body.False}):                            Emergency,
		message + "<p:alert-ind>1</p:alert-ind>":                                Emergency,
		message + string(body.Location{}.Part().Data):                           Normal,
		message + string(body.Location{Emergency: true}.Part().Data):            Doubtful,
		message + "Content-Transfer-Encoding: BASE64\r\n":                       Doubtful,
		message + "<\x00a\x00l\x00":                                             Doubtful,
		invite + info(body.Info{Alert: body.False, Emergency: body.False}):      Normal,
		invite + info(body.Info{Alert: body.False, Emergency: body.True}):       Emergency,
		invite + info(body.Info{ImminentPeril: body.True}):                      Emergency,
		invite + "<alert-ind>false</alert-ind><alert-ind>&#116;rue</alert-ind>": Emergency,
		reinvite + info(body.Info{Emergency: body.False}):                       Emergency,
		reinvite + "v=0": Normal,

		strings.ReplaceAll(reinvite, "tag=", "TAG\r\n = ") + info(body.Info{Emergency: body.False}): Emergency,
		" " + strings.Replace(message, " ", "\t", 1) + info(body.Info{Alert: body.True}):            Emergency,
	} {
		if got := Triage([]byte(text)); got != want {
			t.Errorf("%q is of kind %d, want %d", text, got, want)
		}
	}
}

// Whatever the XML parser reads as a raise is not sorted with normal work.
func FuzzTriage(f *testing.F) {
	f.Add(info(body.Info{Alert: body.False, Emergency: body.True}))
	f.Add(info(body.Info{Alert: body.False, ImminentPeril: body.False}))
	f.Add("<mcpttinfo><!-- c --><alert-ind><![CDATA[true]]></alert-ind><alert-ind>false</alert-ind></mcpttinfo>")
	f.Fuzz(func(t *testing.T, document string) {
		read, err := body.ParseInfo([]byte(document))
		raises := err == nil && (read.Alert == body.True || read.Emergency == body.True || read.ImminentPeril == body.True)
		for _, head := range []string{message, invite} {
			if kind := Triage([]byte(head + document)); raises && kind < Doubtful {
				t.Errorf("%s is of kind %d", strings.Fields(head)[0], kind)
			}
		}
	})
}
