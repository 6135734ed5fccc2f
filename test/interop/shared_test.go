package interop

import (
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func (f *fleet) share(hidesSources bool) *balancer {
	b := f.newBalancer(f.network+".100", hidesSources)
	f.flags = []string{"--contact", b.addr}
	return b
}

func behindASharedAddress(f *fleet) {
	b := f.share(false)
	b.add(f.grow())
	const keepAlive = 200 * time.Millisecond
	ways := map[string]radio.Config{"udp": {Server: b.addr, KeepAlive: keepAlive}, "tcp": {Server: b.addr, TCP: true}}
	for turn, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		next := f.grow()
		c := f.newCrew(ways)
		b.add(next)
		since := time.Now()
		c.outlives(signal, turn, func(d *dataplane) {
			b.remove(d)
			onTCP := slices.Index(c.transports, "tcp")
			for _, r := range []*radio.Radio{c.listeners[onTCP], c.actors[onTCP], c.idles[onTCP]} {
				f.event(r, radio.Is(radio.Registered).Since(since)) // until then it cannot be called
			}
		})
		c.switchOff()
	}
}

// waysBack has radios on UDP that send nothing unless the story says so.
func waysBack(f *fleet) {
	hiding, b := f.share(true), f.share(false)
	first, second, third := f.grow(), f.grow(), f.grow() // so that some come back at a pod that has not adopted them
	b.add(first)
	hiding.add(first)
	talker, other := f.switchOn(medic, radio.Config{Server: second.SIP}), f.switchOn(dispatch, radio.Config{Server: third.SIP})
	call := f.call(talker)
	behind := func(b *balancer, user string) *peer {
		p := f.peer(user, udp, 0)
		p.server = b.addr
		p.register(p.registration())
		p.expect(200, p.affiliation(f.group))
		return p
	}
	byLineEnds, byOptions, byRequest, late := behind(b, "listener-udp"), behind(b, "listener-tcp"), behind(b, "listener-tls"), behind(b, "idle-udp")
	hidden := behind(hiding, "actor-udp")
	all := []*peer{byLineEnds, byOptions, byRequest, hidden, late}
	for _, d := range []*dataplane{second, third} {
		b.add(d)
		hiding.add(d)
	}
	for _, p := range all {
		invitation := p.await("INVITE")
		if !strings.Contains(invitation.contact(), "@"+b.addr+";") {
			f.Errorf("Contact is %s, not the shared address", invitation.contact())
		}
		p.accept(invitation)
	}
	f.awaitParticipants(int32(len(all)) + 2)
	for _, p := range all {
		p.inbox.discard()
	}

	pod, await := f.strike(syscall.SIGKILL)
	await()
	b.remove(pod)
	hiding.remove(pod)
	f.awaitMesh()
	testkit.Eventually(f, "all are adopted", func() error { return f.haveDevices(len(all) + 2) })
	_, err := talker.Alert(f.patience(), f.group, nil)
	f.must(err)

	// Somebody else's keep-alives take no radio over, whatever name they come in.
	stranger := f.peer(byOptions.user, udp, 0)
	stranger.server = b.addr
	stranger.sendText("\r\n\r\n")
	stranger.expect(401, stranger.request("OPTIONS", byOptions.contact()))
	stranger.expect(401, stranger.request("OPTIONS", "From: <"+f.id("nobody")+">;tag=1")) // nor do they tell who exists

	byLineEnds.sendText("\r\n\r\n")
	byOptions.expect(200, byOptions.request("OPTIONS"))
	byRequest.expect(200, byRequest.affiliation(f.group))
	probe := hidden.request("OPTIONS")
	hidden.expect(200, hidden.authorized(probe, hidden.expect(401, probe), "MD5"))
	for _, p := range all[:4] {
		p.await("MESSAGE", "alert-ind", "true")
		p.accept(p.await("INVITE"))
	}
	for _, p := range all[:4] {
		p.hear(call)
	}
	if slices.ContainsFunc(stranger.inbox.all(), func(m message) bool { return m.status() == 0 }) {
		f.Errorf("the stranger got %v", stranger.inbox.all())
	}

	// A call that ends while a radio is away must not go on for that radio alone.
	for _, p := range all[:4] {
		p.expect(200, p.affiliation())
	}
	f.must(f.answered(other).HangUp(f.patience()))
	f.must(call.HangUp(f.patience()))
	f.awaitParticipants(0)
	late.sendText("\r\n\r\n")
	late.await("BYE")
}

// requestOutlivesAFrozenEdge has a request on a connection, which is not repeated, go to an edge that never answers.
func requestOutlivesAFrozenEdge(f *fleet) {
	edge, other := f.grow(), f.grow()
	registered := f.switchOn(medic, radio.Config{Server: edge.SIP, ClientID: "urn:example:radio"})
	told := f.switchOn(dispatch, radio.Config{Server: other.SIP})
	f.awaitUser(medic, "registered", func(u userStatus) bool { return u.Registered })
	connected, err := radio.New(radio.Config{Server: other.SIP, TCP: true, ID: f.id(medic), Password: password(medic), ClientID: registered.ClientID()})
	f.must(err)
	defer connected.Close()
	defer registered.Close()
	_, await := f.strike(syscall.SIGSTOP)
	await()
	go func() { _, _ = connected.Alert(f.Context(), f.group, nil) }() // its receipt goes to the other radio
	f.event(told, radio.Is(radio.Notice).Alert(true).From(f.id(medic)))
}
