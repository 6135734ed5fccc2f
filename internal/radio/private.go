package radio

import (
	"context"
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Commencement is how the caller of a private call wants it answered (RFC 5373).
type Commencement string

// The commencement modes.
const (
	CalleeChooses Commencement = ""
	Automatic     Commencement = "auto"   // Answer-Mode: Auto; a radio that is set to Ring still rings
	Manual        Commencement = "manual" // Answer-Mode: Manual; even a radio that is set to AutoAnswer rings
	Forced        Commencement = "forced" // Priv-Answer-Mode: Auto; even a radio that is set to Ring answers
)

var commencementHeaders = map[Commencement][]header{
	Automatic: {{"Answer-Mode", "Auto"}},
	Manual:    {{"Answer-Mode", "Manual"}},
	Forced:    {{"Priv-Answer-Mode", "Auto"}},
}

func commencementOf(req *sip.Request) Commencement {
	for _, mode := range []Commencement{Forced, Manual, Automatic} {
		h := commencementHeaders[mode][0]
		if text, _, _ := strings.Cut(value(req, h.name), ";"); strings.EqualFold(strings.TrimSpace(text), h.value) {
			return mode
		}
	}
	return CalleeChooses
}

// rings tells whether an invitation waits for the user.
func (c *Call) rings() bool {
	if mode := commencementOf(c.invitation.Request); c.private && (mode == Manual || mode == Forced) {
		return mode == Manual
	}
	return c.radio.cfg.Answer == Ring
}

// PublishAnswerMode tells the server whether the radio answers by itself (TS 24.379 7.2.3). Until then the server asks
// it to ring for a private call whose caller names no Commencement.
func (r *Radio) PublishAnswerMode(ctx context.Context) error {
	settings := body.Settings{ClientID: r.cfg.ClientID, Manual: r.cfg.Answer == Ring}
	_, err := r.send(ctx, r.toService(), sip.PUBLISH, forService(
		[]header{{"Event", "poc-settings"}, {"Expires", forever}}, r.infoFor(r.cfg.ID).Part(), settings.Part()))
	if err != nil {
		return fmt.Errorf("publishing the answer mode: %w", err)
	}
	return nil
}

// CallUser makes a private call, and returns once the user has answered. If ctx ends first it sends CANCEL.
// An empty user leaves the callee of an emergency call to the server.
func (r *Radio) CallUser(ctx context.Context, user string, opts CallOptions) (*Call, error) {
	return r.call(ctx, user, true, opts)
}

// AwaitPrivateCall awaits the start of a private call with the user, as Await does.
func (r *Radio) AwaitPrivateCall(ctx context.Context, user string) (*Call, error) {
	e, err := r.Await(ctx, Is(CallStarted).With(user))
	return e.Call, err
}

// Private tells whether the call is between two users.
func (c *Call) Private() bool { return c.private }

// Peer is the MCPTT ID of the other user in a private call, and empty in a group call.
func (c *Call) Peer() string {
	if c.private {
		return c.Target()
	}
	return ""
}
