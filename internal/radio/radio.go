// Package radio is an MCPTT client (TS 24.379, TS 24.380) for people, demonstrations, tests and benchmarks.
//
// What a user does is a method that returns once the server has answered. What happens to the user is an [Event]:
//
//	medic, err := radio.SwitchOn(ctx, radio.Config{Server: addr, ID: "sip:medic-1@example.org", Password: secret})
//	err = medic.Affiliate(ctx, north)
//	call, err := medic.Call(ctx, north, radio.CallOptions{})
//	clip := radio.Clip("medic-1", time.Second)
//	err = call.Say(ctx, clip)
//
//	heard, err := dispatcher.AwaitCall(ctx, north)
//	err = heard.Hear(ctx, clip)
//	_, err = medic.Alert(ctx, north, &body.Location{Latitude: 48.858, Longitude: 2.2945})
//	notice, err := dispatcher.Await(ctx, radio.Is(radio.Notice))
//
// Every method may be called from any goroutine.
package radio

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/google/uuid"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

// Limits.
const (
	MaxCalls  = 64    // at once, ringing ones included; further invitations get 486
	MaxAlerts = 4096  // known to stand; older ones are forgotten
	MaxEvents = 4096  // kept in the log; older ones are forgotten
	MaxHeard  = 30000 // packets of speech kept per call, which is ten minutes; older ones are forgotten
)

// Config says who a radio is and how it behaves. Only Server and ID are required.
type Config struct {
	Server   string // host:port
	ID       string // the MCPTT ID, sip:user@domain; its user part is the digest user name
	Password string
	// Token gives an OpenID Connect access token to log in with. It is asked before each REGISTER and each Fetch.
	Token    func() (string, error)
	ClientID string      // default: a new urn:uuid
	TCP      bool        // for SIP; default: UDP
	TLS      *tls.Config // for SIP, whatever TCP says; its ServerName defaults to the host of Server
	LocalIP  netip.Addr  // default: the address that has a route to Server

	SRTP   SRTPMode
	Suites []sdes.Suite // one or two; default: AEAD_AES_128_GCM, then AES_CM_128_HMAC_SHA1_80

	XCAP XCAPConfig

	Expires   time.Duration // of the registration, which is refreshed at half of what is granted; default: 10 minutes
	KeepAlive time.Duration // between keep-alives to Server; default: 20 s
	Algorithm string        // answer only challenges for "MD5" or "SHA-256"; default: the server's first choice

	Answer       AnswerMode
	Notices      NoticeMode // until SetNotices
	ReadDSCP     bool       // fill in Packet.DSCP; Linux only
	IgnoreRevoke bool       // misbehave: do not answer Floor Revoke with Floor Release

	// Multicast is a loopback address at which to receive what a bearer's gateway would get; port 0 is any. The radio
	// starts in the coverage of ServiceAreas, or with none of every bearer.
	Multicast    netip.AddrPort
	ServiceAreas []uint16

	// OnSpeech, if set, gets each packet of speech as it arrives, and the calls keep none. It must not block.
	OnSpeech func(*Call, Packet)
}

// AnswerMode is what a radio does with an invitation, unless the Commencement of a private call says otherwise.
type AnswerMode uint8

// The answer modes.
const (
	AutoAnswer AnswerMode = iota
	Decline               // 480 with warning 110
	Ring                  // 180, until Call.Answer, Call.HangUp or the server's CANCEL
)

// ErrClosed is the error of whatever was in progress when the radio was closed.
var ErrClosed = errors.New("the radio is closed")

// Radio is one user's client.
type Radio struct {
	cfg   Config
	aor   sip.Uri
	realm atomic.Pointer[string]
	agent *agent
	log   eventLog
	life  context.Context
	stop  context.CancelCauseFunc

	accepted atomic.Pointer[body.Token] // the access token of its registration

	mu           sync.Mutex // also guards the SIP state of dialogs and calls
	server       netip.AddrPort
	registration *dialog
	stopRefresh  context.CancelFunc // nil unless registered
	subscription *dialog
	watches      map[string]*watch // the other subscriptions, by Call-ID
	xcapRoot     string            // the last that the server named
	affiliations []string
	calls        map[string]*Call // by Call-ID
	notices      NoticeMode
	settings     Settings
	standing     standing
	reporter     reporter
	receiver     receiver
}

const domainPattern = `[\w.-]{1,253}`

var (
	domainForm   = regexp.MustCompile(`^` + domainPattern + `$`)
	idForm       = regexp.MustCompile(`^sip:([\w.!~*'()&=+$,/%-]{1,256})@(` + domainPattern + `)$`)
	clientIDForm = regexp.MustCompile(`^[\w.:@+-]{1,256}$`)
)

