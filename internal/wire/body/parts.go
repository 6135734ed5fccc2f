// Package body reads and writes the bodies of MCPTT's SIP messages (TS 24.379 annex F).
//
// Reading is liberal: elements are matched by local name, in any order, wrapped or bare. Writing follows the schemas.
package body

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"slices"
	"strings"
)

// The content types of the parts.
const (
	TypeSDP           = "application/sdp"
	TypeInfo          = "application/vnd.3gpp.mcptt-info+xml"
	TypeLocation      = "application/vnd.3gpp.mcptt-location-info+xml"
	TypePresence      = "application/pidf+xml"
	TypeResourceLists = "application/resource-lists+xml"
	TypePocSettings   = "application/poc-settings+xml"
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

// Split takes a message's body apart, be it bare or multipart. A bare part shares data's memory.
func Split(contentType string, data []byte) (Parts, error) {
	switch {
	case len(data) > MaxSize:
		return nil, fmt.Errorf("the body has %d bytes; the limit is %d", len(data), MaxSize)
	case len(bytes.TrimSpace(data)) == 0:
		return nil, nil
	case strings.TrimSpace(contentType) == "":
		return nil, errors.New("the body has no Content-Type")
	}
	return appendParts(nil, contentType, data, 0)
}

func appendParts(parts Parts, contentType string, data []byte, nesting int) (Parts, error) {
	mediaType, params, _ := strings.Cut(contentType, ";")
	mediaType = strings.ToLower(strings.TrimSpace(mediaType))
	if !strings.HasPrefix(mediaType, "multipart/") {
		if len(parts) == MaxParts {
			return nil, fmt.Errorf("the body has more than %d parts", MaxParts)
		}
		return append(parts, Part{mediaType, data}), nil
	}
	if nesting == maxNesting {
		return nil, fmt.Errorf("multipart bodies are nested more than %d deep", maxNesting)
	}
	boundary := boundaryOf(params)
	if boundary == "" {
		return nil, errors.New("the multipart Content-Type has no boundary")
	}
	reader := multipart.NewReader(bytes.NewReader(data), boundary)
	for {
		part, err := reader.NextPart()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF means that the closing boundary is missing.
			return parts, nil
		}
		var content []byte
		if err == nil {
			content, err = io.ReadAll(part)
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, errors.New("the multipart body lacks its closing boundary")
		} else if err != nil {
			return nil, fmt.Errorf("malformed multipart body: %.100q", err.Error())
		}
		if parts, err = appendParts(parts, part.Header.Get("Content-Type"), content, nesting+1); err != nil {
			return nil, err
		}
	}
}

// boundaryOf stands in for mime.ParseMediaType, which refuses unquoted boundaries such as ----=_Part_1.
func boundaryOf(params string) string {
	for param := range strings.SplitSeq(params, ";") {
		if name, value, _ := strings.Cut(param, "="); strings.EqualFold(strings.TrimSpace(name), "boundary") {
			return strings.Trim(strings.TrimSpace(value), `"`)
		}
	}
	return ""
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
