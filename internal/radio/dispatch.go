package radio

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// WatchAffiliationsOf gives the affiliations of another user's radios. Each change is a Watched event.
func (r *Radio) WatchAffiliationsOf(ctx context.Context, user string) (*body.Presence, error) {
	w := &watch{dialog: r.toService(), contentType: body.TypePresence, read: func(data []byte) (Event, error) {
		presence, err := body.ParsePresence(data)
		e := Event{Kind: Watched, Presence: &presence}
		for _, client := range presence.Clients {
			for _, a := range client.Affiliations {
				e.Groups = append(e.Groups, a.Group)
			}
		}
		e.Groups = slices.Compact(slices.Sorted(slices.Values(e.Groups)))
		return e, err
	}}
	e, err := r.subscribe(ctx, w, "presence", user, Is(Watched))
	if err != nil {
		return nil, fmt.Errorf("watching the affiliations of %s: %w", user, err)
	}
	return e.Presence, nil
}

// SetAffiliationsOf makes groups the whole set of each of another user's radios.
func (r *Radio) SetAffiliationsOf(ctx context.Context, user string, groups ...string) error {
	return r.publishFor(ctx, body.Presence{Entity: user, Clients: []body.Client{clientIn("all", groups)}})
}

// ChangeAffiliationsOf makes a change to what each of another user's radios has now.
func (r *Radio) ChangeAffiliationsOf(ctx context.Context, now body.Presence, change body.AffiliationCommand) error {
	wanted := body.Presence{Entity: now.Entity}
	for _, client := range now.Clients {
		var held []string
		for _, a := range client.Affiliations {
			held = append(held, a.Group)
		}
		wanted.Clients = append(wanted.Clients, clientIn(client.ID, change.Apply(held)))
	}
	return r.publishFor(ctx, wanted)
}

func (r *Radio) publishFor(ctx context.Context, wanted body.Presence) error {
	user := wanted.Entity
	_, err := r.send(ctx, r.toService(), sip.PUBLISH, forService(
		[]header{{"Event", "presence"}, {"Expires", forever}}, r.infoFor(user).Part(), wanted.Part()))
	if err != nil {
		return fmt.Errorf("changing the affiliations of %s: %w", user, err)
	}
	return nil
}

// AskToAffiliate leaves the change to another user's radios.
func (r *Radio) AskToAffiliate(ctx context.Context, user string, command body.AffiliationCommand) error {
	if _, err := r.send(ctx, r.toService(), sip.MESSAGE, forService(nil, r.infoFor(user).Part(), command.Part())); err != nil {
		return fmt.Errorf("asking %s to affiliate: %w", user, err)
	}
	return nil
}

// serveCommand does as a dispatcher asks.
func (r *Radio) serveCommand(in incoming) {
	command, err := body.ParseAffiliationCommand(in.Find(body.TypeAffiliationCommand))
	if err != nil {
		in.reject(sip.StatusBadRequest, err)
		return
	}
	in.reply(sip.StatusOK)
	var asked line
	asked.add("join", strings.Join(command.Affiliate, ","))
	asked.add("leave", strings.Join(command.Deaffiliate, ","))
	r.log.add(Event{Kind: Commanded, Time: in.arrived, Info: in.info, Text: strings.Join(asked, " ")})
	go func() {
		if err := r.obey(command); err != nil && r.life.Err() == nil {
			r.fail(nil, err)
		}
	}()
}

func (r *Radio) obey(command body.AffiliationCommand) error {
	if err := r.ensureSubscribed(r.life); err != nil {
		return err
	}
	return r.Affiliate(r.life, command.Apply(r.Affiliations())...)
}
