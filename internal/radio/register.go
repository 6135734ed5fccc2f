package radio

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	retryInterval     = 2 * time.Second  // after a failed refresh; also how often a TCP flow is checked
	keepAliveInterval = 20 * time.Second // NATs forget a silent UDP flow after 30 s or more
)

// Register registers the radio, or refreshes its registration now. From then on the radio keeps it fresh by itself.
func (r *Radio) Register(ctx context.Context) error {
	wasRegistered := r.setRefresher(nil)
	granted, err := r.register(ctx, r.cfg.Expires)
	if err == nil || wasRegistered {
		ctx, stop := context.WithCancel(r.life)
		r.setRefresher(stop)
		go r.keepRegistered(ctx, granted)
	}
	return err
}

// Unregister ends the registration, and with it the radio's affiliations.
func (r *Radio) Unregister(ctx context.Context) error {
	r.setRefresher(nil)
	if _, err := r.register(ctx, 0); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.subscription, r.affiliations, r.settings.Reporting = nil, nil, body.Reporting{}
	return nil
}

// MoveTo registers at another server and sends everything there from now on, even if that fails. The radio keeps its
// UDP socket, its client ID and its calls, which the server is to re-INVITE.
func (r *Radio) MoveTo(ctx context.Context, server string) error {
	addr, err := resolve(server)
	if err != nil {
		return err
	}
	r.mu.Lock()
	r.server = addr
	for _, c := range r.calls {
		c.dialog.hop = ""
	}
	r.mu.Unlock()
	return r.Register(ctx)
}

// setRefresher stops the present refresher, and tells whether there was one.
func (r *Radio) setRefresher(stop context.CancelFunc) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.stopRefresh
	if r.stopRefresh = stop; old != nil {
		old()
	}
	return old != nil
}

func (r *Radio) register(ctx context.Context, expires time.Duration) (granted time.Duration, err error) {
	x, err := r.send(ctx, r.registration, sip.REGISTER, content{
		headers: []header{{"Expires", inSeconds(expires)}, {"Supported", "path"}, {"Allow", allowed}},
		parts:   []body.Part{body.Info{ClientID: r.cfg.ClientID}.Part()},
	})
	switch {
	case err != nil && expires == 0:
		return 0, fmt.Errorf("unregistering %s: %w", r.cfg.ID, err)
	case err != nil:
		return 0, fmt.Errorf("registering %s: %w", r.cfg.ID, err)
	case expires == 0:
		r.log.add(Event{Kind: Unregistered})
		return 0, nil
	}
	granted = cmp.Or(r.bindingExpiry(x), seconds(value(x.Response, "Expires")), expires)
	b, _ := bodiesOf(x.Response) // The registration stands, whatever the body.
	r.log.add(Event{Kind: Registered, Info: b.info, Text: fmt.Sprintf("at %s for %s", x.sent.hop, granted)})
	return granted, nil
}

// bindingExpiry finds this radio's among the user's bindings that a registrar lists.
func (r *Radio) bindingExpiry(x *exchange) time.Duration {
	own := x.tx.Connection().LocalAddr().String()
	for _, h := range x.GetHeaders("Contact") {
		contact, ok := h.(*sip.ContactHeader)
		if ok && (strings.Contains(contact.Value(), "<"+r.cfg.ClientID+">") || contact.Address.HostPort() == own) {
			return seconds(contact.Params.GetOr("expires", ""))
		}
	}
	return 0
}

// keepRegistered refreshes the registration when half of it has run, or when its TCP connection is lost.
func (r *Radio) keepRegistered(ctx context.Context, granted time.Duration) {
	for r.idle(ctx, cmp.Or(granted/2, retryInterval)) == nil {
		var err error
		if granted, err = r.register(ctx, r.cfg.Expires); err != nil && ctx.Err() == nil {
			r.fail(nil, err)
		}
	}
}

// idle keeps the flow to the server open for d, and returns early if it is lost.
func (r *Radio) idle(ctx context.Context, d time.Duration) error {
	step := keepAliveInterval
	if r.cfg.TCP {
		step = retryInterval
	}
	for ; d > step; d -= step {
		if err := pause(ctx, step); err != nil {
			return err
		}
		r.mu.Lock()
		server := r.server
		r.mu.Unlock()
		if !r.agent.keepAlive(server) {
			return nil
		}
	}
	return pause(ctx, d)
}
