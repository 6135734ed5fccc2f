package radio

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	retryInterval     = 2 * time.Second  // after a failed refresh
	keepAliveInterval = 20 * time.Second // NATs forget a silent UDP flow after 30 s or more
	minKeepAlive      = 100 * time.Millisecond
	// reconnectPause gives a load balancer time to notice what the radio has, and is doubled while that goes on.
	reconnectPause = 50 * time.Millisecond
)

// lease is what a REGISTER got.
type lease struct {
	granted time.Duration
	lost    <-chan struct{} // its connection
}

// Register registers the radio, or refreshes its registration now. From then on the radio keeps it fresh by itself.
func (r *Radio) Register(ctx context.Context) error {
	wasRegistered := r.setRefresher(nil)
	held, err := r.register(ctx, r.cfg.Expires)
	if err == nil || wasRegistered {
		ctx, stop := context.WithCancel(r.life)
		r.setRefresher(stop)
		go r.keepRegistered(ctx, held)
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
	r.agent.expect(r.cfg.TLS, server)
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

func (r *Radio) register(ctx context.Context, expires time.Duration) (lease, error) {
	token, err := r.freshToken()
	if err != nil {
		return lease{}, err
	}
	x, err := r.send(ctx, r.registration, sip.REGISTER, content{
		headers: []header{{"Expires", inSeconds(expires)}, {"Supported", "path"}, {"Allow", allowed}},
		parts:   []body.Part{body.Info{ClientID: r.cfg.ClientID, AccessToken: token}.PartWithToken()},
	})
	switch {
	case err != nil && expires == 0:
		return lease{}, fmt.Errorf("unregistering %s: %w", r.cfg.ID, err)
	case err != nil:
		return lease{}, fmt.Errorf("registering %s: %w", r.cfg.ID, err)
	case expires == 0:
		r.log.add(Event{Kind: Unregistered})
		return lease{}, nil
	case token != "":
		r.accepted.Store(&token)
	}
	granted := cmp.Or(r.bindingExpiry(x), seconds(value(x.Response, "Expires")), expires)
	b, _ := bodiesOf(x.Response) // The registration stands, whatever the body.
	r.log.add(Event{Kind: Registered, Info: b.info, Text: fmt.Sprintf("at %s for %s", x.sent.hop, granted)})
	return lease{granted, lossOf(x.tx.Connection())}, nil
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

// keepRegistered refreshes the registration when half of it has run, or when its connection is lost.
func (r *Radio) keepRegistered(ctx context.Context, held lease) {
	for r.idle(ctx, held) == nil {
		var err error
		if held, err = r.register(ctx, r.cfg.Expires); err != nil && ctx.Err() == nil {
			r.fail(nil, err)
		}
	}
}

// idle keeps the flow to the server open until it is time to register again.
func (r *Radio) idle(ctx context.Context, held lease) error {
	due, tick := time.After(cmp.Or(held.granted/2, retryInterval)), time.Tick(r.cfg.KeepAlive)
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-due:
			return nil
		case <-held.lost: // So have all the other radios of that server.
			return pause(ctx, reconnectPause+rand.N(3*reconnectPause))
		case <-tick:
			r.mu.Lock()
			server := r.server
			r.mu.Unlock()
			r.agent.keepAlive(server)
		}
	}
}
