package doctor

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
)

const (
	burst = 200 * time.Millisecond
	// farewell bounds unregistering. Deleting the users ends whatever is left.
	farewell = 2 * time.Second
	// openPatience is for a registration over a connection that is known to open.
	openPatience = 15 * time.Second
)

// target is an address to register at.
type target struct {
	name, address string
	shared        bool
}

// prober tries targets with radios of its own.
type prober struct {
	props   *props
	spec    v1alpha1.MCPTTSystemSpec
	tcp     bool
	tls     *tls.Config
	timeout time.Duration

	mu     sync.Mutex
	radios []*radio.Radio
}

// probe is a registered radio, with its latest call.
type probe struct {
	*radio.Radio
	at   target
	call *radio.Call
}

func (p *prober) transport() string {
	if p.tls != nil {
		return "TLS"
	} else if p.tcp {
		return "TCP"
	}
	return "UDP"
}

// run tries each target by itself, and then all the pods that work in one call.
func (p *prober) run(ctx context.Context, targets []target, step func(done int)) []Check {
	defer p.switchOff(ctx)
	checks, working := make([][]Check, len(targets)), make([]*probe, len(targets))
	var probes errgroup.Group
	probes.SetLimit(atOnce)
	done := 0
	for i, t := range targets {
		probes.Go(func() error {
			checks[i], working[i] = p.try(ctx, i, t)
			p.mu.Lock()
			defer p.mu.Unlock()
			done++
			step(done)
			return nil
		})
	}
	_ = probes.Wait() // each has its checks
	all := slices.Concat(checks...)
	if working = slices.DeleteFunc(working, func(r *probe) bool { return r == nil || r.at.shared }); len(working) > 1 {
		all = append(all, p.across(ctx, working)...)
	}
	return all
}

// try gives a radio that is known to work at the target, if there is one.
func (p *prober) try(ctx context.Context, i int, t target) ([]Check, *probe) {
	sip, media := Check{Subject: t.name, Aspect: "SIP"}, Check{Subject: t.name, Aspect: "media"}
	var pair []*probe
	var took time.Duration
	for n := range 2 {
		began := time.Now()
		r, err := p.switchOn(ctx, p.props.user(i, n), t, p.tcp, p.timeout)
		if err != nil {
			return []Check{p.whyNoRegistration(ctx, sip, i, t, err)}, nil
		}
		pair, took = append(pair, r), time.Since(began)
	}
	for _, r := range pair {
		if err := p.join(ctx, r, p.props.group(i)); err != nil {
			return []Check{whyNoCall(sip, p.transport(), err)}, nil
		}
	}
	sip = sip.passed("registered over %s at %s in %d ms, affiliated and called", p.transport(), t.address, took.Milliseconds())
	status := pair[0].call.Status()
	media = media.passed("floor and speech both ways, at %s and %s", status.Remote.Floor.Addr, status.Remote.Audio.Addr)
	if status.Encrypted {
		media.Detail += ", with SRTP"
	}
	if trouble := p.converse(ctx, pair); trouble != nil {
		media = trouble.explain(media)
	}
	if p.hangUp(ctx, pair); media.Verdict == Fault {
		return []Check{sip, media}, nil
	}
	return []Check{sip, media}, pair[0]
}

// switchOn makes a radio that can neither be called nor acknowledge anybody's alert.
func (p *prober) switchOn(ctx context.Context, user string, t target, tcp bool, patience time.Duration) (*probe, error) {
	config := radio.Config{
		Server: t.address, ID: p.props.ids[user], Password: p.props.password, TCP: tcp, TLS: p.tls,
		Answer: radio.Decline, Notices: radio.RefuseNotices,
	}
	if p.tls != nil {
		config.SRTP = radio.OptionalSRTP
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	r, err := radio.SwitchOn(ctx, config)
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.radios = append(p.radios, r)
	return &probe{Radio: r, at: t}, nil
}

func (p *prober) switchOff(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewell)
	defer cancel()
	var all sync.WaitGroup
	for _, r := range p.radios {
		all.Go(func() { _ = r.SwitchOff(ctx) })
	}
	all.Wait()
}

func (p *prober) join(ctx context.Context, r *probe, group string) (err error) {
	ctx, cancel := context.WithTimeout(ctx, p.timeout)
	defer cancel()
	if err = r.Affiliate(ctx, p.props.ids[group]); err == nil {
		r.call, err = r.Call(ctx, p.props.ids[group], radio.CallOptions{Chat: true})
	}
	if err != nil && len(r.Events(radio.Is(radio.Queued))) > 0 {
		return errQueued
	}
	return err
}

