// Package body reads and writes the bodies of MCPTT's SIP messages (TS 24.379 annex F).
//
// Reading is liberal: elements are matched by local name, in any order, wrapped or bare. Writing follows the schemas.
package body

import (
	"bytes"
	"crypto/rand"
	"errors"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// The content types of the parts.
const (
	TypeSDP           = "application/sdp"
	TypeInfo          = "application/vnd.3gpp.mcptt-info+xml"
	TypeLocation      = "application/vnd.3gpp.mcptt-location-info+xml"
	TypePresence      = "application/pidf+xml"
	TypeResourceLists = "application/resource-lists+xml"
	TypePocSettings   = "application/poc-settings+xml"
	TypeSIP           = "message/sip"
)

// Limits on what is read.
const (
	MaxSize    = 256 << 10 // bytes in a body
	MaxParts   = 16        // parts in a body, nested ones included
	MaxEntries = 1024      // entries in a resource list; clients, and affiliations of one client, in a presence document
	MaxText    = 2048      // bytes in one identity or name

	maxNesting  = 3     // multiparts inside one another
	maxDepth    = 32    // XML elements inside one another
	maxElements = 16384 // XML elements in a document
)

var errTooManyParts = limit.Errorf("the body has more than %d parts", MaxParts)

// Part is one body of a SIP message.
type Part struct {
	Type string // in lower case, without parameters
	Data []byte
}

// Parts are the bodies of one SIP message.
type Parts []Part

// Find gives the first part of a content type, or nil.
func (ps Parts) Find(contentType string) []byte {
	for _, p := range ps {
		if strings.EqualFold(p.Type, contentType) {
			return p.Data
		}
	}
	return nil
}

// Split takes a message's body apart, be it bare or multipart, and decodes the parts. A bare part shares data's memory.
func Split(contentType string, data []byte) (Parts, error) {
	switch {
	case len(data) > MaxSize:
		return nil, limit.Errorf("the body has %d bytes; the limit is %d", len(data), MaxSize)
	case len(bytes.TrimSpace(data)) == 0:
		return nil, nil
	case strings.TrimSpace(contentType) == "":
		return nil, errors.New("the body has no Content-Type")
	}
	s := splitter{room: MaxSize}
	if err := s.add(contentType, data, 0); err != nil {
		return nil, err
	}
	return s.parts, nil
}

// splitter collects the parts of a body.
type splitter struct {
	parts      Parts
	multiparts int
	room       int // for the bytes of parts that are compressed
}

func (s *splitter) add(contentType string, data []byte, nesting int) error {
	mediaType, params := parseMediaType(contentType)
	if strings.HasPrefix(mediaType, "multipart/") {
		return s.addMultipart(params["boundary"], data, nesting)
	}
	if len(s.parts) == MaxParts {
		return errTooManyParts
	}
	if strings.HasSuffix(mediaType, "xml") {
		data = withCharset(params["charset"], data)
	}
	s.parts = append(s.parts, Part{mediaType, data})
	return nil
}

func (s *splitter) addMultipart(boundary string, data []byte, nesting int) error {
	switch s.multiparts++; {
	case nesting == maxNesting:
		return limit.Errorf("multipart bodies are nested more than %d deep", maxNesting)
	case s.multiparts > MaxParts:
		return errTooManyParts
	case boundary == "":
		return errors.New("the multipart Content-Type has no boundary")
	}
	parts, err := cutParts(boundary, data)
	if err != nil {
		return err
	}
	for _, part := range parts {
		if err := s.add(part.header("Content-Type", "c"), s.decode(part), nesting+1); err != nil {
			return err
		}
	}
	return nil
}

// decode leaves a part as it is if it cannot be decoded: an alert must not be lost over its location.
func (s *splitter) decode(part rawPart) []byte {
	transfer, _ := parseMediaType(part.header("Content-Transfer-Encoding"))
	content := decodeTransfer(transfer, bytes.Clone(part.content))
	coding := part.header("Content-Encoding", "e")
	if coding == "" {
		return content
	}
	plain, err := Decode(coding, content, s.room)
	if err != nil {
		s.room /= 2 // so that the work is bounded even if every part fails
		return content
	}
	s.room = max(0, s.room-len(plain))
	return plain
}

// Join makes a message's body. One part goes bare; none gives no content type.
func Join(parts ...Part) (contentType string, data []byte) {
	switch len(parts) {
	case 0:
		return "", nil
	case 1:
		return parts[0].Type, parts[0].Data
	}
	boundary := "mcptt-boundary"
	for slices.ContainsFunc(parts, func(p Part) bool { return bytes.Contains(p.Data, []byte(boundary)) }) {
		boundary = rand.Text()
	}
	const framing = len("--\r\nContent-Type: \r\n\r\n\r\n")
	size := framing + len(boundary)
	for _, p := range parts {
		size += framing + len(boundary) + len(p.Type) + len(p.Data)
	}
	w := make(writer, 0, size)
	for _, p := range parts {
		w = w.raw("--", boundary, "\r\nContent-Type: ", p.Type, "\r\n\r\n")
		w = append(w, p.Data...).raw("\r\n")
	}
	return "multipart/mixed;boundary=" + boundary, w.raw("--", boundary, "--\r\n")
}
