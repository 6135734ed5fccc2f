package edge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// What the Contacts of a REGISTER ask for, and which device they mean.

func contactsOf(msg signalling.Headers) (contacts []*sip.ContactHeader) {
	for _, h := range msg.Headers() {
		if contact, ok := h.(*sip.ContactHeader); ok {
			contacts = append(contacts, contact)
		}
	}
	return contacts
}

// contactToBind is the first Contact that is not withdrawn, else the first, else nil. A client that has learnt its
// address outside a NAT withdraws the old one beside it, in any order.
func contactToBind(register signalling.Headers) *sip.ContactHeader {
	contacts := contactsOf(register)
	if len(contacts) == 0 {
		return nil
	}
	return contacts[max(0, slices.IndexFunc(contacts, func(c *sip.ContactHeader) bool { return !withdraws(register, c) }))]
}

func withdraws(register signalling.Headers, contact *sip.ContactHeader) bool {
	lifetime, err := askedLifetime(register, contact, maxRegistration)
	return err == nil && lifetime == 0
}

// askedLifetime gives the limit if none is asked for.
func askedLifetime(register signalling.Headers, contact *sip.ContactHeader, limit time.Duration) (time.Duration, error) {
	text := cmp.Or(signalling.Param(contact.Params, "expires"), signalling.Header(register, "expires"))
	if text == "" {
		return limit, nil
	}
	seconds, err := signalling.Seconds(text)
	if err != nil {
		return 0, fmt.Errorf("expires: %w", err)
	}
	return min(time.Duration(seconds)*time.Second, limit), nil
}

func instanceOf(contact *sip.ContactHeader) string {
	return strings.Trim(signalling.Param(contact.Params, "+sip.instance"), "<>")
}

// sameClient compares client IDs. A UUID has no case (RFC 4122 3).
func sameClient(a, b string) bool {
	return a == b || strings.EqualFold(a, b) && strings.HasPrefix(strings.ToLower(a), "urn:uuid:")
}

// boundDevice finds the device that a REGISTER refreshes. A client with no ID is known by its Contact, or by one that
// it withdraws; so is one whose ID was in a body that it does not repeat.
func (e *Edge) boundDevice(req *request, clientID string, binding device.Binding) *device.Device {
	devices := e.devices.byUser[req.user.Key]
	first := func(is func(*device.Device) bool) *device.Device {
		if i := slices.IndexFunc(devices, is); i >= 0 {
			return devices[i]
		}
		return nil
	}
	named := first(func(d *device.Device) bool { return clientID != "" && sameClient(d.ClientID, clientID) })
	if named != nil || req.info.ClientID != "" {
		return named
	}
	at := func(contact string) *device.Device {
		return first(func(d *device.Device) bool { return boundAt(d, contact, clientID, binding.CallID) })
	}
	d := at(binding.Contact)
	for _, old := range contactsOf(req) {
		if d == nil && req.core == nil && withdraws(req, old) {
			d = at(old.Address.String())
		}
	}
	return d
}

// boundAt reports whether a REGISTER that has no client ID in its body is about a device's binding.
func boundAt(d *device.Device, contact, instance, callID string) bool {
	return signalling.SameURI(d.Binding.Contact, contact) && (instance == "" || d.Binding.CallID == callID)
}

// isNameless reports whether a device has yet to give an MCPTT client ID. It is known by a Contact, or by the IMEI that
// an IMS client has for its instance.
func isNameless(d *device.Device) bool {
	standsIn := func(prefix string) bool { return strings.HasPrefix(d.ClientID, prefix) }
	return d.TupleID == "" && (d.ClientID == d.Binding.Contact || slices.ContainsFunc([]string{"sip:", "sips:", "urn:gsma:imei:"}, standsIn))
}
