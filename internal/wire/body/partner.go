package body

import (
	"cmp"
	"fmt"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// GroupPresence is one user's affiliation to one group, as it goes between systems (TS 24.379 9.3.1.2): the entity is the
// group, the tuple is the user, and each affiliation is a client.
type GroupPresence struct {
	Group, User string
	Clients     []string
}

// ParseGroupPresence reads a PIDF document. Of its tuples, the first that is accepts counts.
func ParseGroupPresence(data []byte, is func(user string) bool) (GroupPresence, error) {
	root, err := parseXML(data, "presence")
	if err != nil {
		return GroupPresence{}, err
	}
	p := GroupPresence{Group: root.attr("entity")}
	for tuple := range root.all("tuple") {
		if p.User != "" || !is(tuple.attr("id")) {
			continue
		}
		p.User = tuple.attr("id")
		for e := range tuple.all("affiliation") {
			if len(p.Clients) == MaxEntries {
				return GroupPresence{}, limit.Errorf("presence: more than %d affiliations", MaxEntries)
			}
			if e.attr("status") != "deaffiliating" {
				p.Clients = append(p.Clients, e.attr("client"))
			}
		}
	}
	if err := cmp.Or(checkText("entity", p.Group), checkText("a tuple's id", p.User), checkText("a client", p.Clients...)); err != nil {
		return GroupPresence{}, fmt.Errorf("presence: %w", err)
	}
	return p, nil
}

// Part writes the document.
func (p GroupPresence) Part() Part {
	w := make(writer, 0, 512).
		raw(declaration, `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mcpttPI10="urn:3gpp:ns:mcpttPresInfo:1.0"`).
		raw(` entity="`).text(p.Group).raw(`"><tuple id="`).text(p.User).raw(`"><status>`)
	for _, client := range p.Clients {
		w = w.raw(`<mcpttPI10:affiliation client="`).text(client).raw(`"/>`)
	}
	return Part{TypePresence, w.raw("</status></tuple></presence>")}
}
