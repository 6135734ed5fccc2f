package body

import (
	"errors"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// TypeAffiliationCommand is the content type of an AffiliationCommand.
const TypeAffiliationCommand = "application/vnd.3gpp.mcptt-affiliation-command+xml"

// AffiliationCommand asks a radio to change its affiliations (TS 24.379 F.4).
type AffiliationCommand struct {
	Affiliate   []string `json:"affiliate,omitzero"`
	Deaffiliate []string `json:"deaffiliate,omitzero"`
}

// ParseAffiliationCommand reads a command-list.
func ParseAffiliationCommand(data []byte) (AffiliationCommand, error) {
	root, err := parseXML(data, "command-list")
	if err != nil {
		return AffiliationCommand{}, err
	}
	groups := func(command string) (ids []string) {
		for list := range root.all(command) {
			for group := range list.all("group") {
				if id := group.value(); id != "" {
					ids = append(ids, id)
				}
			}
		}
		return ids
	}
	c := AffiliationCommand{groups("affiliate"), groups("de-affiliate")}
	switch all := slices.Concat(c.Affiliate, c.Deaffiliate); {
	case len(all) == 0:
		return c, errors.New("command-list: it names no group")
	case len(all) > MaxEntries:
		return c, limit.Errorf("command-list: more than %d groups", MaxEntries)
	default:
		return c, checkText("command-list: a group", all...)
	}
}

// Apply gives the groups that a radio has after the command, in order.
func (c AffiliationCommand) Apply(held []string) []string {
	groups := slices.DeleteFunc(slices.Concat(held, c.Affiliate), func(group string) bool {
		return slices.ContainsFunc(c.Deaffiliate, func(left string) bool { return strings.EqualFold(left, group) })
	})
	return slices.Compact(slices.Sorted(slices.Values(groups)))
}

// Part writes the document.
func (c AffiliationCommand) Part() Part {
	w := make(writer, 0, 320).raw(declaration, `<command-list xmlns="urn:3gpp:ns:affiliationCommand:1.0">`)
	list := func(command string, groups []string) {
		if len(groups) == 0 {
			return
		}
		w = w.raw("<", command, ">")
		for _, group := range groups {
			w = w.plain("group", group)
		}
		w = w.raw("</", command, ">")
	}
	list("affiliate", c.Affiliate)
	list("de-affiliate", c.Deaffiliate)
	return Part{TypeAffiliationCommand, w.raw("</command-list>")}
}
