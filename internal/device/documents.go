package device

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Documents is a subscription to XCAP documents (RFC 5875), with what its radio knows of them.
type Documents struct {
	Paths []string `json:"paths"`
	// Told has the entity tags that the radio has acknowledged, by path. Unsure has those of a NOTIFY that may or may not
	// have arrived: such a document is told again even if it has changed back.
	Told   map[string]string `json:"told,omitempty"`
	Unsure map[string]string `json:"unsure,omitempty"`

	compat.Unknown
}

// Changes gives what the radio must be told to know these entity tags, with what is gone last. With whole it also has
// the documents that have not changed.
func (d *Documents) Changes(etags map[string]string, whole bool) (changes []body.DocumentChange) {
	for _, path := range slices.Sorted(maps.Keys(etags)) {
		switch told := d.Told[path]; {
		case told != "" && told != etags[path]:
			changes = append(changes, body.DocumentChange{Path: path, Previous: told, New: etags[path]})
		case told == "" || whole || d.Unsure[path] != "":
			changes = append(changes, body.DocumentChange{Path: path, New: etags[path]})
		}
	}
	for _, path := range d.Known() {
		if etags[path] == "" {
			changes = append(changes, body.DocumentChange{Path: path, Previous: cmp.Or(d.Told[path], d.Unsure[path])})
		}
	}
	return changes
}

// Known gives the paths of the documents that the radio knows of, or may, in order.
func (d *Documents) Known() []string {
	known := slices.AppendSeq(slices.Collect(maps.Keys(d.Told)), maps.Keys(d.Unsure))
	slices.Sort(known)
	return slices.Compact(known)
}

// Sent notes that a NOTIFY is on its way.
func (d *Documents) Sent(changes []body.DocumentChange) {
	if d.Unsure == nil {
		d.Unsure = map[string]string{}
	}
	for _, c := range changes {
		d.Unsure[c.Path] = cmp.Or(c.New, c.Previous)
	}
}

// Arrived notes that the radio has acknowledged a NOTIFY.
func (d *Documents) Arrived(changes []body.DocumentChange) {
	if d.Told == nil {
		d.Told = map[string]string{}
	}
	for _, c := range changes {
		delete(d.Unsure, c.Path)
		if d.Told[c.Path] = c.New; c.New == "" {
			delete(d.Told, c.Path)
		}
	}
}
