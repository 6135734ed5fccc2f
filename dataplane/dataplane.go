// Package dataplane wires up one pod: the edge of its own radios, the owner of some calls, and their links to the
// other pods and to the store. It exists for the mcptt command, and is no API for other programs.
package dataplane

import (
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/bearer"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/clock"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/edge"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/mesh"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/pause"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/regroups"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/replica"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/xcap"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/recorder"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// systemCallTalkTime is how long a system call's caller may talk.
const systemCallTalkTime = 5 * time.Minute

// Config is a pod's settings.
type Config struct {
	Name string
	// SIP and Mesh are each listened at on both TCP and UDP. Media is bound to SIP's address.
	SIP, Mesh netip.AddrPort
	// Advertise is the address at which radios reach SIP and media. The default is SIP's.
	Advertise netip.Addr
	// Contact is the host:port that all pods share, such as a load balancer's. Without one, dialogs name the pod.
	Contact string
	SIPTLS  SIPTLS
	// DrainFor bounds the hand-over of the pod's radios when it is asked to stop.
	DrainFor time.Duration
	// FirstMediaPort and LastMediaPort are both 0 for any free ports.
	FirstMediaPort, LastMediaPort uint16
	// VoiceInKernel asks for voice to be copied by eBPF. If the kernel refuses, user space does it.
	VoiceInKernel bool
	// Peers are host:port pairs; a name may stand for many pods.
	Peers []string
	// NotifyURI is where a 5G policy function reaches Notifications.
	NotifyURI string
	// XCAP, if set, is where radios read their documents, over TLS if it has a certificate.
	XCAP            net.Listener
	XCAPCertificate *pki.Certificate
	// TLS admits the peers.
	TLS     *tls.Config
	Store   *store.Store
	Metrics prometheus.Registerer
	// Log takes the lines of the record.
	Log *recorder.Log
}

// Dataplane is one pod.
type Dataplane struct {
	self   pod.ID
	config Config
	ready  chan struct{}

	paused   *pause.Watch
	clock    *clock.Clock
	loop     *loop.Loop
	stack    *signalling.Stack
	relay    *media.Relay
	mesh     *mesh.Mesh[envelope]
	replica  *replica.Replica
	regroups *regroups.Keeper
	calls    *call.Calls
	edge     *edge.Edge
	bearers  *bearer.Client
	writer   *store.Writer
	recorder *recorder.Recorder

	documents *xcap.Library
	provider  *idms.Watcher
	logins    *login.Guard

	// groups and system are the directory's again, for call control, which does not run on the edge's loop.
	configMu sync.RWMutex
	system   *directory.System
	groups   map[directory.Key]*directory.Group
	// applyMu is held while the store's directory or a peer's is taken in, and guards the next two.
	applyMu    sync.Mutex
	incomplete map[string]*directory.Entry // a directory that is not to be served yet
	borrowing  borrowing
	configured chan struct{} // closed with the first directory
	borrowed   chan struct{} // closed if that is a peer's
	// liveMu orders what call control is told of peers.
	liveMu sync.Mutex
	// applied is the revision of the directory in force, and appliedOf its store. They and since belong to the loop.
	applied   int64
	appliedOf string
	since     time.Time // zero until the pod serves
}

// Listen opens a pod's sockets. It serves nothing until Run.
func Listen(c Config) (*Dataplane, error) {
	if !c.Advertise.IsValid() {
		c.Advertise = c.SIP.Addr()
	}
	if !c.Advertise.IsValid() || c.Advertise.IsUnspecified() {
		return nil, errors.New("SIP listens on every address, so radios must be told which to use: give an address to advertise")
	}
	if err := c.watchCertificates(); err != nil {
		return nil, err
	}
	shared, err := newClock(c.Name, c.Metrics)
	if err != nil {
		return nil, err
	}
	paused := pause.NewWatch()
	d := &Dataplane{
		self: pod.NewID(), config: c, clock: shared, ready: make(chan struct{}), configured: make(chan struct{}), borrowed: make(chan struct{}),
		paused: paused, loop: loop.New(paused), writer: c.Store.NewWriter(), groups: map[directory.Key]*directory.Group{}, system: directory.DefaultSystem(),
	}
	if err := d.listen(); err != nil {
		return nil, err
	}
	d.replica = replica.New(replica.Config{
		Store:     c.Store,
		Send:      func(to pod.ID, m replica.Message) { d.mesh.Send(to, envelope{Emergency: &m}) },
		Broadcast: func(m replica.Message) []pod.ID { return d.mesh.Broadcast(envelope{Emergency: &m}) },
		Changed:   d.ledgerChanged,
		AfterTurn: d.loop.Post,
	})
	d.regroups = d.newRegroups()
	d.bearers = bearer.New(bearer.Config{
		NotifyURI: c.NotifyURI, Metrics: c.Metrics, Created: func(leg, resource string) { d.edge.BearerCreated(leg, resource) },
	})
	d.logins = d.newLogins()
	d.documents, d.provider = d.newLibrary(), d.newProvider()
	d.recorder = recorder.New(c.Store, c.Log, c.Metrics)
	d.edge = edge.New(edge.Config{
		Documents: d.documents,
		Provider:  d.provider,
		Self:      d.self, Loop: d.loop, Clock: d.clock, Paused: d.paused, Stack: d.stack, Relay: d.relay, Bearers: d.bearers, Calls: d.newCalls, Metrics: c.Metrics,
		Send:      func(to pod.ID, m edge.Message) { d.mesh.Send(to, envelope{Edge: &m}) },
		Broadcast: func(m edge.Message) { d.mesh.Broadcast(envelope{Edge: &m}) },
		Logins:    d.logins,
		Save:      func(id device.ID, dev *device.Device) { d.writer.Write(c.Store.Devices.Put(string(id), dev)) },
		Commit:    d.replica.Commit, ShowAlive: d.announce, Regroups: d.regroups, Recorder: d.recorder,
	})
	return d, nil
}

func (d *Dataplane) listen() (err error) {
	c := d.config
	if d.mesh, err = mesh.Listen[envelope](mesh.Config{
		Self: d.self, Name: c.Name, Listen: c.Mesh, Peers: c.Peers, TLS: c.TLS, Metrics: c.Metrics,
	}, envelopes); err != nil {
		return err
	}
	if d.relay, err = media.NewRelay(media.Config{
		Bind: c.SIP.Addr(), FirstPort: c.FirstMediaPort, LastPort: c.LastMediaPort,
		Advertise: c.Advertise, OtherPorts: []uint16{c.SIP.Port(), d.mesh.Addr().Port()},
		SendVoice: d.mesh.SendVoice, Paused: d.paused, Metrics: c.Metrics,
		Kernel: c.VoiceInKernel, VoicePathChanged: func() { d.loop.Post(d.announce) },
	}); err == nil {
		d.stack, err = signalling.Listen(signalling.Config{
			Self: d.self, Listen: c.SIP, Advertise: c.Advertise, Contact: c.Contact, Loop: d.loop, PeerUp: d.mesh.Up, Metrics: c.Metrics,
			Relay: func(to pod.ID, m signalling.Relayed) { d.mesh.Send(to, envelope{SIP: &m}) },
			TLS:   c.SIPTLS.forStack(),
		})
	}
	if err != nil {
		d.mesh.Close()
	}
	return err
}

func (d *Dataplane) newCalls(events call.Events) *call.Calls {
	d.calls = call.New(call.Config{
		Self: d.self, Relay: d.relay, Events: events, Now: d.clock.Now, Paused: d.paused, Metrics: d.config.Metrics, Log: slog.With("part", "call"),
		Send:     func(to pod.ID, m call.Message) { d.mesh.Queue(to, envelope{Call: &m}) },
		Flush:    d.mesh.Flush,
		Settings: d.callSettings,
		Summarize: func(name string, s *call.Summary) {
			var summary *store.Call
			if s != nil {
				summary = &store.Call{Since: s.Session.Since, Participants: s.Participants}
				if b := s.Session.Broadcast; b != nil {
					summary.By, summary.Groups = s.Session.Initiator, b.Groups
				}
			}
			d.writer.Hold(d.config.Store.Calls.Put(name, summary))
		},
		Noted:    func(n call.Note) { d.edge.Noted(n) },
		Answered: func(name string) { d.edge.Answered(name) },
		Resigned: func(name string) { d.writer.Release(d.config.Store.Calls.Put(name, nil)) },
	})
	return d.calls
}

// ledgerChanged runs before the peer's next message is read, so a grant that follows an emergency is marked as one.
func (d *Dataplane) ledgerChanged(delta emergency.Delta, change emergency.Change) {
	for _, r := range append(change.Raised, change.Ended...) {
		if r.Kind.Level() > emergency.LevelNormal {
			d.calls.Reconfigure(string(r.Group))
			if regroup := d.replica.Serving(r.Group); regroup != r.Group {
				d.calls.Reconfigure(string(regroup))
			}
		}
	}
	d.edge.Merge(delta)
}

func (d *Dataplane) callSettings(name string) call.Settings {
	c := device.Call(name)
	d.configMu.RLock()
	group, private := d.groups[c.Group()], d.system.PrivateCalls
	d.configMu.RUnlock()
	// With no group, as when a call is ahead of this pod's directory for a moment, the standard's defaults hold.
	settings := call.Settings{Level: call.Level(d.replica.Level(c.Groups()...))}
	switch {
	case c.Private():
		settings.Queueing, settings.HangTime, settings.MaxDuration = true, private.HangTime, private.MaxDuration
	case c.System():
		settings.MaxTalkTime = systemCallTalkTime
	case group != nil:
		settings.Queueing, settings.HangTime, settings.MaxTalkTime, settings.MaxDuration = group.Queueing, group.HangTime, group.MaxTalkTime, group.MaxDuration
		if !c.Broadcast() {
			settings.Chat, settings.MaxParticipants = group.Kind == directory.Chat, group.MaxParticipants
		}
	}
	return settings
}

// Notifications serves the policy function's requests, which come under Config.NotifyURI.
func (d *Dataplane) Notifications() http.Handler { return d.bearers.Handler() }

// SIP is the address at which radios reach the pod.
func (d *Dataplane) SIP() netip.AddrPort { return d.stack.Addr() }

// Mesh is the address at which peers do.
func (d *Dataplane) Mesh() netip.AddrPort { return d.mesh.Addr() }

// Ready is closed when the pod serves radios. It stays so through any outage: going unready would move their flows away.
func (d *Dataplane) Ready() <-chan struct{} { return d.ready }