// New makes a radio that has sent nothing yet. It can raise an alert without registering, where the server allows that.
func New(cfg Config) (*Radio, error) {
	id := idForm.FindStringSubmatch(cfg.ID)
	if id == nil {
		return nil, fmt.Errorf("the MCPTT ID %q is not of the form sip:user@domain", cfg.ID)
	}
	cfg.ClientID = cmp.Or(cfg.ClientID, uuid.New().URN())
	if !clientIDForm.MatchString(cfg.ClientID) {
		return nil, fmt.Errorf("the client ID %q is not a URN such as urn:uuid:<UUID>", cfg.ClientID)
	}
	cfg.Expires = cmp.Or(cfg.Expires, 10*time.Minute)
	if cfg.KeepAlive = cmp.Or(cfg.KeepAlive, keepAliveInterval); cfg.KeepAlive < minKeepAlive {
		return nil, fmt.Errorf("the keep-alive interval is %s: want %s or more", cfg.KeepAlive, minKeepAlive)
	}
	if err := cfg.checkSRTP(); err != nil {
		return nil, err
	}
	server, err := resolve(cfg.Server)
	if err != nil {
		return nil, err
	}
	if !cfg.LocalIP.IsValid() {
		if cfg.LocalIP, err = sourceFor(server); err != nil {
			return nil, err
		}
	}
	r := &Radio{cfg: cfg, aor: sip.Uri{Scheme: "sip", User: id[1], Host: id[2]}, server: server, calls: map[string]*Call{}}
	r.notices, r.standing.user = cfg.Notices, cfg.ID
	r.realm.Store(new(string))
	r.life, r.stop = context.WithCancelCause(context.Background())
	if err := r.openReceiver(); err != nil {
		return nil, err
	}
	r.agent = newAgent(cfg, r.serve)
	r.registration = r.newDialog(r.aor)
	r.registration.target.User = ""
	return r, nil
}

// SwitchOn makes a radio and registers it.
func SwitchOn(ctx context.Context, cfg Config) (*Radio, error) {
	r, err := New(cfg)
	if err != nil {
		return nil, err
	}
	if err := r.Register(ctx); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// SwitchOff hangs up, unregisters and closes the radio. It closes it even if the server does not answer.
func (r *Radio) SwitchOff(ctx context.Context) error {
	defer r.Close()
	var errs []error
	for _, c := range r.Calls() {
		errs = append(errs, c.HangUp(ctx))
	}
	return errors.Join(append(errs, r.Unregister(ctx))...)
}

// Close stops the radio without a word to the server, as a flat battery would. Its events can still be read.
func (r *Radio) Close() {
	r.mu.Lock()
	r.stop(ErrClosed)
	r.scheduleReport()
	for _, c := range r.calls {
		c.end("the radio was closed")
	}
	r.mu.Unlock()
	r.agent.close()
	r.log.close()
}

// ID is the user's MCPTT ID.
func (r *Radio) ID() string { return r.cfg.ID }

// ClientID names this radio among the user's devices.
func (r *Radio) ClientID() string { return r.cfg.ClientID }

// Realm is that of the server's last challenge, which the radio takes for the service's domain. Before one it is empty.
func (r *Radio) Realm() string { return *r.realm.Load() }

// Calls gives the calls that are going on or ringing, oldest first.
func (r *Radio) Calls() []*Call {
	r.mu.Lock()
	defer r.mu.Unlock()
	calls := slices.SortedFunc(maps.Values(r.calls), func(a, b *Call) int { return a.since.Compare(b.since) })
	return slices.DeleteFunc(calls, func(c *Call) bool { return c.state == calling })
}

// GiveUp cancels the radio's calls to a group or a user that have yet to be answered, and reports whether there were any.
func (r *Radio) GiveUp(target string) (found bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range r.calls {
		if c.state == calling && strings.EqualFold(c.Target(), target) {
			c.giveUp(ErrCallEnded)
			found = true
		}
	}
	return found
}

func resolve(server string) (netip.AddrPort, error) {
	addr, err := net.ResolveUDPAddr("udp", server)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("the server's address: %w", err)
	}
	if addr.IP == nil || addr.Port == 0 {
		return netip.AddrPort{}, fmt.Errorf("the server's address %q is not of the form host:port", server)
	}
	return netip.AddrPortFrom(addr.AddrPort().Addr().Unmap(), uint16(addr.Port)), nil
}

// sourceFor asks the routing table: connecting a UDP socket sends nothing.
func sourceFor(server netip.AddrPort) (netip.Addr, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(server))
	if err != nil {
		return netip.Addr{}, fmt.Errorf("finding a route to the server: %w", err)
	}
	defer conn.Close()
	return localAddr(conn).Addr(), nil
}

func localAddr(conn *net.UDPConn) netip.AddrPort {
	addr := conn.LocalAddr().(*net.UDPAddr).AddrPort()
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

// pause waits for d, or gives the reason why ctx ended first.
func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// within gives a context that also ends when life does, with life's cause.
func within(ctx, life context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	if life.Err() != nil {
		cancel(context.Cause(life))
	}
	stop := context.AfterFunc(life, func() { cancel(context.Cause(life)) })
	return ctx, func() { stop(); cancel(nil) }
}
