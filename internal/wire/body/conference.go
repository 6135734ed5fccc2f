package body

import (
	"fmt"
	"strconv"
)

// TypeConference is the content type of a Conference.
const TypeConference = "application/conference-info+xml"

// Conference is the full state of a call (RFC 4575).
type Conference struct {
	Group   string
	Version uint32
	Users   []Participant
	Total   int // users, listed or not
}

// Participant is a user in a call, with the SIP identities of their radios.
type Participant struct {
	ID        string
	Endpoints []string
}

// ParseConference reads a conference-info document.
func ParseConference(data []byte) (Conference, error) {
	root, err := parseXML(data, "conference-info")
	if err != nil {
		return Conference{}, err
	}
	version, _ := strconv.ParseUint(root.attr("version"), 10, 32) // both are optional
	total, _ := strconv.ParseUint(root.first("user-count").value(), 10, 31)
	c := Conference{Group: root.attr("entity"), Version: uint32(version)}
	for user := range root.all("user") {
		p := Participant{ID: user.attr("entity")}
		for endpoint := range user.all("endpoint") {
			p.Endpoints = append(p.Endpoints, endpoint.attr("entity"))
		}
		if err := checkText("an entity", append([]string{c.Group, p.ID}, p.Endpoints...)...); err != nil {
			return Conference{}, fmt.Errorf("conference-info: %w", err)
		}
		c.Users = append(c.Users, p)
	}
	c.Total = max(int(total), len(c.Users))
	return c, nil
}

// Part writes the document.
func (c Conference) Part() Part {
	w := make(writer, 0, 320+160*len(c.Users)).
		raw(declaration, `<conference-info xmlns="urn:ietf:params:xml:ns:conference-info" entity="`).text(c.Group).
		raw(`" state="full" version="`, strconv.FormatUint(uint64(c.Version), 10), `"><conference-state>`).
		plain("user-count", strconv.Itoa(c.Total)).raw("</conference-state><users>")
	for _, user := range c.Users {
		w = w.raw(`<user entity="`).text(user.ID).raw(`">`)
		for _, endpoint := range user.Endpoints {
			w = w.raw(`<endpoint entity="`).text(endpoint).raw(`"><status>connected</status></endpoint>`)
		}
		w = w.raw("</user>")
	}
	return Part{TypeConference, w.raw("</users></conference-info>")}
}
