package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// Register registers the radio with digest, or refreshes that, and from then on keeps it fresh. It tries until it is
// refused for good or ctx ends.
func (r *Radio) Register(ctx context.Context) error {
	return wait(ctx, func(done func(error)) { r.register(ctx, r.fleet.config.Expires, done) })
}

// LogOff ends the registration, and with it the radio's affiliations and calls.
func (r *Radio) LogOff(ctx context.Context) error {
	return wait(ctx, func(done func(error)) { r.register(ctx, 0, done) })
}

// Registered reports whether its last REGISTER that succeeded was no log-off.
func (r *Radio) Registered() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.refresh != nil
}

func (r *Radio) register(ctx context.Context, expires time.Duration, done func(error)) {
	tags := featureTags
	if r.Plain {
		tags = ""
	}
	r.mu.Lock()
	if r.registration == "" {
		r.serial++
		r.registration = r.newCallID()
	}
	x := &exchange{
		radio: r, ctx: ctx, method: "REGISTER", uri: "sip:" + r.domain, to: "<" + r.ID + ">", callID: r.registration, persistent: true,
		headers: fmt.Sprintf("Contact: <%s>;+sip.instance=\"<%s>\"%s\r\nExpires: %d\r\n", r.Contact(), r.client.URN(), tags, expires/time.Second),
	}
	r.mu.Unlock()
	start := time.Now()
	x.done = func(m *message, err error) {
		if err == nil {
			if granted, _ := number(m.header("expires")); expires > 0 {
				expires = cmp.Or(time.Duration(granted)*time.Second, expires)
				r.fleet.Registration.Add(m.arrived.Sub(start))
			}
			r.setRegistered(expires)
		}
		done(err)
	}
	x.start()
}

// setRegistered notes for how long the radio is registered, if at all.
func (r *Radio) setRegistered(granted time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.refresh != nil {
		r.refresh.Stop()
	}
	if r.refresh = nil; granted > 0 {
		// A refusal is counted, and shows in whatever the radio tries next.
		r.refresh = time.AfterFunc(granted/2, func() { r.register(r.fleet.life, r.fleet.config.Expires, func(error) {}) })
		return
	}
	for _, c := range slices.Clone(r.calls) {
		c.end()
	}
}

// Radios is a fleet's radios, or some of them. Its methods have at most a window of them at work at a time, or with a
// window of 0 all at once. They begin no more once one has failed.
type Radios []*Radio

// Register registers them all.
func (all Radios) Register(ctx context.Context, window int) error {
	return all.each(ctx, window, "registered", func(r *Radio, done func(error)) { r.register(ctx, r.fleet.config.Expires, done) })
}

// Affiliate gives each its whole set of groups.
func (all Radios) Affiliate(ctx context.Context, window int, groups func(*Radio) []string) error {
	return all.each(ctx, window, "affiliated", func(r *Radio, done func(error)) { r.affiliate(ctx, groups(r), done) })
}

// LogOff logs off those that are registered.
func (all Radios) LogOff(ctx context.Context, window int) error {
	on := slices.DeleteFunc(slices.Clone(all), func(r *Radio) bool { return !r.Registered() })
	return on.each(ctx, window, "logged off", func(r *Radio, done func(error)) { r.register(ctx, 0, done) })
}

func (all Radios) each(ctx context.Context, window int, what string, start func(r *Radio, done func(error))) error {
	var (
		mu        sync.Mutex
		succeeded int
		failure   error
	)
	failed := func() bool {
		mu.Lock()
		defer mu.Unlock()
		return failure != nil
	}
	places := make(chan struct{}, cmp.Or(window, len(all)))
	take := func() bool {
		select {
		case places <- struct{}{}:
			return true
		case <-ctx.Done():
			return false
		}
	}
	for _, r := range all {
		if !take() {
			break
		}
		if failed() {
			<-places
			break
		}
		start(r, func(err error) {
			mu.Lock()
			if err == nil {
				succeeded++
			} else if failure == nil && !errors.Is(err, ctx.Err()) {
				failure = fmt.Errorf("%s: %w", r.ID, err)
			}
			mu.Unlock()
			<-places
		})
	}
	for taken := 0; taken < cap(places) && take(); {
		taken++
	}
	mu.Lock()
	defer mu.Unlock()
	if succeeded == len(all) {
		return nil
	}
	return fmt.Errorf("only %d of %d radios are %s: %w", succeeded, len(all), what, cmp.Or(failure, context.Cause(ctx)))
}
