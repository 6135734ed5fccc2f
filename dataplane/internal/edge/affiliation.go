package edge

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// forever is the only lifetime, besides 0, that TS 24.379 9.2 allows a publication.
const forever = math.MaxUint32

func (e *Edge) onPublish(req *request) *refusal {
	switch event, _ := signalling.Cut(signalling.Header(req, "event"), ""); {
	case event == presenceEvent && req.aboutAnother():
		return e.publishForAnother(req)
	case req.aboutAnother():
		return forAnotherUser
	case event == presenceEvent:
		return e.publishAffiliations(req)
	case event == "poc-settings":
		return e.publishSettings(req)
	}
	return badEvent
}

var (
	forAnotherUser = notAllowed("the request being for another user")
	mustNotExpire  = refuse(sip.StatusIntervalToBrief, "an affiliation does not expire", sip.NewHeader("Min-Expires", expires(forever).Value()))
)

func (req *request) aboutAnother() bool {
	return req.info.RequestURI != "" && !req.user.Is(req.info.RequestURI)
}

// publication reads what all PUBLISH requests have (RFC 3903). Its data is nil for a refresh or a removal.
func publication(req *request, etag, contentType string) (data []byte, lifetime uint32, f *refusal) {
	lifetime, f = expiresOf(req, forever-1)
	match := signalling.Header(req, "sip-if-match")
	data = req.parts.Find(contentType)
	switch {
	case f != nil:
	case match != "" && match != etag:
		f = refuse(412, "no publication has that entity tag")
	case lifetime == 0:
		data = nil
	case data == nil && match == "":
		f = malformed(fmt.Errorf("there is no %s body", contentType))
	}
	return data, lifetime, f
}

func expiresOf(req *request, absent uint32) (uint32, *refusal) {
	text := signalling.Header(req, "expires")
	if text == "" {
		return absent, nil
	}
	seconds, err := signalling.Seconds(text)
	if err != nil {
		return 0, malformed(fmt.Errorf("expires: %w", err))
	}
	return seconds, nil
}

func expires(seconds uint32) sip.Header {
	return sip.NewHeader("Expires", strconv.FormatUint(uint64(seconds), 10))
}

func (e *Edge) acceptPublish(req *request, etag *string, lifetime uint32) {
	*etag = signalling.NewToken()
	req.Respond(sip.StatusOK, nil, sip.NewHeader("SIP-ETag", *etag), expires(lifetime))
	e.save(req.radio)
}

func (e *Edge) publishAffiliations(req *request) *refusal {
	r := req.radio
	data, lifetime, f := publication(req, r.PresenceETag, body.TypePresence)
	if f != nil {
		return f
	}
	if lifetime != 0 && lifetime != forever {
		return mustNotExpire
	}
	var presence body.Presence
	if data != nil {
		var err error
		if presence, err = body.ParsePresence(data); err != nil {
			return malformed(err)
		}
	}
	client, err := ownTuple(presence, r)
	if err != nil {
		return malformed(err)
	}
	e.acceptPublish(req, &r.PresenceETag, lifetime)
	if lifetime != 0 && (data == nil || presence.Entity != "" && !req.user.Is(presence.Entity)) {
		return nil
	}
	if client.ID != "" && client.ID != r.ClientID {
		r.TupleID = client.ID
	}
	var wanted []directory.Key
	for _, affiliation := range client.Affiliations {
		if group := e.directory.FindGroup(affiliation.Group); group != nil {
			wanted = append(wanted, group.Key)
		} else {
			e.noteUnknownGroup(r, affiliation.Group)
		}
	}
	e.affiliateAbroad(r, client.Affiliations, wanted)
	e.countAgain(r)
	r.presence = "" // the publisher awaits a NOTIFY even if nothing has changed
	e.affiliate(r, wanted, presence.PID)
	return nil
}

