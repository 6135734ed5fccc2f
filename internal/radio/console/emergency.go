package console

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// emergency upgrades a private call, or else calls the administrator's group if there is one, and selects it.
// The settings do not say whether their target is a group or a user, so the server's answer has to.
func (k *keypad) emergency(ctx context.Context, current target) error {
	settings := k.radio.Settings()
	fixed, inPrivateCall := settings.AlertTarget, current.private && k.callOf(current) != nil
	if fixed != "" && !inPrivateCall && !strings.EqualFold(fixed, current.id) {
		if _, err := k.join(ctx, target{id: fixed}, radio.Emergency); !isNoGroup(err) {
			if err == nil {
				k.diverted.Store(&fixed)
				k.say("selected group=" + fixed)
			}
			return err
		}
	}
	if current.private && !inPrivateCall {
		current.id = cmp.Or(settings.PrivateCallTo, current.id, fixed)
	}
	if current.id == "" {
		return errNoGroup
	}
	_, err := k.join(ctx, current, radio.Emergency)
	return err
}

func isNoGroup(err error) bool {
	refusal, ok := errors.AsType[*radio.Refusal](err)
	return ok && refusal.Status == sip.StatusNotFound
}

// emergencyToEnd is that of the private call. Outside one, the user's own come first, wherever they were raised.
func (k *keypad) emergencyToEnd() target {
	to, own := k.current(), k.raised(radio.Emergency)
	switch {
	case to.private && k.callOf(to) != nil:
	case slices.ContainsFunc(own, func(id string) bool { return strings.EqualFold(id, to.id) }):
	case len(own) > 0:
		to = target{id: own[len(own)-1]}
	case k.abandoned != "":
		to = target{id: k.abandoned}
	}
	if strings.EqualFold(to.id, k.abandoned) {
		k.abandoned = ""
	}
	return to
}
