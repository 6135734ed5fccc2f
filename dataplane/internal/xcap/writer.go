package xcap

import (
	"bytes"
	"encoding/xml"
	"strconv"
	"time"
)

// What the standards have no element for is in a namespace of our own, with the prefix op.
const (
	extensionNamespace = "urn:mcptt-operator:ext:1.0"
	policyNamespace    = "urn:ietf:params:xml:ns:common-policy"
)

// writer builds an indented XML document. Attributes are given as names and values in turn.
type writer struct {
	bytes.Buffer
	depth int
}

// write gives the document that has this root.
func write(root string, attributes []string, content func(*writer)) []byte {
	w := &writer{}
	w.WriteString(`<?xml version="1.0" encoding="UTF-8"?>`)
	w.in(root, func() { content(w) }, attributes...)
	w.WriteByte('\n')
	return w.Bytes()
}

func (w *writer) newLine() {
	w.WriteByte('\n')
	for range w.depth {
		w.WriteByte(' ')
	}
}

func (w *writer) escape(text string) { _ = xml.EscapeText(w, []byte(text)) } // a buffer does not fail

func (w *writer) start(name string, attributes []string, end string) {
	w.newLine()
	w.WriteString("<" + name)
	for i := 0; i < len(attributes); i += 2 {
		w.WriteString(" " + attributes[i] + `="`)
		w.escape(attributes[i+1])
		w.WriteByte('"')
	}
	w.WriteString(end)
}

// in writes an element around others.
func (w *writer) in(name string, content func(), attributes ...string) {
	w.start(name, attributes, ">")
	w.depth++
	content()
	w.depth--
	w.newLine()
	w.WriteString("</" + name + ">")
}

func (w *writer) empty(name string, attributes ...string) { w.start(name, attributes, "/>") }

func (w *writer) text(name, text string, attributes ...string) {
	w.start(name, attributes, ">")
	w.escape(text)
	w.WriteString("</" + name + ">")
}

func (w *writer) boolean(name string, value bool) { w.text(name, strconv.FormatBool(value)) }

func (w *writer) number(name string, value int) { w.text(name, strconv.Itoa(value)) }

// The rest write nothing for a zero value.

func (w *writer) flag(name string, set bool) {
	if set {
		w.empty(name)
	}
}

func (w *writer) optional(name, text string) {
	if text != "" {
		w.text(name, text)
	}
}

func (w *writer) limit(name string, value int) {
	if value > 0 {
		w.number(name, value)
	}
}

func (w *writer) duration(name string, d time.Duration) {
	if d > 0 {
		w.text(name, "PT"+strconv.FormatFloat(float64(d.Milliseconds())/1000, 'f', -1, 64)+"S")
	}
}
