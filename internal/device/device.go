// Package device is everything that the system knows of one registered radio, as a plain value. A device has one
// edge at a time; since nothing of it lives elsewhere, any pod can adopt it and carry on its dialogs.
package device

import (
	"net/url"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// Device is one MCPTT client of one user.
type Device struct {
	User     directory.Key `json:"user"`
	ClientID string        `json:"clientID"`
	// Term names its edge.
	Term pod.Term `json:"term"`
	// Since is when it registered; a refresh does not move it.
	Since time.Time `json:"since"`
	// Affiliations are the groups that it is affiliated to, in order.
	Affiliations []directory.Key `json:"affiliations,omitempty"`
}

// ID names a device.
type ID string

// IDOf names a user's client.
func IDOf(user directory.Key, clientID string) ID {
	return ID(string(user) + "/" + url.PathEscape(clientID))
}

// ID names the device.
func (d *Device) ID() ID { return IDOf(d.User, d.ClientID) }
