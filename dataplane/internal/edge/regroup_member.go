package edge

import (
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// regroupNotices go to a radio one at a time, so that a removal cannot overtake its creation.
type regroupNotices struct {
	tx       *signalling.Transaction
	retry    *loop.Timer
	failures int
}

func (n *regroupNotices) stop() {
	if n.tx != nil {
		n.tx.Abort()
	}
	n.retry.Stop()
	*n = regroupNotices{}
}

func isNamed(regroup *directory.Group, user directory.Key) bool {
	_, named := regroup.Regroup.Named[user]
	return named
}

func inConstituent(regroup *directory.Group, affiliations []directory.Key) bool {
	return slices.ContainsFunc(regroup.Constituents, func(key directory.Key) bool { return slices.Contains(affiliations, key) })
}

// withRegroups adds the regroups that a radio with these affiliations has to be in. While anything stands in a group
// regroup it has to be whatever the setting: the constituents have no calls in which to hear of that.
func (e *Edge) withRegroups(r *radio, affiliations []directory.Key) []directory.Key {
	for _, regroup := range e.directory.RegroupsOf(r.User) {
		through, always := inConstituent(regroup, affiliations), regroup.Regroup.Affiliate
		due := always && (through || isNamed(regroup, r.User)) || through && slices.ContainsFunc(e.ledger.Scope(regroup.Key), e.ledger.Holds)
		if due && !slices.Contains(affiliations, regroup.Key) {
			affiliations = append(slices.Clip(affiliations), regroup.Key)
		}
	}
	return affiliations
}

// reconcileRegroups comes before a radio's legs are looked at, for a regroup's call needs the affiliation.
func (e *Edge) reconcileRegroups(r *radio) {
	if wanted := e.withRegroups(r, r.Affiliations); len(wanted) > len(r.Affiliations) {
		e.affiliate(r, wanted, "")
	}
	e.tellRegroups(r)
}

// tellRegroups sends a radio the next thing that it has yet to hear of regroups, ends first.
func (e *Edge) tellRegroups(r *radio) {
	if r.gone || r.regroupNotices.tx != nil || r.regroupNotices.retry.Pending() || r.User.Foreign() {
		return
	}
	for _, known := range r.Regroups {
		if group := e.directory.Group(known.Group); !group.IsRegroup() || group.ID != known.ID || !group.Has(r.User) {
			if group == nil { // their names would pile up
				delete(r.Reached, device.Call(known.Group))
			}
			e.sendRegroup(r, known, "", body.Regroup{Remove: true, ID: known.ID}.Part(), nil)
			return
		}
	}
	for _, group := range e.directory.RegroupsOf(r.User) {
		if !isNamed(group, r.User) && !inConstituent(group, r.Affiliations) && !r.Affiliated(group.Key) {
			continue
		}
		part := e.describeRegroup(group, r.User).Part()
		told := device.Regroup{Group: group.Key, ID: group.ID, Told: xxhash.Sum64(part.Data) ^ uint64(group.Regroup.Since.UnixNano())}
		if !slices.ContainsFunc(r.Regroups, func(known device.Regroup) bool { return known.Group == told.Group && known.Told == told.Told }) {
			e.sendRegroup(r, told, group.Regroup.By, part, &told)
			return
		}
	}
}

// describeRegroup names no user but the one who is told.
func (e *Edge) describeRegroup(group *directory.Group, to directory.Key) body.Regroup {
	terms := group.Regroup
	notice := body.Regroup{
		ID: group.ID, Template: terms.TemplateID,
		Priority: &group.Priority, SecurityLevel: &group.SecurityLevel, Affiliate: body.IndOf(terms.Affiliate), Expires: terms.Expires,
	}
	if group.SecurityLevel > terms.AskedLevel {
		notice.RaisedFrom = &terms.AskedLevel
	}
	for _, part := range terms.Parts {
		notice.Groups = append(notice.Groups, part.ID)
	}
	if len(notice.Groups) == 0 {
		notice.Users = []string{e.userID(to)}
	}
	return notice
}

// sendRegroup sends a notice about a regroup. Once it is answered, the radio knows that as after has it, or with nil not at all.
func (e *Edge) sendRegroup(r *radio, about device.Regroup, by string, notice body.Part, after *device.Regroup) {
	note := func(known *device.Regroup) {
		if r.Regroups = slices.DeleteFunc(r.Regroups, func(other device.Regroup) bool { return other.Group == about.Group }); known != nil {
			r.Regroups = append(r.Regroups, *known)
		}
		e.save(r)
	}
	about.Told = 0
	note(&about)
	state, info := &r.regroupNotices, body.Info{RequestURI: e.userID(r.User), CallingUserID: by}
	state.tx = e.sendMessage(r, body.Parts{info.Part(), notice}, func(res *sip.Response) {
		if state.tx = nil; outOfReach(res.StatusCode) || res.StatusCode == sip.StatusTemporarilyUnavailable || res.IsServerError() {
			state.retry = e.loop.After(min(firstRetryPause<<min(state.failures, 8), maxRetryPause), func() { e.tellRegroups(r) })
			state.failures++
			return
		}
		state.failures = 0 // any other refusal is that of a radio which does not know regroups
		note(after)
		e.tellRegroups(r)
	})
}

// forgetRegroups is for a radio that has restarted. It is still told of the end of those that it may have kept.
func (r *radio) forgetRegroups() {
	for i := range r.Regroups {
		r.Regroups[i].Told = 0
	}
}
