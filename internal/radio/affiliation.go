package radio

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// NotAffiliated is the error for groups that the server left out of an affiliation. The others are in force.
type NotAffiliated struct{ Groups []string }

func (e *NotAffiliated) Error() string {
	return "the server did not affiliate the radio to " + strings.Join(e.Groups, ", ")
}

// Subscribe asks to be told of the user's affiliations, and waits for the first report.
func (r *Radio) Subscribe(ctx context.Context) error {
	d, mark := r.toService(), r.log.mark()
	r.mu.Lock()
	r.subscription = d
	r.mu.Unlock()
	_, err := r.send(ctx, d, sip.SUBSCRIBE, forService(
		[]header{{"Event", "presence"}, {"Accept", body.TypePresence}, {"Expires", forever}}, r.infoFor(r.cfg.ID).Part()))
	if err == nil {
		_, err = r.log.wait(ctx, mark, Is(Affiliations))
	}
	if err == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.subscription == d {
		r.subscription = nil
	}
	return fmt.Errorf("subscribing to affiliations: %w", err)
}

// Affiliate makes groups the radio's whole set of affiliations, and waits until the server reports the result.
// It subscribes first if need be. The error is a *NotAffiliated if the server left any of them out.
func (r *Radio) Affiliate(ctx context.Context, groups ...string) error {
	if err := r.ensureSubscribed(ctx); err != nil {
		return err
	}
	result, err := r.publish(ctx, groups)
	if err != nil {
		return fmt.Errorf("affiliating: %w", err)
	}
	missing := slices.DeleteFunc(slices.Clone(groups), func(group string) bool {
		return slices.ContainsFunc(result.Groups, func(held string) bool { return strings.EqualFold(held, group) })
	})
	if len(missing) > 0 {
		return &NotAffiliated{missing}
	}
	return nil
}

func (r *Radio) ensureSubscribed(ctx context.Context) error {
	r.mu.Lock()
	subscribed := r.subscription != nil
	r.mu.Unlock()
	if subscribed {
		return nil
	}
	return r.Subscribe(ctx)
}

func clientIn(id string, groups []string) body.Client {
	client := body.Client{ID: id}
	for _, group := range groups {
		client.Affiliations = append(client.Affiliations, body.Affiliation{Group: group})
	}
	return client
}

func (r *Radio) publish(ctx context.Context, groups []string) (Event, error) {
	client := clientIn(r.cfg.ClientID, groups)
	wanted, mark := body.Presence{Entity: r.cfg.ID, Clients: []body.Client{client}, PID: rand.Text()}, r.log.mark()
	_, err := r.send(ctx, r.toService(), sip.PUBLISH, forService(
		[]header{{"Event", "presence"}, {"Expires", forever}}, r.infoFor(r.cfg.ID).Part(), wanted.Part()))
	if err != nil {
		return Event{}, err
	}
	echoed := false
	return r.log.wait(ctx, mark, Is(Affiliations).And(func(e Event) bool {
		echoed = echoed || e.Presence.PID == wanted.PID
		return echoed && len(r.groupsIn(e.Presence, "affiliating")) == 0
	}))
}

// Affiliations gives the groups that the server last reported for this radio, in order.
func (r *Radio) Affiliations() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.affiliations)
}

func (r *Radio) groupsIn(p *body.Presence, status string) []string {
	var groups []string
	for _, client := range p.Clients {
		for _, a := range client.Affiliations {
			if client.ID == r.cfg.ClientID && a.Status == status {
				groups = append(groups, a.Group)
			}
		}
	}
	slices.Sort(groups)
	return groups
}

func (r *Radio) serveNotify(in incoming) {
	d := r.subscription
	if d == nil || d.callID != in.CallID().Value() {
		in.reply(sip.StatusCallTransactionDoesNotExists)
		return
	}
	if strings.HasPrefix(strings.ToLower(value(in.Request, "Subscription-State")), "terminated") {
		r.subscription = nil
	}
	if data := in.Find(body.TypePresence); data != nil {
		presence, err := body.ParsePresence(data)
		if err != nil {
			in.reject(sip.StatusBadRequest, err)
			return
		}
		// A NOTIFY that was overtaken is out of date, but somebody may be waiting for its p-id.
		if cseq := in.CSeq().SeqNo; cseq >= d.remoteCSeq {
			d.remoteCSeq, r.affiliations = cseq, r.groupsIn(&presence, body.StatusAffiliated)
		}
		defer r.log.add(Event{Kind: Affiliations, Groups: r.affiliations, Presence: &presence})
	}
	in.reply(sip.StatusOK)
}

// infoFor starts the info body of a request about a group or a user.
func (r *Radio) infoFor(target string) body.Info {
	return body.Info{RequestURI: target, ClientID: r.cfg.ClientID}
}
