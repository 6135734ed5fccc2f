package body

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// ParseResourceList gives the URIs of all the entries in a resource-lists document (RFC 4826), in order.
func ParseResourceList(data []byte) ([]string, error) {
	root, err := parseXML(data, "resource-lists")
	if err != nil {
		return nil, err
	}
	var uris []string
	for entry := range root.all("entry") {
		uri := entry.attr("uri")
		if uri == "" {
			return nil, errors.New("resource-lists: an entry has no uri")
		}
		if len(uris) == MaxEntries {
			return nil, limit.Errorf("resource-lists: more than %d entries", MaxEntries)
		}
		uris = append(uris, uri)
	}
	if err := checkText("resource-lists: a uri", uris...); err != nil {
		return nil, err
	}
	return uris, nil
}

// ResourceList writes a resource-lists document with one list.
func ResourceList(uris ...string) Part {
	w := make(writer, 0, 256).raw(declaration, `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>`)
	for _, uri := range uris {
		w = w.raw(`<entry uri="`).text(uri).raw(`"/>`)
	}
	return Part{TypeResourceLists, w.raw("</list></resource-lists>")}
}

// Settings are a client's service settings (RFC 4354).
type Settings struct {
	ClientID string
	Manual   bool // its user answers calls by hand
}

// ParseSettings reads the first entity of a poc-settings document.
func ParseSettings(data []byte) (Settings, error) {
	root, err := parseXML(data, "poc-settings")
	if err != nil {
		return Settings{}, err
	}
	entity := root.first("entity")
	s := Settings{ClientID: entity.attr("id")}
	if err := checkText("poc-settings: the entity's id", s.ClientID); err != nil {
		return Settings{}, err
	}
	switch mode := entity.first("answer-mode").value(); strings.ToLower(mode) {
	case "manual", "manual-answer":
		s.Manual = true
	case "automatic", "auto", "auto-answer", "":
	default:
		return Settings{}, fmt.Errorf("poc-settings: answer-mode is %.40q, neither automatic nor manual", mode)
	}
	return s, nil
}

// Part writes the settings as the document's one entity.
func (s Settings) Part() Part {
	mode := "automatic"
	if s.Manual {
		mode = "manual"
	}
	return Part{TypePocSettings, make(writer, 0, 320).
		raw(declaration, `<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="`).text(s.ClientID).
		raw(`"><am-settings>`).plain("answer-mode", mode).raw("</am-settings></entity></poc-settings>")}
}
