package body

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// element is an XML element known by its local name. A nil element is an absent one: it has no text and no children.
type element struct {
	name     string
	attrs    []xml.Attr
	chars    []byte
	children []*element
}

// parseXML reads a document whose root must have the given name.
func parseXML(data []byte, rootName string) (*element, error) {
	root, err := readTree(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", rootName, err)
	}
	if !strings.EqualFold(root.name, rootName) {
		return nil, fmt.Errorf("%s: the root element is %.40q", rootName, root.name)
	}
	return root, nil
}

func readTree(data []byte) (*element, error) {
	if len(data) > MaxSize {
		return nil, limit.Errorf("the document has %d bytes; the limit is %d", len(data), MaxSize)
	}
	data, err := plainXML(data)
	if err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(bytes.NewReader(data))
	var open []*element
	for count := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil, errors.New("the document is empty")
		} else if err != nil {
			return nil, fmt.Errorf("malformed XML: %.120q", err.Error())
		}
		switch token := token.(type) {
		case xml.Directive:
			return nil, errors.New("a DTD is not allowed")
		case xml.StartElement:
			if count++; count > maxElements {
				return nil, limit.Errorf("more than %d elements", maxElements)
			}
			if len(open) == maxDepth {
				return nil, limit.Errorf("elements are nested more than %d deep", maxDepth)
			}
			open = append(open, &element{name: token.Name.Local, attrs: token.Attr})
		case xml.CharData:
			if len(open) > 0 {
				inner := open[len(open)-1]
				inner.chars = append(inner.chars, token...)
			}
		case xml.EndElement:
			closed := open[len(open)-1]
			if open = open[:len(open)-1]; len(open) == 0 {
				return closed, nil
			}
			parent := open[len(open)-1]
			parent.children = append(parent.children, closed)
		}
	}
}

// all gives the elements of a name at any depth below e, in document order, without looking inside those it finds.
func (e *element) all(name string) iter.Seq[*element] {
	return func(yield func(*element) bool) { e.walk(name, yield) }
}

func (e *element) walk(name string, yield func(*element) bool) bool {
	if e == nil {
		return true
	}
	for _, child := range e.children {
		if child.name == name {
			if !yield(child) {
				return false
			}
		} else if !child.walk(name, yield) {
			return false
		}
	}
	return true
}

func (e *element) first(name string) *element {
	for found := range e.all(name) {
		return found
	}
	return nil
}

func (e *element) attr(name string) string {
	if e != nil {
		for _, a := range e.attrs {
			if a.Name.Local == name && a.Name.Space != "xmlns" {
				return strings.TrimSpace(a.Value)
			}
		}
	}
	return ""
}

// value is the text of an element, bare or inside a wrapper such as <mcpttURI>.
func (e *element) value() string {
	if e == nil {
		return ""
	}
	text := bytes.TrimSpace(e.chars)
	if i := slices.IndexFunc(e.children, func(child *element) bool { return slices.Contains(wrappers, child.name) }); i >= 0 {
		text = bytes.TrimSpace(e.children[i].chars)
	} else if len(text) == 0 && len(e.children) > 0 {
		text = bytes.TrimSpace(e.children[0].chars)
	}
	return string(text)
}

// wrappers hold the value wherever they stand among an element's children.
var wrappers = []string{"mcpttURI", "mcpttString", "mcpttBoolean", "threebytes"}

// unsigned reads an element's value as an xs:integer, which may have a plus sign.
func (e *element) unsigned(bits int) (uint64, error) {
	return strconv.ParseUint(strings.TrimPrefix(e.value(), "+"), 10, bits)
}

// checkText holds the texts that a document yields to MaxText.
func checkText(what string, texts ...string) error {
	for _, text := range texts {
		if len(text) > MaxText {
			return limit.Errorf("%s has %d bytes; the limit is %d", what, len(text), MaxText)
		}
	}
	return nil
}

const declaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\r\n"

// writer builds a document by appending. Bodies are written once per member of a group, so it avoids reflection.
type writer []byte

func (w writer) raw(markup ...string) writer {
	for _, s := range markup {
		w = append(w, s...)
	}
	return w
}

var escapes = [...]string{
	'<': "&lt;", '>': "&gt;", '&': "&amp;", '"': "&quot;", '\t': "&#9;", '\n': "&#10;", '\r': "&#13;",
}

// text appends character data or an attribute's value. What XML cannot carry becomes U+FFFD.
func (w writer) text(s string) writer {
	for _, r := range s {
		switch {
		case int(r) < len(escapes) && escapes[r] != "":
			w = append(w, escapes[r]...)
		case r < ' ' || r == 0xFFFE || r == 0xFFFF:
			w = utf8.AppendRune(w, utf8.RuneError)
		default:
			w = utf8.AppendRune(w, r)
		}
	}
	return w
}

// plain appends <name>value</name>, unless the value is empty.
func (w writer) plain(name, value string) writer {
	if value == "" {
		return w
	}
	return w.raw("<", name, ">").text(value).raw("</", name, ">")
}

// wrapped appends a value in the form that TS 24.379 gives to whatever could be encrypted, unless it is empty.
func (w writer) wrapped(name, wrapper, value string) writer {
	if value == "" {
		return w
	}
	return w.raw("<", name, ` type="Normal">`).plain(wrapper, value).raw("</", name, ">")
}
