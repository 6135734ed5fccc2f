// Package edge is the participating function of TS 24.379: it serves the devices that registered through this pod,
// with their affiliations, their legs in calls, and what they are told of emergencies.
//
// All its state lives on one loop. Exported methods may be called from any goroutine and only queue. Whatever happens
// to a radio ends in reconcile, which compares what the radio has and knows with what it should, and acts on the gap.
package edge

import (
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/bearer"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/clock"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/overload"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/pause"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/regroups"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/xcap"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/recorder"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// tickEvery is how often deadlines of emergencies and of waiting calls, and orphaned devices, are looked for.
const tickEvery = 100 * time.Millisecond

// Config joins an edge to the rest of its pod. None of its functions blocks, or keeps its arguments.
type Config struct {
	Self    pod.ID
	Loop    *loop.Loop
	Clock   *clock.Clock
	Paused  *pause.Watch
	Stack   *signalling.Stack
	Relay   *media.Relay
	Bearers *bearer.Client
	// Regroups is called only off the loop, for it waits for the other pods.
	Regroups *regroups.Keeper
	// Documents is given every change to the directory.
	Documents *xcap.Library
	// Calls makes the pod's call control, which reports to the edge.
	Calls func(call.Events) *call.Calls

	Send      func(pod.ID, Message)
	Broadcast func(Message)
	// Logins guards digest logins. Its messages come through Receive.
	Logins *login.Guard
	// Provider is given the OpenID Connect provider that the directory names.
	Provider *idms.Watcher
	// Save writes a device behind to the store; nil deletes it.
	Save func(device.ID, *device.Device)
	// ShowAlive writes to the store, for the sake of peers that this pod cannot reach.
	ShowAlive func()
	// Commit spreads a change to the ledger, and calls done when it is safe to acknowledge.
	Commit   func(d emergency.Delta, done func())
	Recorder *recorder.Recorder

	Metrics prometheus.Registerer
}

// Edge serves radios.
type Edge struct {
	config Config
	loop   *loop.Loop
	clock  *clock.Clock
	stack  *signalling.Stack
	calls  *call.Calls
	log    *slog.Logger

	directory *directory.Directory
	ledger    *emergency.Ledger
	issuer    emergency.Issuer
	lookups   lookups
	tokens    tokens
	barred    lobby // the bindings of suspended radios
	// unverified has at most one limiter for each user.
	unverified    map[directory.Key]*rate.Limiter
	allUnverified *rate.Limiter
	rates         overload.Rates[sender]

	devices    registry // of all pods
	radios     map[device.ID]*radio
	affiliated map[directory.Key]radios
	legs       map[string]*leg
	sessions   map[device.Call]*session
	ringing    map[device.Call]*session // the private ones that are yet to be answered
	broadcasts map[device.Call]*session
	watchers   map[directory.Key]radios // of a user's affiliations, other than the user's own radios
	orders     map[directory.Key][]*order
	line       map[*leg]*place    // callers who wait for capacity
	lines      map[pod.ID][]place // those of the other pods
	partners   partners
	// expected are the groups whose emergency call is about to invite its members.
	expected map[directory.Key]*loop.Timer

	peers, leased map[pod.ID]bool
	lost          map[pod.ID]bool  // peers that failed, and whose radios are yet to be adopted; they may have had no lease
	phases        map[pod.ID]phase // of the peers that have said
	witnessed     time.Time        // when the store last showed this pod's own write
	asked         map[pod.ID]bool  // for a share
	handedOver    time.Time        // when it last did
	sharing       *loop.Timer
	unheard       map[pod.ID]time.Time // pods that are lost but not yet absent, and since when
	started       time.Time
	draining      bool
	departed      *fading[device.Claim]
	leftShowing   *fading[emergency.Receipts]
	orphans       bool // some device's edge may be gone
	adopting      bool
	introducing   map[pod.ID]*loop.Timer
	unsaved       radios
	telling       telling
	affiliating   affiliating

	storeNews, reconfiguring loop.Backlog

	multicast multicasting

	figures               figures
	deviceCount, legCount prometheus.Gauge
	raised                *prometheus.CounterVec
}

type radios map[*radio]struct{}

// New returns an edge that takes the stack's requests.
func New(c Config) *Edge {
	metrics := promauto.With(c.Metrics)
	e := &Edge{
		config: c, loop: c.Loop, clock: c.Clock, stack: c.Stack, log: slog.With("part", "edge"),
		directory: directory.New(), ledger: emergency.NewLedger(), issuer: emergency.Issuer{Pod: c.Self},
		unverified: map[directory.Key]*rate.Limiter{}, allUnverified: rate.NewLimiter(rate.Every(allUnverifiedEvery), allUnverifiedBurst),
		radios: map[device.ID]*radio{}, affiliated: map[directory.Key]radios{},
		legs: map[string]*leg{}, sessions: map[device.Call]*session{}, line: map[*leg]*place{}, lines: map[pod.ID][]place{},
		ringing: map[device.Call]*session{}, broadcasts: map[device.Call]*session{}, watchers: map[directory.Key]radios{}, orders: map[directory.Key][]*order{},
		expected: map[directory.Key]*loop.Timer{},
		peers:    map[pod.ID]bool{}, leased: map[pod.ID]bool{}, lost: map[pod.ID]bool{}, phases: map[pod.ID]phase{}, asked: map[pod.ID]bool{}, unheard: map[pod.ID]time.Time{},
		introducing: map[pod.ID]*loop.Timer{},
		partners:    newPartners(),
		rates:       overload.NewRates[sender](),
		departed:    newFading[device.Claim](maxRegistration),
		leftShowing: newFading[emergency.Receipts](keepReceiptsFor),
		unsaved:     radios{},
		multicast:   newMulticasting(metrics),
		tokens:      newTokens(metrics),
		figures:     newFigures(c.Metrics),
		deviceCount: metrics.NewGauge(prometheus.GaugeOpts{Name: "mcptt_devices", Help: "Registered devices whose edge is this pod."}),
		legCount:    metrics.NewGauge(prometheus.GaugeOpts{Name: "mcptt_legs", Help: "Legs of calls on this pod, those being set up included."}),
		raised: metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "mcptt_emergency_records_total", Help: "Emergency records that this pod raised.",
		}, []string{"kind"}),
	}
	e.devices = newRegistry(e.rosterChanged, e.stack.Registered)
	e.calls = c.Calls(callEvents{e})
	e.stack.Handle(e.onRequest)
	return e
}

