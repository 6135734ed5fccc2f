package edge

import (
	"errors"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/regroups"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

var (
	mayNotRegroup   = refuse(sip.StatusForbidden, "160 user not authorised to request creation of a regroup")
	mayNotUnregroup = refuse(sip.StatusForbidden, "161 user not authorised to request removal of a regroup")
)

// onRegroup takes a request to make or remove a regroup (TS 24.379 16).
func (e *Edge) onRegroup(req *request) *refusal {
	asked, err := body.ParseRegroup(req.parts.Find(body.TypeRegroup))
	switch allowed := req.user.Permissions.Has(directory.MayRegroup); {
	case err != nil:
		return malformed(err)
	case !allowed && asked.Remove:
		return mayNotUnregroup
	case !allowed:
		return mayNotRegroup
	case asked.Remove:
		group, by := e.directory.FindGroup(asked.ID), req.user.Key
		inEmergency := group.IsRegroup() && e.ledger.BarsRemoval(group)
		e.answerRegroup(req, func() ([]string, error) { return nil, e.config.Regroups.Remove(asked.ID, by, inEmergency) })
		return nil
	}
	order, warnings, err := e.orderOf(req.user, asked)
	if err != nil {
		return regroupRefusal(err)
	}
	e.answerRegroup(req, func() ([]string, error) {
		group, err := e.config.Regroups.Create(order)
		if err == nil && group.SecurityLevel > group.Regroup.AskedLevel {
			warnings = append(warnings, fmt.Sprintf("the security level is raised from %d to %d, which a constituent has", group.Regroup.AskedLevel, group.SecurityLevel))
		}
		return warnings, err
	})
	return nil
}

// answerRegroup does work that waits for the other pods off the loop, and answers on it.
func (e *Edge) answerRegroup(req *request, work func() (warnings []string, err error)) {
	go func() {
		warnings, err := work()
		e.loop.Post(func() {
			if err != nil {
				e.refuse(req.Request, regroupRefusal(err))
				return
			}
			var headers []sip.Header
			for _, text := range warnings {
				headers = append(headers, e.warning(text))
			}
			req.Respond(sip.StatusOK, nil, headers...)
		})
	}()
}

func regroupRefusal(err error) *refusal {
	for cause, code := range map[error]string{
		regroup.ErrRegrouped: "148", regroup.ErrNotTheirs: "161", regroup.ErrUnknown: "163", regroup.ErrInUse: "165", regroup.ErrInEmergency: "169",
	} {
		if errors.Is(err, cause) {
			return refuse(sip.StatusForbidden, code+" "+err.Error())
		}
	}
	switch {
	case errors.Is(err, regroup.ErrMalformed):
		return malformed(err)
	case errors.Is(err, regroup.ErrTooMany):
		return notAllowed(err.Error())
	case errors.Is(err, regroups.ErrBusy):
		return tryAgain(sip.StatusServiceUnavailable, err.Error())
	}
	return refuse(sip.StatusTemporarilyUnavailable, err.Error())
}

// orderOf finds what a request names. What does not consent is treated as unknown, so that nobody learns of it.
func (e *Edge) orderOf(by *directory.User, asked body.Regroup) (o regroup.Order, warnings []string, err error) {
	if (len(asked.Groups) == 0) == (len(asked.Users) == 0) {
		return o, nil, fmt.Errorf("%w: it must have either groups or users", regroup.ErrMalformed)
	}
	if partner, _ := e.directory.FindPartner(asked.ID); partner != nil {
		return o, nil, fmt.Errorf("%w: the domain is a partner's", regroup.ErrInUse)
	}
	o = regroup.Order{
		ID: asked.ID, By: by.Key, ByID: by.ID,
		Priority: asked.Priority, SecurityLevel: asked.SecurityLevel, Affiliate: asked.Affiliate != body.False, Expires: asked.Expires,
	}
	namespace, _ := by.Key.Split()
	const unknown = "%w: %.255s is unknown, or does not allow this organisation"
	if asked.Template != "" {
		template := e.directory.FindGroup(asked.Template)
		if template == nil || !template.Allows(namespace) || template.IsRegroup() {
			return o, nil, fmt.Errorf(unknown+", as a preconfigured group", regroup.ErrUnusable, asked.Template)
		}
		o.Template, o.TemplateLevel = template.Key, template.SecurityLevel
	}
	for _, id := range asked.Groups {
		group := e.directory.FindGroup(id)
		if group == nil || !group.Allows(namespace) {
			return o, nil, fmt.Errorf(unknown, regroup.ErrUnusable, id)
		}
		o.Groups = append(o.Groups, group.Key)
	}
	o.Groups = slices.Compact(slices.Sorted(slices.Values(o.Groups)))
	o.Users, warnings, err = e.usersToRegroup(namespace, asked.Users)
	return o, warnings, err
}

// usersToRegroup serves those of the users that it can, and warns of the rest.
func (e *Edge) usersToRegroup(namespace string, ids []string) (users []directory.Key, warnings []string, err error) {
	var leftOut []string
	for _, id := range ids {
		if user := e.directory.FindUser(id); user != nil && user.Allows(namespace) {
			users = append(users, user.Key)
		} else {
			leftOut = append(leftOut, id)
		}
	}
	if users = slices.Compact(slices.Sorted(slices.Values(users))); len(leftOut) == 0 {
		return users, nil, nil
	}
	why := fmt.Sprintf("users who are unknown, or do not allow this organisation: %d, the first being %.255s", len(leftOut), leftOut[0])
	if len(users) == 0 {
		return nil, nil, fmt.Errorf("%w: it has only %s", regroup.ErrUnusable, why)
	}
	return users, []string{"left out are " + why}, nil
}
