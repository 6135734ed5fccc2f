package body

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// TypeRegroup is the content type of a Regroup.
const TypeRegroup = "application/vnd.3gpp.mcptt-regroup+xml"

// Regroup makes or removes a regroup, or tells a member of that (TS 24.379 F.7).
type Regroup struct {
	Remove   bool   `json:"remove,omitzero"`
	ID       string `json:"id"`
	Template string `json:"template,omitzero"` // the preconfigured group
	// A request to create one has either Groups or Users.
	Groups []string `json:"groups,omitzero"`
	Users  []string `json:"users,omitzero"`

	// Our extensions, which may all be absent.
	Priority      *uint8    `json:"priority,omitzero"`
	SecurityLevel *uint8    `json:"securityLevel,omitzero"`
	RaisedFrom    *uint8    `json:"raisedFrom,omitzero"` // in a notice: the level that was asked for, if a constituent's is higher
	Affiliate     Ind       `json:"affiliate,omitzero"`
	Expires       time.Time `json:"expires,omitzero"`
}

// ParseRegroup reads a regroup body.
func ParseRegroup(data []byte) (Regroup, error) {
	root, err := parseXML(data, "mcpttregroup")
	if err != nil {
		return Regroup{}, err
	}
	var r Regroup
	if err := r.read(root); err != nil {
		return Regroup{}, fmt.Errorf("mcpttregroup: %w", err)
	}
	return r, nil
}

func (r *Regroup) read(root *element) (err error) {
	switch action := root.first("regroup-action").value(); action {
	case "create", "remove":
		r.Remove = action == "remove"
	default:
		return fmt.Errorf("regroup-action is %.40q, neither create nor remove", action)
	}
	r.ID, r.Template = root.first("mcptt-regroup-uri").value(), root.first("preconfig-group-id").value()
	if r.ID == "" {
		return errors.New("there is no mcptt-regroup-uri")
	}
	if r.Groups, err = readList(root.first("groups-for-regroup"), "group"); err != nil {
		return err
	}
	if r.Users, err = readList(root.first("users-for-regroup"), "user"); err != nil {
		return err
	}
	if err := checkText("a URI", r.ID, r.Template); err != nil {
		return err
	}
	return r.readExtensions(root)
}

func readList(list *element, name string) (uris []string, err error) {
	for entry := range list.all(name) {
		if len(uris) == MaxEntries {
			return nil, limit.Errorf("%s has more than %d entries", list.name, MaxEntries)
		}
		uris = append(uris, entry.value())
	}
	return uris, checkText("a "+name, uris...)
}

// readExtensions refuses what is broken: a security level must not be dropped in silence.
func (r *Regroup) readExtensions(root *element) (err error) {
	for name, field := range map[string]**uint8{"priority": &r.Priority, "security-level": &r.SecurityLevel, "security-level-raised-from": &r.RaisedFrom} {
		if e := root.first(name); e != nil {
			n, err := strconv.ParseUint(e.value(), 10, 8)
			if err != nil {
				return fmt.Errorf("%s is %.40q, not a number from 0 to 255", name, e.value())
			}
			*field = new(uint8(n))
		}
	}
	if e := root.first("affiliate"); e != nil {
		if err := r.Affiliate.read(e); err != nil {
			return err
		}
	}
	if e := root.first("expires"); e != nil {
		if r.Expires, err = time.Parse(time.RFC3339, e.value()); err != nil || r.Expires.UTC().Year() > 9999 || r.Expires.Year() < 1970 {
			return fmt.Errorf("expires is %.40q, not a time such as 2030-01-31T18:00:00Z", e.value())
		}
		r.Expires = r.Expires.UTC()
	}
	return nil
}

// Part writes the body.
func (r Regroup) Part() Part {
	action := "create"
	if r.Remove {
		action = "remove"
	}
	w := make(writer, 0, 768).raw(declaration, `<mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>`).
		raw("<preconfig-group-id>").plain("preconfigured-group", r.Template).raw("</preconfig-group-id>").
		raw("<mcptt-regroup-uri>").plain("mcptt-regroup-uri", r.ID).raw("</mcptt-regroup-uri>").
		regroupList("groups-for-regroup", "group", r.Groups).regroupList("users-for-regroup", "user", r.Users).
		plain("regroup-action", action)
	extensions := writer{}.level("op:priority", r.Priority).level("op:security-level", r.SecurityLevel).
		level("op:security-level-raised-from", r.RaisedFrom).plain("op:affiliate", r.Affiliate.String())
	if !r.Expires.IsZero() {
		extensions = extensions.plain("op:expires", r.Expires.UTC().Format(time.RFC3339Nano))
	}
	if len(extensions) > 0 {
		w = w.raw(`<anyExt xmlns:op="`, extensionNamespace, `">`, string(extensions), "</anyExt>")
	}
	return Part{TypeRegroup, w.raw("</mcpttregroup-Params></mcpttregroup>")}
}

func (w writer) regroupList(name, entry string, uris []string) writer {
	if len(uris) == 0 {
		return w
	}
	w = w.raw("<", name, ">")
	for _, uri := range uris {
		w = w.plain(entry, uri)
	}
	return w.raw("</", name, ">")
}

func (w writer) level(name string, n *uint8) writer {
	if n == nil {
		return w
	}
	return w.plain(name, strconv.Itoa(int(*n)))
}
