// Package overload decides what a pod serves first, and what it refuses, when it is sent more than it can serve.
// It is pure: no I/O, no clock and no lock.
package overload

import (
	"bytes"
	"slices"
	"sync"
	"unicode"
)

// Kind is what a message seems to be.
type Kind uint8

const (
	// Normal begins new work.
	Normal Kind = iota
	// Answering is a REGISTER that answers a challenge. To refuse it is to waste the challenge, and to ask for another.
	Answering
	// Finishing ends work or keeps a flow alive, so that refusing it would only make more.
	Finishing
	// Doubtful may concern an emergency, or has a body that only decoding would show.
	Doubtful
	// Emergency raises or cancels one. Both are of one kind, or a raise could overtake the cancel before it.
	Emergency
)

var (
	// OPTIONS is among them since a proxy takes a pod that refuses it for dead, and sends it no alerts either.
	finishing  = []string{"SIP/", "ACK ", "BYE ", "CANCEL ", "OPTIONS "}
	indicators = []string{"alert-ind", "emergency-ind", "imminentperil-ind"}
	doubts     = []string{"base64", "quoted-printable", `"emergency"`, "'emergency'"} // the last two are a location report's type
	scratch    = sync.Pool{New: func() any { return new([]byte) }}
)

// Triage sorts a SIP message without parsing it, which would cost several times as much as refusing it. It orders work
// and grants nothing, so it may take a message for more urgent than it is, but never for less.
func Triage(message []byte) Kind {
	message = bytes.TrimSpace(message) // as the parser does, which also takes a tab after the method
	if starts(message, "REGISTER") {
		// An IMS client's first has a nonce too, which is empty.
		if _, rest, found := bytes.Cut(message, []byte(`nonce="`)); found && !bytes.HasPrefix(rest, []byte(`"`)) {
			return Answering
		}
		return Normal
	}
	invite := starts(message, "INVITE")
	if !invite && !starts(message, "MESSAGE") {
		for _, prefix := range finishing {
			if len(message) == 0 || starts(message, prefix) {
				return Finishing
			}
		}
		return Normal
	}
	buf := scratch.Get().(*[]byte)
	defer scratch.Put(buf)
	text, binary := lower(*buf, message)
	*buf = text
	if bytes.Contains(text, []byte("-ind")) {
		startsCall := invite && countTags(text) < 2
		for _, name := range indicators {
			if bytes.Contains(text, []byte(name)) && (!startsCall || !alwaysFalse(text, []byte(name))) {
				return Emergency
			}
		}
	}
	if binary || slices.ContainsFunc(doubts, func(word string) bool { return bytes.Contains(text, []byte(word)) }) {
		return Doubtful
	}
	return Normal
}

func starts(message []byte, prefix string) bool {
	return len(message) >= len(prefix) && bytes.EqualFold(message[:len(prefix)], []byte(prefix))
}

// countTags finds two or more in a request inside a dialog.
func countTags(text []byte) (n int) {
	for {
		_, rest, found := bytes.Cut(text, []byte("tag"))
		if !found {
			return n
		}
		if text = bytes.TrimLeft(rest, " \t\r\n"); bytes.HasPrefix(text, []byte("=")) {
			n++
		}
	}
}

// lower copies a message in lower case. Binary says that it has control characters, as UTF-16 and gzip do.
func lower(buf, message []byte) (text []byte, binary bool) {
	text = slices.Grow(buf[:0], len(message))[:len(message)]
	var all byte
	for i, c := range message {
		text[i] = lowered[c]
		all |= lowered[c]
	}
	return text, all&control != 0
}

// lowered spares lower its branches. It has only ASCII, so that its top bit can mark a control character.
var lowered = func() (table [256]byte) {
	for c := range table {
		switch {
		case c > unicode.MaxASCII:
			table[c] = '_'
		case c < ' ' && c != '\t' && c != '\r' && c != '\n':
			table[c] = control
		default:
			table[c] = byte(unicode.ToLower(rune(c)))
		}
	}
	return table
}()

const control = 0x80

// alwaysFalse reports whether every element of a name is plainly false, as some clients have them in each call.
func alwaysFalse(text, name []byte) bool {
	for {
		_, rest, opened := bytes.Cut(text, name)
		if !opened {
			return true
		}
		content, rest, closed := bytes.Cut(rest, name)
		lastTag := content[bytes.LastIndexByte(content, '<')+1:]
		if !closed || !bytes.HasPrefix(lastTag, []byte("/")) || !bytes.Contains(content, []byte(">false<")) ||
			bytes.Contains(content, []byte("true")) || bytes.ContainsAny(content, "1&!?") {
			return false
		}
		text = rest
	}
}