// Start begins the work that no request asks for. The pod has a directory by then, and the peers tried.
func (e *Edge) Start() {
	e.loop.Post(func() {
		e.started = time.Now()
		if len(e.peers) == 0 { // those that it cannot reach do not show themselves alive until they see it in the store
			for id := range e.unheard {
				e.unheard[id] = e.started
			}
		}
		e.tellPhaseToAll()
		e.tick()
	})
}

func (e *Edge) tick() {
	now, spareBefore := e.clock.Now(), time.Time{}
	if e.clock.Doubtful() { // a deadline that is long past shows an outage, or else a wrong clock
		spareBefore = now.Add(-time.Minute)
	}
	for _, change := range e.ledger.Tick(now, spareBefore) {
		e.commit(change, nil, func() {})
	}
	if over := e.ledger.EndDrills(e.directory, now); !over.Empty() {
		e.commit(over, nil, func() {})
	}
	e.admit()
	e.watchAbsent()
	e.tickMulticast()
	e.rates.Expire(time.Now())
	e.stack.Expire(time.Now())
	e.loop.After(wait.UntilBeat(tickEvery), e.tick)
}

// Configure applies changes to the directory, by entry name, and then calls applied. With full they are all of it.
func (e *Edge) Configure(entries map[string]*directory.Entry, full bool, applied func()) {
	e.loop.PostNews(func() {
		var affected []directory.Key
		if full {
			for name := range e.directory.Entries() {
				if entries[name] == nil {
					affected = append(affected, e.directory.Set(name, nil)...)
				}
			}
		}
		for name, entry := range entries {
			affected = append(affected, e.directory.Set(name, entry)...)
		}
		e.ledger.Configure(entries)
		concerned, idle := radios{}, []*radio{}
		e.addRadiosOf(concerned, affected...)
		e.configurePartners(entries, concerned)
		e.configureBroadcasts(concerned)
		e.configureKinds(entries, concerned)
		e.configureEncryption(entries, concerned)
		for _, alert := range e.ledger.Alerts() {
			e.addRadiosOf(concerned, emergency.Watchers(alert, e.directory)...)
		}
		if _, changed := entries[directory.SystemEntry]; changed {
			e.config.Bearers.SetPolicyFunction(e.directory.System().Bearers.PolicyFunction)
			e.stack.SetRates(e.directory.System())
			e.config.Provider.Configure(e.directory.System().OIDC)
			e.settleMulticast()
			for _, r := range e.radios { // a right that has gone ends at once in a call; the rest need not hold up an alert
				if len(r.legs)+len(r.gateways) > 0 || r.isVisitor() {
					concerned[r] = struct{}{}
				} else {
					idle = append(idle, r)
				}
			}
		}
		for r := range concerned {
			e.reconfigure(r)
		}
		e.config.Documents.Configure(entries, full)
		loop.Each(e.loop, &e.reconfiguring, idle, e.reconfigure, applied)
	})
}

func (e *Edge) reconfigure(r *radio) {
	e.reconcile(r)
	e.provision(r)
	e.notifyWatchers(r.User, "")
}

// reconcile brings a radio in line with the directory, the calls and the ledger.
func (e *Edge) reconcile(r *radio) {
	if !e.admitted(r) {
		return
	}
	e.catchUpOrders(r)
	e.reconcileAffiliations(r)
	e.reconcileRegroups(r)
	for _, l := range r.legList() {
		e.reconcileLeg(l)
	}
	e.reconcilePartners(r)
	e.summon(r)
	e.enterBroadcasts(r)
	e.observe(r)
	e.watchOthers(r)
	e.tell(r)
	e.reconcileDocuments(r)
}

// admitted reports whether a radio is still served. It deregisters one whose right to be has gone.
func (e *Edge) admitted(r *radio) bool {
	user := e.directory.User(r.User)
	switch asserted := r.Binding.Login == (directory.Login{}); {
	case r.gone:
	case user == nil || user.Disabled || !e.keepsIdentity(r, user):
		e.deregister(r, "the user was disabled, removed or renamed")
	case isSuspended(user, r.Device):
		e.bar(&device.Device{User: r.User, ClientID: r.ClientID, TupleID: r.TupleID, Binding: r.Binding})
		e.deregister(r, "the radio was suspended")
	case r.isVisitor(): // it has no login
	case e.stack.TLSOnly() && !r.Binding.Flow.Secure():
		e.deregister(r, "it is registered in plain, which is refused")
	case asserted && !e.fromProxy(r.Binding.Flow):
		e.deregister(r, "its proxy is no longer trusted")
	case e.lacksToken(r, user):
		e.deregister(r, "it has no access token from the provider that now counts")
	case !asserted && r.Binding.Login != directory.TokenLogin && !e.keepsPassword(r, user):
		e.deregister(r, "the user's password has changed")
	}
	return !r.gone
}

func (e *Edge) psi() string { return e.directory.System().PSI() }
