package signalling

import (
	"bytes"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// Each member answers an alert, mostly with a 200 that says nothing but which MESSAGE it is for. That needs no parser.

// readBareOK gives what the loop is to do with such an answer to this pod, or nil for any other message.
func (s *Stack) readBareOK(data []byte, from device.Flow) (work func()) {
	branch := bareOK(data)
	if branch == "" || askerIn(branch) != s.config.Self {
		return nil
	}
	return func() { s.onAnswer(clientKey{branch, sip.MESSAGE}, sip.NewResponse(sip.StatusOK, "OK"), from) }
}

// bareOK gives the branch of a 200 to a MESSAGE that has the headers which it must, once and in their usual spelling,
// and else only some that tell us nothing. It gives none for anything else, which is for the parser to judge.
func bareOK(data []byte) (branch string) {
	const via, from, to, callID, cseq, all = 1, 2, 4, 8, 16, 31
	rest, ok := bytes.CutPrefix(data, []byte("SIP/2.0 200 OK\r\n"))
	seen := 0
	for ok && string(rest) != "\r\n" {
		var line []byte
		line, rest, ok = bytes.Cut(rest, []byte("\r\n"))
		name, value, _ := bytes.Cut(line, []byte(": "))
		header := 0
		switch string(name) {
		case "Via":
			header, branch = via, soleBranch(value)
		case "From":
			header = from
		case "To":
			header = to
		case "Call-ID":
			header = callID
		case "CSeq":
			header, ok = cseq, ok && string(value) == "1 MESSAGE"
		case "Content-Length":
			ok = ok && string(value) == "0"
		case "Server", "User-Agent":
		default:
			return ""
		}
		ok = ok && len(value) > 0 && seen&header == 0 && bytes.IndexByte(value, '\n') < 0
		seen |= header
	}
	if !ok || seen != all {
		return ""
	}
	return branch
}

// soleBranch gives the branch of a Via that has one hop, with that as its first parameter, as render writes it.
func soleBranch(via []byte) string {
	_, params, _ := bytes.Cut(via, []byte(";"))
	params, found := bytes.CutPrefix(params, []byte("branch="))
	value, _, _ := bytes.Cut(params, []byte(";"))
	if branch := string(value); found && isToken(branch) && bytes.IndexByte(via, ',') < 0 {
		return branch
	}
	return ""
}
