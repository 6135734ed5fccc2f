package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Regroups are the options by which a dispatcher makes and removes regroups.
type Regroups struct {
	Create        string
	Groups, Users []string
	Template      string
	// Priority and SecurityLevel are nil to leave them to the server.
	Priority, SecurityLevel *uint8
	NoAffiliation           bool
	For                     time.Duration
	Remove                  string
}

func (r Regroups) wanted() bool { return r.Create != "" || r.Remove != "" }

func (r Regroups) check() error {
	hasTerms := len(r.Groups)+len(r.Users) > 0 || r.Template != "" || r.Priority != nil || r.SecurityLevel != nil || r.NoAffiliation || r.For != 0
	switch {
	case r.Create == "" && hasTerms:
		return errors.New("--of-groups, --of-users and the terms of a regroup need --regroup")
	case r.Create != "" && (len(r.Groups) == 0) == (len(r.Users) == 0):
		return errors.New("--regroup needs either --of-groups or --of-users")
	case r.For < 0:
		return fmt.Errorf("--regroup-for is %s: want more than 0", r.For)
	}
	for flag, name := range map[string]string{"--regroup": r.Create, "--template": r.Template, "--remove-regroup": r.Remove} {
		if err := checkNames(flag, name); name != "" && err != nil {
			return err
		}
	}
	return cmp.Or(checkNames("--of-groups", r.Groups...), checkNames("--of-users", r.Users...))
}

func (s *session) regroup(ctx context.Context) error {
	o := s.Regroups
	regroup := body.Regroup{
		ID: s.complete(o.Create)[0], Template: s.complete(o.Template)[0], Groups: s.complete(o.Groups...), Users: s.complete(o.Users...),
		Priority: o.Priority, SecurityLevel: o.SecurityLevel,
	}
	if o.NoAffiliation {
		regroup.Affiliate = body.False
	}
	if o.For > 0 {
		regroup.Expires = time.Now().Add(o.For)
	}
	return s.step(ctx, func(ctx context.Context) error {
		warnings, err := s.radio.Regroup(ctx, regroup)
		for _, w := range warnings {
			s.say("warning: " + w.String())
		}
		if err == nil {
			s.say("made regroup=" + regroup.ID)
		}
		return err
	})
}

func (s *session) removeRegroup(ctx context.Context) error {
	id := s.complete(s.Regroups.Remove)[0]
	err := s.step(ctx, func(ctx context.Context) error { return s.radio.RemoveRegroup(ctx, id) })
	if err == nil {
		s.say("removed regroup=" + id)
	}
	return err
}
