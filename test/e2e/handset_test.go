package e2e

import (
	"errors"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// pod is the name of a dataplane.
type pod string

const (
	podA pod = "dataplane-0"
	podB pod = "dataplane-1"
)

func (s *story) address(p pod) string {
	s.Helper()
	process, err := s.site.Process(string(p))
	s.must(err)
	return process.SIP
}

// handset is a radio in a story.
type handset struct {
	*radio.Radio
	s    *story
	name string
	user *user
	// call is the latest that it entered.
	call *radio.Call
	// released says that the server ended a call of its, perhaps to shut it out.
	released bool
}

// setting changes a radio's configuration.
type setting func(*radio.Config)

func overTCP(c *radio.Config)        { c.TCP = true }
func ringing(c *radio.Config)        { c.Answer = radio.Ring }
func declining(c *radio.Config)      { c.Answer = radio.Decline }
func ignoringRevoke(c *radio.Config) { c.IgnoreRevoke = true }

func refusingNotices(c *radio.Config) { c.Notices = radio.RefuseNotices }
func withoutPassword(c *radio.Config) { c.Password = "" }

func knownAs(id string) setting { return func(c *radio.Config) { c.ID = id } }

var transports = map[string][]setting{"UDP": nil, "TCP": {overTCP}}

// newRadio makes a radio that has sent nothing yet. It declares the user unless the story has.
func (s *story) newRadio(name string, at pod, settings ...setting) *handset {
	s.Helper()
	if s.users[name] == nil {
		s.user(name)
	}
	config := radio.Config{Server: s.address(at), ID: s.idOf(name), Password: password, LocalIP: s.radiosIP}
	for _, set := range settings {
		set(&config)
	}
	r, err := radio.New(config)
	s.must(err)
	h := &handset{Radio: r, s: s, name: name, user: s.users[name]}
	s.handsets = append(s.handsets, h)
	return h
}

// switchOn makes a radio that is registered, and is told of its affiliations.
func (s *story) switchOn(name string, at pod, settings ...setting) *handset {
	s.Helper()
	h := s.newRadio(name, at, settings...)
	s.must(h.Register(s.soon()))
	s.must(h.Subscribe(s.soon()))
	return h
}

// onAir makes a radio that is affiliated to a group.
func (s *story) onAir(name string, at pod, g *group, settings ...setting) *handset {
	s.Helper()
	h := s.switchOn(name, at, settings...)
	h.affiliates(g)
	return h
}

func ids(groups []*group) (ids []string) {
	for _, g := range groups {
		ids = append(ids, g.id)
	}
	slices.Sort(ids)
	return ids
}

// affiliates makes these the radio's whole set.
func (h *handset) affiliates(groups ...*group) {
	h.s.Helper()
	h.s.must(h.Affiliate(h.s.soon(), ids(groups)...))
	equal(h.s, h.name+"'s affiliations", h.Affiliations(), ids(groups))
}

// isAffiliatedTo waits until the server's latest report has exactly these groups.
func (h *handset) isAffiliatedTo(groups ...*group) {
	h.s.Helper()
	for !slices.Equal(h.Affiliations(), ids(groups)) {
		h.gets(radio.Is(radio.Affiliations))
	}
}

// gets waits for a matching event that no step has got yet.
func (h *handset) gets(match radio.Match) radio.Event {
	h.s.Helper()
	e, err := h.Await(h.s.soon(), match)
	h.s.must(err)
	if e.Kind == radio.Reinvited { // Until its pod has the answer, further news comes by MESSAGE.
		h.s.must(e.Call.AwaitAck(h.s.soon()))
	}
	return e
}

// neverGot wants no matching event so far. The story must have waited for something that would have come later.
func (h *handset) neverGot(match radio.Match) {
	h.s.Helper()
	if events := h.Events(match); len(events) > 0 {
		h.s.Fatalf("%s should not have got: %s", h.name, events[0])
	}
}

// catchesUp makes a round trip, after which the radio has all that its pod sent it before.
func (h *handset) catchesUp() {
	h.s.Helper()
	h.s.must(h.Register(h.s.soon()))
}

func (h *handset) movesTo(p pod) {
	h.s.Helper()
	h.s.must(h.MoveTo(h.s.soon(), h.s.address(p)))
}

// gotOnce wants exactly one matching event, once the radio has caught up.
func (h *handset) gotOnce(match radio.Match) {
	h.s.Helper()
	h.catchesUp()
	if events := h.Events(match); len(events) != 1 {
		h.s.Fatalf("%s should have got one of these: %v", h.name, events)
	}
}

// wereNotTold wants no notice of a user's alert at radios whose pods have told others.
func wereNotTold(of *handset, radios ...*handset) {
	of.s.Helper()
	for _, h := range radios {
		h.catchesUp()
		h.neverGot(radio.Is(radio.Notice).AlertOf(of.ID()))
	}
}

// reports tells the server where the radio is.
func (h *handset) reports(at body.Location) *handset {
	h.s.Helper()
	h.SetPosition(at)
	h.s.must(h.ReportLocation(h.s.soon()))
	return h
}

// raises raises an alert, and gives the receipt.
func (h *handset) raises(alert radio.AlertOptions) body.Info {
	h.s.Helper()
	receipt, err := h.RaiseAlert(h.s.soon(), alert)
	h.s.must(err)
	return receipt
}

// alerts raises an alert, and has the others get its notice.
func (h *handset) alerts(g *group, others ...*handset) {
	h.s.Helper()
	h.raises(radio.AlertOptions{Target: g.id, Location: &eiffelTower})
	for _, other := range others {
		other.gets(alertOf(h, g))
	}
}

// cancels cancels by MESSAGE, and gives the receipt.
func (h *handset) cancels(g *group, what radio.Cancellation) body.Info {
	h.s.Helper()
	var receipt body.Info
	testkit.Eventually(h.s, h.name+" cancels", func() (err error) {
		receipt, err = h.Cancel(h.s.soon(), g.id, what)
		// For a few seconds after it was frozen, perhaps by the story before, a pod has cancels made again.
		if refusal, ok := errors.AsType[*radio.Refusal](err); !ok || refusal.Status != 503 {
			h.s.must(err)
		}
		return err
	})
	return receipt
}

var (
	eiffelTower = body.Location{Latitude: 48.858, Longitude: 2.2945, AccuracyMeters: 12}
	santiago    = body.Location{Latitude: -33.4489, Longitude: -70.6693}

	ownAlert     = radio.Cancellation{Alert: true}
	theEmergency = radio.Cancellation{Emergency: true}
)

func notice(g *group) radio.Match { return radio.Is(radio.Notice).In(g.id) }

func alertOf(h *handset, g *group) radio.Match { return notice(g).From(h.ID()).Alert(true) }

// endOfAlert matches the notice that a user's alert is over, whoever cancelled it.
func endOfAlert(h *handset, g *group) radio.Match { return notice(g).AlertOf(h.ID()).Alert(false) }
