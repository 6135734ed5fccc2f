package signalling

import (
	"regexp"

	"github.com/emiago/sipgo/sip"
)

var quotation = regexp.MustCompile(`(?s)"(?:[^"\\]|\\.)*"?`)

// ForLog is the cause of a refusal without what it quotes of the message. Only its sender may read that: a broken line
// can have run into a password or a token.
func ForLog(cause string) string { return quotation.ReplaceAllLiteralString(cause, "(...)") }

// dropPasswords takes them out of a message's addresses (RFC 3261 19.1.1), which are stored and shown in status.
func dropPasswords(msg sip.Message) {
	for _, h := range msg.(Headers).Headers() {
		switch h := h.(type) {
		case *sip.FromHeader:
			h.Address.Password = ""
		case *sip.ToHeader:
			h.Address.Password = ""
		case *sip.ContactHeader:
			h.Address.Password = ""
		}
	}
}