// ownTuple picks the publisher's part of a document. A lone tuple is its own, whatever it is called.
func ownTuple(presence body.Presence, r *radio) (client body.Client, err error) {
	for _, c := range presence.Clients {
		if len(presence.Clients) == 1 || c.ID == r.ClientID || c.ID == r.TupleID {
			if len(c.ID) > maxClientID {
				return c, fmt.Errorf("the tuple's ID is over %d bytes", maxClientID)
			}
			return c, nil
		}
	}
	if len(presence.Clients) > 0 {
		err = errors.New("no tuple is this client's")
	}
	return client, err
}

func (e *Edge) publishSettings(req *request) *refusal {
	r := req.radio
	data, lifetime, f := publication(req, r.SettingsETag, body.TypePocSettings)
	if f != nil {
		return f
	}
	if data != nil {
		settings, err := body.ParseSettings(data)
		if err != nil {
			return malformed(err)
		}
		if r.AnswerMode = answerAuto; settings.Manual {
			r.AnswerMode = answerManual
		}
	}
	if lifetime != 0 {
		e.acceptPublish(req, &r.SettingsETag, e.settingsLifetime(r))
		return nil
	}
	e.acceptPublish(req, &r.SettingsETag, 0)
	e.deregister(r, "the radio logged off")
	return nil
}

// affiliate makes these a radio's groups, but for those of which its user is no member, or has no room for. The NOTIFY
// echoes pid.
func (e *Edge) affiliate(r *radio, wanted []directory.Key, pid string) {
	asked := wanted
	wanted = slices.DeleteFunc(slices.Clone(wanted), func(group directory.Key) bool {
		_, member := e.directory.Member(group, r.User)
		return !member
	})
	wanted = slices.Compact(slices.Sorted(slices.Values(e.withRegroups(r, e.withinLimit(r, wanted)))))
	r.BeyondLimit = slices.DeleteFunc(r.BeyondLimit, func(group directory.Key) bool { return !slices.Contains(wanted, group) })
	e.noteAffiliations(r, asked, wanted)
	before := r.Affiliations
	if !slices.Equal(before, wanted) {
		for _, group := range before {
			e.index(group, r, false)
		}
		for _, group := range wanted {
			e.index(group, r, true)
		}
		r.Affiliations, r.AffiliationsSince = wanted, e.clock.Now()
		e.save(r)
	}
	e.tellRegroups(r) // before the invitation to a regroup's call
	e.notifyWatchers(r.User, pid)
	for _, group := range wanted {
		if _, was := slices.BinarySearch(before, group); !was {
			e.inviteLate(r, group)
		}
	}
}

// affiliateAlso is the implicit affiliation that joining a chat group or an authorised emergency request brings.
// No limit stops it.
func (e *Edge) affiliateAlso(r *radio, group directory.Key) {
	if !r.gone && !r.Affiliated(group) && e.directory.Group(group) != nil {
		if !e.hasRoomFor(r, group) {
			r.BeyondLimit = append(r.BeyondLimit, group)
		}
		e.affiliate(r, append(slices.Clone(r.Affiliations), group), "")
	}
}

// reconcileAffiliations takes a radio out of the groups that its user has left, and into those that are implicit.
func (e *Edge) reconcileAffiliations(r *radio) {
	var implicit, added []directory.Key
	for _, group := range e.directory.GroupsOf(r.User) {
		if member, _ := e.directory.Member(group, r.User); member.ImplicitAffiliation {
			implicit = append(implicit, group)
			if _, done := slices.BinarySearch(r.Implicit, group); !done {
				added = append(added, group)
			}
		}
	}
	if !slices.Equal(implicit, r.Implicit) {
		r.Implicit = implicit
		e.save(r)
	}
	left := slices.ContainsFunc(r.Affiliations, func(group directory.Key) bool {
		_, member := e.directory.Member(group, r.User)
		return !member
	})
	if left || len(added) > 0 || len(e.withinLimit(r, r.Affiliations)) < len(r.Affiliations) {
		e.affiliate(r, append(added, r.Affiliations...), "")
	}
}
