// Package webhook sends the record to other systems as signed CloudEvents, at least once and in order for each group.
package webhook

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/query"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// contentType is that of CloudEvents' structured mode, in which the signature covers the attributes too.
const contentType = "application/cloudevents+json; charset=utf-8"

// Hook is a receiver, and what it wants.
type Hook struct {
	Name, URL, CA string
	// Source is the system's name in its events.
	Source     string
	Namespaces []string
	Events     []record.Event
	Drills     bool
	// Keys sign. If there are none, NoKeys says why, and events wait.
	Keys   [][]byte
	NoKeys string
}

// wants gives as much of an entry as the receiver gets, and reports whether that is anything.
func (h *Hook) wants(e record.Entry) (record.Entry, bool) {
	if e.Drill && !h.Drills || e.Event == record.Delivered && !slices.Contains(h.Events, record.Delivered) {
		return e, false
	}
	return query.Filter{Namespaces: h.Namespaces, Events: h.Events}.Apply(e)
}

// streamOf names that within which order is kept: a group, or else two users whichever of them acts, or one.
func streamOf(e *record.Entry) string {
	if e.Group == "" && e.To != "" {
		return string(min(e.User, e.To) + "," + max(e.User, e.To))
	}
	return string(cmp.Or(e.Group, e.User, "none"))
}

// cloudEvent is the JSON format of CloudEvents 1.0.
type cloudEvent struct {
	SpecVersion     string       `json:"specversion"`
	ID              string       `json:"id"`
	Source          string       `json:"source"`
	Type            string       `json:"type"`
	Subject         string       `json:"subject"`
	Time            time.Time    `json:"time"`
	PartitionKey    string       `json:"partitionkey"`
	DataContentType string       `json:"datacontenttype"`
	Data            record.Entry `json:"data"`
}

// encode gives a drill a type of its own, so that a receiver that knows nothing of drills pages nobody for one.
func encode(source string, e record.Entry) []byte {
	family := "io.mcptt.emergency."
	if e.Drill {
		family = "io.mcptt.drill."
	}
	return compat.Marshal(cloudEvent{
		SpecVersion: "1.0", ID: e.ID, Source: source, Type: family + string(e.Event), Subject: streamOf(&e), Time: e.Time.UTC(),
		PartitionKey: streamOf(&e), DataContentType: "application/json", Data: e,
	})
}