func (p *prober) hangUp(ctx context.Context, radios []*probe) {
	ctx, cancel := context.WithTimeout(ctx, farewell)
	defer cancel()
	for _, r := range radios {
		_ = r.call.HangUp(ctx) // The call ends with its group.
	}
}

// converse has each radio talk in turn. It stops at the first fault, and else gives the first loss, if any.
func (p *prober) converse(ctx context.Context, radios []*probe) (first *trouble) {
	for _, talker := range radios {
		t := p.say(ctx, talker, slices.DeleteFunc(slices.Clone(radios), func(r *probe) bool { return r == talker }))
		if t != nil && t.stage != lossy {
			return t
		}
		first = cmp.Or(first, t)
	}
	return first
}

func (p *prober) say(ctx context.Context, talker *probe, listeners []*probe) *trouble {
	step := func(do func(context.Context) error) error {
		ctx, cancel := context.WithTimeout(ctx, p.timeout)
		defer cancel()
		return do(ctx)
	}
	// failing gives the listeners for whom a step fails.
	failing := func(do func(context.Context, *probe) error) (failed []*probe) {
		errs := make([]error, len(listeners))
		var all sync.WaitGroup
		for i, r := range listeners {
			all.Go(func() { errs[i] = step(func(ctx context.Context) error { return do(ctx, r) }) })
		}
		all.Wait()
		for i, err := range errs {
			if err != nil {
				failed = append(failed, listeners[i])
			}
		}
		return failed
	}
	if err := step(talker.call.TakeFloor); err != nil {
		return &trouble{stage: noFloor, talker: talker, err: err}
	}
	if deaf := failing(func(ctx context.Context, r *probe) error {
		_, err := r.call.Await(ctx, radio.TakenBy(talker.ID()))
		return err
	}); len(deaf) > 0 {
		return &trouble{stage: notTold, talker: talker, listeners: deaf}
	}
	clip := radio.Clip(talker.ID(), burst)
	if _, err := talker.call.Talk(ctx, clip); err != nil {
		return &trouble{stage: noFloor, talker: talker, err: err}
	}
	_ = step(talker.call.ReleaseFloor) // If that is lost, the next talker finds out.
	short := failing(func(ctx context.Context, r *probe) error { return r.call.Hear(ctx, clip) })
	if deaf := slices.DeleteFunc(slices.Clone(short), func(r *probe) bool { return heardAny(r, clip) }); len(deaf) > 0 {
		return &trouble{stage: silent, talker: talker, listeners: deaf}
	} else if len(short) > 0 {
		return &trouble{stage: lossy, talker: talker, listeners: short}
	}
	return nil
}

func heardAny(r *probe, clip []amr.Frame) bool {
	return slices.ContainsFunc(r.call.Heard(), func(heard amr.Frame) bool {
		return slices.ContainsFunc(clip, func(said amr.Frame) bool { return radio.SameFrame(heard, said) })
	})
}

// across tries every pair of pods, in both directions. Each radio's own way is known to work, so a fault is the mesh's.
func (p *prober) across(ctx context.Context, radios []*probe) []Check {
	c := Check{Subject: "across pods"}
	for _, r := range radios {
		if err := p.join(ctx, r, p.props.commonGroup()); err != nil {
			c = whyNoCall(c, p.transport(), fmt.Errorf("through %s: %w", r.at.name, err))
			if c.Verdict == Fault {
				c.Remedy = openMesh
			}
			return []Check{c}
		}
	}
	if trouble := p.converse(ctx, radios); trouble != nil {
		return []Check{trouble.explainAcross(c)}
	}
	return []Check{c.passed("each of %d pods was heard through all the others", len(radios))}
}

// dial opens a connection and says nothing.
func (p *prober) dial(ctx context.Context, address string) error {
	conn, err := (&net.Dialer{Timeout: max(p.timeout, defaultTimeout)}).DialContext(ctx, "tcp", address)
	if err == nil {
		conn.Close()
	}
	return err
}

func namesOf(radios []*probe) string {
	var names []string
	for _, r := range radios {
		names = append(names, r.at.name)
	}
	return strings.Join(names, ", ")
}
