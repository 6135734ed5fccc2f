package body

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// Presence is a user's affiliations (TS 24.379 9.3.1): those wanted in a PUBLISH, those held in a NOTIFY.
type Presence struct {
	Entity  string // the MCPTT ID
	Clients []Client
	PID     string // a NOTIFY echoes that of the PUBLISH which caused it
}

// Client is the whole set of one client's affiliations.
type Client struct {
	ID           string
	Affiliations []Affiliation
}

// Affiliation is a client's tie to a group. Only a NOTIFY has its Status.
type Affiliation struct{ Group, Status string }

// StatusAffiliated is the Status of an affiliation that is in force.
const StatusAffiliated = "affiliated"

// ParsePresence reads a PIDF document.
func ParsePresence(data []byte) (Presence, error) {
	root, err := parseXML(data, "presence")
	if err != nil {
		return Presence{}, err
	}
	p := Presence{Entity: root.attr("entity"), PID: root.first("p-id").value()}
	if err := cmp.Or(checkText("entity", p.Entity), checkText("p-id", p.PID), p.readClients(root)); err != nil {
		return Presence{}, fmt.Errorf("presence: %w", err)
	}
	return p, nil
}

func (p *Presence) readClients(root *element) error {
	for tuple := range root.all("tuple") {
		if len(p.Clients) == MaxEntries {
			return limit.Errorf("more than %d tuples", MaxEntries)
		}
		client := Client{ID: tuple.attr("id")}
		if err := cmp.Or(checkText("a tuple's id", client.ID), client.readAffiliations(tuple)); err != nil {
			return err
		}
		p.Clients = append(p.Clients, client)
	}
	return nil
}

func (c *Client) readAffiliations(tuple *element) error {
	for e := range tuple.all("affiliation") {
		a := Affiliation{Group: e.attr("group"), Status: e.attr("status")}
		if a.Group == "" {
			return errors.New("an affiliation names no group")
		}
		if len(c.Affiliations) == MaxEntries {
			return limit.Errorf("more than %d affiliations", MaxEntries)
		}
		if err := checkText("an affiliation", a.Group, a.Status); err != nil {
			return err
		}
		c.Affiliations = append(c.Affiliations, a)
	}
	return nil
}

// Part writes the document.
func (p Presence) Part() Part {
	w := make(writer, 0, 512).
		raw(declaration, `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mcpttPI10="urn:3gpp:ns:mcpttPresInfo:1.0"`).
		raw(` entity="`).text(p.Entity).raw(`">`)
	for _, client := range p.Clients {
		w = w.raw(`<tuple id="`).text(client.ID).raw(`"><status>`)
		for _, a := range client.Affiliations {
			w = w.raw(`<mcpttPI10:affiliation group="`).text(a.Group)
			if a.Status != "" {
				w = w.raw(`" status="`).text(a.Status)
			}
			w = w.raw(`"/>`)
		}
		w = w.raw("</status></tuple>")
	}
	return Part{TypePresence, w.plain("mcpttPI10:p-id", p.PID).raw("</presence>")}
}
