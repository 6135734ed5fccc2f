package body

import "errors"

// TypeXCAPDiff is the content type of a Diff.
const TypeXCAPDiff = "application/xcap-diff+xml"

// Diff tells which XCAP documents have changed, without their content (RFC 5874).
type Diff struct {
	Root      string
	Documents []DocumentChange
}

// DocumentChange has a document's entity tags, without quotes. One that is new has no Previous, and one that is gone no New.
type DocumentChange struct{ Path, Previous, New string }

// ParseDiff reads an xcap-diff document, and ignores any patches in it.
func ParseDiff(data []byte) (Diff, error) {
	root, err := parseXML(data, "xcap-diff")
	if err != nil {
		return Diff{}, err
	}
	diff := Diff{Root: root.attr("xcap-root")}
	for e := range root.all("document") {
		change := DocumentChange{e.attr("sel"), e.attr("previous-etag"), e.attr("new-etag")}
		if change.Path == "" {
			return Diff{}, errors.New("xcap-diff: a document has no sel")
		}
		if err := checkText("xcap-diff: an attribute", diff.Root, change.Path, change.Previous, change.New); err != nil {
			return Diff{}, err
		}
		diff.Documents = append(diff.Documents, change)
	}
	return diff, nil
}

// Part writes the diff.
func (d Diff) Part() Part {
	w := make(writer, 0, 512).raw(declaration, `<xcap-diff xmlns="urn:ietf:params:xml:ns:xcap-diff" xcap-root="`).text(d.Root).raw(`">`)
	for _, change := range d.Documents {
		w = w.raw(`<document sel="`).text(change.Path)
		if change.Previous != "" {
			w = w.raw(`" previous-etag="`).text(change.Previous)
		}
		if change.New != "" {
			w = w.raw(`" new-etag="`).text(change.New)
		}
		w = w.raw(`"/>`)
	}
	return Part{TypeXCAPDiff, w.raw("</xcap-diff>")}
}
