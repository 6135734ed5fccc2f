package e2e

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func TestRegistration(t *testing.T) {
	t.Parallel()
	for _, algorithm := range []string{"MD5", "SHA-256"} {
		for transport, settings := range transports {
			t.Run(algorithm+" over "+transport, func(t *testing.T) {
				s := newStory(t)
				settings := append(settings, func(c *radio.Config) { c.Algorithm = algorithm })
				north := s.group("north", everybody)
				ann, bob := s.onAir("ann", podA, north, settings...), s.onAir("bob", podB, north, settings...)
				ann.user.showsDevices(ann)
				ann.user.showsState(v1alpha1.StateNormal)
				ann.calls(north, bob)
				ann.says(bob)

				s.must(ann.SwitchOff(s.soon()))
				ann.user.showsDevices()
				ann.user.showsAffiliations()
				north.showsAffiliated(1)
			})
		}
	}
}

func TestRefusedRegistrationDoesNotTellWhoExists(t *testing.T) {
	s := newStory(t)
	s.user("dan", "disabled: true")
	s.user("eve").apply() // no password
	for _, h := range []*handset{
		s.newRadio("ann", podA, func(c *radio.Config) { c.Password = "wrong" }),
		s.newRadio("ann", podB, func(c *radio.Config) { c.ID = s.idOf("nobody") }),
		s.newRadio("dan", podA),
		s.newRadio("eve", podB, func(c *radio.Config) { c.Password = "" }),
	} {
		s.refused(h.Register(s.soon()), sip.StatusForbidden, 101)
	}
	ann := s.switchOn("ann", podB)
	ann.user.showsDevices(ann)
}

func TestUnregisteredRadioIsNotServed(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.must(ann.Unregister(s.soon()))
	s.refused(ann.triesToCall(north, ordinaryCall), sip.StatusNotFound, 141)

	bob.calls(north, cat)
	ann.catchesUp()
	ann.neverGot(radio.Is(radio.Invited))
}

func TestRegistrationExpiresUnlessRefreshed(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann := s.onAir("ann", podA, north, func(c *radio.Config) { c.Expires = 6 * time.Second })
	bob := s.onAir("bob", podB, north)
	for range 4 { // The first, and refreshes that reach beyond its end.
		ann.gets(radio.Is(radio.Registered))
	}
	bob.calls(north, ann)
	ann.user.showsDevices(ann)

	ann.Close()
	bob.isReleased()
	ann.user.showsDevices()
	north.showsAffiliated(1)
}

func TestSeveralDevices(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	portable, vehicle := s.onAir("ann", podA, north), s.onAir("ann", podA, north, overTCP)
	equal(s, "multiple-devices-ind of the first", portable.gets(radio.Is(radio.Registered)).Info.MultipleDevices, body.Absent)
	equal(s, "multiple-devices-ind of the second", vehicle.gets(radio.Is(radio.Registered)).Info.MultipleDevices, body.True)
	console, bob := s.onAir("ann", podB, north), s.onAir("bob", podB, north)
	portable.user.showsDevices(portable, vehicle, console)
	north.showsAffiliated(2)

	bob.calls(north, portable, vehicle, console)
	bob.says(portable, vehicle, console)
	portable.says(bob, vehicle, console)

	s.must(vehicle.SwitchOff(s.soon()))
	portable.user.showsDevices(portable, console)
	bob.says(portable, console)
}

func TestRestartedRadioIsTheSameDevice(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	bob.calls(north, ann, cat)

	ann.Close()
	again := s.switchOn("ann", podB, func(c *radio.Config) { c.ClientID = ann.ClientID() })
	again.enters(north)
	cat.says(again, bob)
	equal(s, "invitations after the restart", len(again.Events(radio.Is(radio.Invited))), 1)
	ann.user.showsDevices(again)
}
