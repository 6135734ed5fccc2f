package load

import (
	"context"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// The headers of TS 24.379 that mark MCPTT.
const (
	featureTags    = `;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	serviceHeaders = "Accept-Contact: *;+g.3gpp.mcptt;require;explicit\r\nP-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt\r\n"
)

// Scene is where every radio says that it is.
var Scene = body.Location{Latitude: 48.858, Longitude: 2.2945, AccuracyMeters: 12}

// Radio is one of a fleet. Any goroutine may use it.
type Radio struct {
	ID    string
	Index int // in the fleet
	// Plain, if set before it registers, leaves out the feature tags of MCPTT. Like a SIP phone it is then sent no settings.
	Plain bool

	fleet        *Fleet
	user, domain string
	server       atomic.Pointer[netip.AddrPort]
	ip           netip.Addr
	sip          socket

	mu           sync.Mutex
	audio, floor socket // set by its first call
	client       uuid.UUID
	registration string      // its Call-ID
	refresh      *time.Timer // nil unless it is registered
	serial       uint32      // the last CSeq, which counts through all its requests and so names an exchange
	pending      []*exchange
	calls        []*Call
	seen         [4]uint64 // of the last requests, to know their retransmissions
}

func newRadio(f *Fleet, n int, id string, server netip.AddrPort) (*Radio, error) {
	address, isSIP := strings.CutPrefix(id, "sip:")
	user, domain, _ := strings.Cut(address, "@")
	if !isSIP || user == "" || domain == "" {
		return nil, fmt.Errorf("the ID %q is not of the form sip:user@domain", id)
	}
	// The client ID is the same in every run, so that one run takes over what another has left registered.
	r := &Radio{ID: id, Index: n, fleet: f, user: user, domain: domain, client: uuid.NewSHA1(uuid.NameSpaceURL, []byte(id+"#"+strconv.Itoa(n)))}
	r.server.Store(&server)
	return r, nil
}

// Addr is where the radio takes SIP.
func (r *Radio) Addr() netip.AddrPort { return netip.AddrPortFrom(r.ip, r.sip.port()) }

// Contact is the URI that it registers.
func (r *Radio) Contact() string { return "sip:" + r.user + "@" + r.Addr().String() }

// Server is where it sends its requests.
func (r *Radio) Server() netip.AddrPort { return *r.server.Load() }

// MoveTo makes it send to another server from now on.
func (r *Radio) MoveTo(server netip.AddrPort) { r.server.Store(&server) }

// ClientID is its MCPTT client ID.
func (r *Radio) ClientID() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.client.URN()
}

// Replace makes it another device of the same user, which is not registered.
func (r *Radio) Replace() {
	r.setRegistered(0)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.client, r.registration = uuid.New(), ""
}

func (r *Radio) send(data []byte) { r.sip.send(r.ip, r.Server(), data, 0) }

// newCallID needs the lock, and a serial that has just been raised.
func (r *Radio) newCallID() string { return fmt.Sprintf("%s.%d.%d", r.fleet.run, r.Index, r.serial) }

// request sends a request to the service, outside any dialog.
func (r *Radio) request(ctx context.Context, method, headers string, done func(error), parts ...body.Part) {
	service := r.fleet.service
	x := &exchange{radio: r, ctx: ctx, method: method, uri: service, to: "<" + service + ">", headers: serviceHeaders + headers, parts: parts}
	x.done = func(_ *message, err error) { done(err) }
	x.start()
}

// Request sends any request to the service, and waits for its 2xx. Each of the headers ends in CRLF.
func (r *Radio) Request(ctx context.Context, method, headers string, parts ...body.Part) error {
	return wait(ctx, func(done func(error)) { r.request(ctx, method, headers, done, parts...) })
}

// Affiliate makes these the radio's whole set of groups. The server accepts it even if it leaves some of them out.
func (r *Radio) Affiliate(ctx context.Context, groups ...string) error {
	return wait(ctx, func(done func(error)) { r.affiliate(ctx, groups, done) })
}

func (r *Radio) affiliate(ctx context.Context, groups []string, done func(error)) {
	client := body.Client{ID: r.ClientID()}
	for _, group := range groups {
		client.Affiliations = append(client.Affiliations, body.Affiliation{Group: group})
	}
	r.request(ctx, "PUBLISH", "Event: presence\r\nExpires: 4294967295\r\n", done,
		body.Info{RequestURI: r.ID, ClientID: client.ID}.Part(), body.Presence{Entity: r.ID, Clients: []body.Client{client}}.Part())
}

// Alert raises an emergency alert with a location, and waits for the 200.
func (r *Radio) Alert(ctx context.Context, group string) error {
	where := Scene
	where.Emergency = true
	return r.Request(ctx, "MESSAGE", "", body.Info{RequestURI: group, ClientID: r.ClientID(), Alert: body.True}.Part(), where.Part())
}

// CancelAlert cancels the user's own alert, and waits for the 200.
func (r *Radio) CancelAlert(ctx context.Context, group string) error {
	return r.Request(ctx, "MESSAGE", "", body.Info{RequestURI: group, ClientID: r.ClientID(), Alert: body.False}.Part())
}
