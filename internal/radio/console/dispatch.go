package console

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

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
	user, join, leave := s.complete(s.Dispatch.User)[0], s.complete(s.Dispatch.Join...), s.complete(s.Dispatch.Leave...)
	return s.step(ctx, func(ctx context.Context) error {
		held, err := s.radio.WatchAffiliationsOf(ctx, user)
		if err != nil || len(join)+len(leave) == 0 {
			return err
		}
		wanted := slices.DeleteFunc(slices.Concat(held, join), func(group string) bool {
			return slices.ContainsFunc(leave, func(left string) bool { return strings.EqualFold(left, group) })
		})
		wanted = slices.Compact(slices.Sorted(slices.Values(wanted)))
		if s.Dispatch.Ask {
			err = s.radio.AskToAffiliate(ctx, user, body.AffiliationCommand{Affiliate: join, Deaffiliate: leave})
		} else {
			err = s.radio.SetAffiliationsOf(ctx, user, wanted...)
		}
		if err != nil {
			return err
		}
		ctx, stop := context.WithTimeout(ctx, farewell)
		defer stop()
		if _, err := s.radio.Await(ctx, radio.Is(radio.Watched).And(func(e radio.Event) bool { return slices.Equal(e.Groups, wanted) })); err != nil {
			s.say("warning: the server took the request, but the user's affiliations are not as asked")
		}
		return nil
	})
}
