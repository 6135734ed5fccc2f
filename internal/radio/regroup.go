package radio

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// The kinds of event that tell of a regroup. They fill Info, Regroup and Text.
const (
	Regrouped      Kind = "regrouped" // also when its terms change
	RegroupRemoved Kind = "regroup-removed"
)

// Regroup makes a regroup, and gives the server's warnings of what it did otherwise than asked.
func (r *Radio) Regroup(ctx context.Context, regroup body.Regroup) ([]Warning, error) {
	x, err := r.send(ctx, r.toService(), sip.MESSAGE, forService(nil, r.infoFor("").Part(), regroup.Part()))
	if err != nil {
		return nil, fmt.Errorf("regrouping as %s: %w", regroup.ID, err)
	}
	return warningsOf(x.Response), nil
}

// RemoveRegroup removes a regroup that was made from a radio.
func (r *Radio) RemoveRegroup(ctx context.Context, id string) error {
	if _, err := r.send(ctx, r.toService(), sip.MESSAGE, forService(nil, r.infoFor("").Part(), body.Regroup{Remove: true, ID: id}.Part())); err != nil {
		return fmt.Errorf("removing the regroup %s: %w", id, err)
	}
	return nil
}

func (r *Radio) serveRegroup(in incoming) {
	regroup, err := body.ParseRegroup(in.Find(body.TypeRegroup))
	if err != nil {
		in.reject(sip.StatusBadRequest, err)
		return
	}
	in.reply(sip.StatusOK)
	e := in.event(Regrouped, nil)
	if e.Regroup, e.Info.CallingGroupID, e.Text = &regroup, regroup.ID, describeRegroup(regroup); regroup.Remove {
		e.Kind = RegroupRemoved
	}
	r.log.add(e)
}

func describeRegroup(r body.Regroup) string {
	var l line
	number := func(name string, n *uint8) {
		if n != nil {
			l.add(name, strconv.Itoa(int(*n)))
		}
	}
	l.add("of", strings.Join(r.Groups, ","))
	l.add("template", r.Template)
	number("priority", r.Priority)
	number("security-level", r.SecurityLevel)
	number("raised-from", r.RaisedFrom)
	l.add("affiliate", r.Affiliate.String())
	l.addIf(!r.Expires.IsZero(), "expires="+r.Expires.Format(time.RFC3339))
	return strings.Join(l, " ")
}
