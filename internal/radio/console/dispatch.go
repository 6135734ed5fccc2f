package console

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

var errNotAsAsked = errors.New("the server took the request, but the affiliations are not as asked: " +
	"the user may be at their limit, or have an alert or an emergency in a group that they were to leave")

// Dispatch are the options by which a dispatcher sees or changes another user's affiliations.
type Dispatch struct {
	User        string
	Join, Leave []string
	Ask         bool // the user's radios make the change themselves
}

func (d Dispatch) check() error {
	switch changes := len(d.Join)+len(d.Leave) > 0; {
	case d.User == "" && !changes && !d.Ask:
		return nil
	case d.User == "":
		return errors.New("--join, --leave and --ask need --for-user")
	case d.Ask && !changes:
		return errors.New("--ask needs --join or --leave")
	}
	return cmp.Or(checkNames("--for-user", d.User), checkNames("--join", d.Join...), checkNames("--leave", d.Leave...))
}

// dispatch shows the user's affiliations, changes them, and gives the change a moment to show.
func (s *session) dispatch(ctx context.Context) error {
	user := s.complete(s.Dispatch.User)[0]
	change := body.AffiliationCommand{Affiliate: s.complete(s.Dispatch.Join...), Deaffiliate: s.complete(s.Dispatch.Leave...)}
	return s.step(ctx, func(ctx context.Context) error {
		now, err := s.radio.WatchAffiliationsOf(ctx, user)
		switch {
		case err != nil || len(change.Affiliate)+len(change.Deaffiliate) == 0:
			return err
		case s.Dispatch.Ask:
			err = s.radio.AskToAffiliate(ctx, user, change)
		default:
			err = s.radio.ChangeAffiliationsOf(ctx, *now, change)
		}
		if err != nil {
			return err
		}
		ctx, stop := context.WithTimeout(ctx, farewell)
		defer stop()
		if _, err := s.radio.Await(ctx, radio.Is(radio.Watched).And(func(e radio.Event) bool { return slices.Equal(e.Groups, change.Apply(e.Groups)) })); err != nil {
			return errNotAsAsked
		}
		return nil
	})
}
