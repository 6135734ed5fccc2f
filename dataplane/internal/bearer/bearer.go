// Package bearer asks a 5G policy function for the priority of each leg's media, over N5 (Npcf_PolicyAuthorization,
// TS 29.514). Callers state what they want and go on; workers bring the policy function's app sessions into line.
package bearer

import (
	"net/http"
	"net/netip"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	// maxLegs is how many legs are tracked. Further ones go without an app session.
	maxLegs = 65536
	// maxPriority is the highest Resource-Priority value of the MCPTT namespaces (RFC 8101).
	maxPriority = 15
)

// Flow is the UDP traffic, both ways, between a port of ours and one of the radio's.
type Flow struct{ Local, Remote netip.AddrPort }

func (f Flow) valid() bool { return f.Local.IsValid() && f.Remote.IsValid() }

// Leg is what one radio's part in a call needs from the network.
type Leg struct {
	// Audio carries the voice. Floor is zero in a call without floor control.
	Audio, Floor Flow
	// UE is the address by which the core knows the radio.
	UE netip.Addr
	// ResourcePriority runs from 0 to 15, the highest.
	ResourcePriority        uint8
	MayPreempt, Preemptable bool
}

func (l Leg) valid() bool {
	return l.UE.IsValid() && l.Audio.valid() && (l.Floor == Flow{} || l.Floor.valid()) && l.ResourcePriority <= maxPriority
}

// Config is what a Client needs from its pod.
type Config struct {
	// NotifyURI is where the policy function reaches Handler.
	NotifyURI string
	Metrics   prometheus.Registerer
	// Created, if set, is told the URL of each new app session, which an adopter will need. It must not block.
	Created func(leg, resource string)
}

// Client keeps one app session for each leg. It is safe for concurrent use, and only Run waits for I/O.
type Client struct {
	config Config
	http   *http.Client
	report *report

	mu        sync.Mutex
	work      *sync.Cond
	root      apiRoot
	legs      map[string]*session
	resources map[string]*session // live and ended sessions, by their URL
	backlog   backlog
	ended     int // ended sessions that are not deleted yet
	deleting  int // deletions in flight
	stopping  bool
}

// New returns a Client that has no policy function yet.
func New(config Config) *Client {
	config.NotifyURI = strings.TrimSuffix(config.NotifyURI, "/")
	c := &Client{config: config, http: newHTTPClient(), legs: map[string]*session{}, resources: map[string]*session{}}
	c.work = sync.NewCond(&c.mu)
	c.report = newReport(config.Metrics, c.census)
	return c
}

// SetPolicyFunction names the policy function by its API root, or none by "". The live legs move to it.
// A root that is not an http or https URL is logged and changes nothing.
func (c *Client) SetPolicyFunction(apiRoot string) {
	root, err := parseRoot(apiRoot)
	if err != nil {
		c.report.log.Error("ignoring the policy function's address", "error", err)
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if root == c.root {
		return
	}
	c.root = root
	for _, s := range c.legs {
		c.schedule(c.replace(s))
	}
}

// Set states what a leg needs from now on, in place of any earlier wish.
func (c *Client) Set(leg string, want Leg) {
	if !want.valid() {
		c.report.drop("invalid_leg", leg)
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.session(leg)
	if s == nil || s.want == want {
		return
	}
	if s.want.valid() && s.want.UE != want.UE {
		s = c.replace(s) // no PATCH can change the UE's address
	}
	s.wish(want)
	c.schedule(s)
}

// Adopt takes over the app session that another pod created for a leg, so that the next Set changes it.
// It ignores one that is not at the present policy function.
func (c *Client) Adopt(leg, resource string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	resource, err := c.root.resource(resource)
	if err != nil || c.legs[leg] != nil || c.resources[resource] != nil {
		return
	}
	if s := c.session(leg); s != nil {
		s.resource = resource
		c.resources[resource] = s
	}
}

// Forget leaves a leg's app session to the pod that has adopted it.
func (c *Client) Forget(leg string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s := c.legs[leg]; s != nil {
		c.disown(s)
		s.forgotten = true
		c.end(s)
	}
}

// End deletes a leg's app session, even one whose creation is still under way.
func (c *Client) End(leg string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s := c.legs[leg]; s != nil {
		c.end(s)
	}
}

// session finds or starts a leg's session. It is nil when there are too many.
func (c *Client) session(leg string) *session {
	if c.legs[leg] == nil {
		if len(c.legs) >= maxLegs {
			c.report.drop("too_many_legs", leg)
			return nil
		}
		c.legs[leg] = &session{leg: leg, root: c.root}
	}
	return c.legs[leg]
}

// end parts a session from its leg. It lives on until its app session is deleted.
func (c *Client) end(s *session) {
	delete(c.legs, s.leg)
	s.ended, s.refused, s.failures = true, false, 0
	c.ended++
	c.schedule(s)
}

// replace ends a session and gives its leg a new one, which so never waits for the deletion.
func (c *Client) replace(old *session) *session {
	c.end(old)
	s := c.session(old.leg)
	s.want = old.want
	return s
}

// disown lets go of a session's app session without deleting it.
func (c *Client) disown(s *session) {
	delete(c.resources, s.resource)
	s.resource = ""
}
