package mesh

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// member is a pod that notes all that it hears.
type member struct {
	*Mesh[string]
	stop func()

	// hold, if set, is called before each message is noted.
	hold func(text string)

	mu    sync.Mutex
	heard []string
}

func (m *member) note(line string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.heard = append(m.heard, line)
}

func (m *member) lines() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.heard)
}

func (m *member) PeerUp(id pod.ID)          { m.note("up " + string(id)) }
func (m *member) PeerDown(id pod.ID)        { m.note("down " + string(id)) }
func (m *member) ReceiveVoice(frame []byte) { m.note("voice " + string(frame)) }

func (m *member) Receive(from pod.ID, text string) {
	if m.hold != nil {
		m.hold(text)
	}
	m.note(string(from) + ": " + text)
}

func (m *member) await(t *testing.T, line string) {
	t.Helper()
	testkit.Eventually(t, line, func() error {
		if !slices.Contains(m.lines(), line) {
			return fmt.Errorf("heard %q", m.lines())
		}
		return nil
	})
}

func certificates(t *testing.T) *tls.Config {
	dir := t.TempDir()
	if err := pki.Generate(dir); err != nil {
		t.Fatal(err)
	}
	config, err := pki.Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func listen(t *testing.T, id pod.ID, certs *tls.Config) *member {
	var m *Mesh[string]
	testkit.Eventually(t, "a port is free for TCP and UDP", func() (err error) {
		m, err = Listen[string](Config{Self: id, Listen: netip.MustParseAddrPort("127.0.0.1:0"), TLS: certs, Metrics: prometheus.NewRegistry()}, texts)
		return err
	})
	return &member{Mesh: m}
}

func (m *member) run(t *testing.T, peers ...*member) *member {
	for _, peer := range peers {
		m.config.Peers = append(m.config.Peers, peer.Addr().String())
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { m.Run(ctx, m) })
	m.stop = func() { cancel(); running.Wait() }
	t.Cleanup(m.stop)
	return m
}

// pair has one pod dial, so that no second stream replaces the first while the test sends.
func pair(t *testing.T) (a, b *member) {
	certs := certificates(t)
	a = listen(t, "a", certs).run(t)
	b = listen(t, "b", certs).run(t, a)
	a.await(t, "up b")
	b.await(t, "up a")
	return a, b
}

func TestMessagesArriveInOrderAndALostPeerIsNoticed(t *testing.T) {
	a, b := pair(t)
	want := []string{"up a"}
	for i := range 500 {
		a.Send("b", fmt.Sprint(i))
		want = append(want, fmt.Sprint("a: ", i))
	}
	b.await(t, "a: 499")
	if got := b.lines(); !slices.Equal(got[:len(want)], want) {
		t.Errorf("heard %q", got)
	}
	if !slices.Equal(a.Secret("b"), b.Secret("b")) {
		t.Error("a does not know b's secret")
	}
	b.stop()
	a.await(t, "down b")
	if a.Up("b") || a.Secret("b") != nil {
		t.Error("b still counts as up")
	}
}

func TestPodsThatDialEachOtherAndThemselvesKeepOneStream(t *testing.T) {
	certs := certificates(t)
	all := []*member{listen(t, "a", certs), listen(t, "b", certs), listen(t, "c", certs)}
	for _, m := range all {
		m.run(t, all...)
	}
	for _, m := range all {
		<-m.Tried()
	}
	testkit.Eventually(t, "each pair agrees on its stream", func() error {
		for _, m := range all {
			links := *m.links.Load()
			for _, other := range all {
				if other == m {
					continue
				}
				ours, theirs := links[other.config.Self], (*other.links.Load())[m.config.Self]
				if len(links) != 2 || ours == nil || theirs == nil || ours.dialer != theirs.dialer {
					return fmt.Errorf("%s and %s do not", m.config.Self, other.config.Self)
				}
			}
		}
		return nil
	})
}

func TestAStreamThatIsClosedForABetterOneLosesNoPeer(t *testing.T) {
	certs := certificates(t)
	a, b := listen(t, "a", certs).run(t), listen(t, "b", certs)
	defer b.Close()
	dial := func() (stream, func()) {
		s, hangUp, err := b.connect(t.Context(), a.Addr().String())
		if err == nil {
			_, err = s.read() // a's hello
		}
		if err != nil {
			t.Fatal(err)
		}
		return s, hangUp
	}
	sayHello := func(s stream) {
		if err := s.write(frame{data: compat.Marshal(b.hello)}, texts.encode("here")); err != nil {
			t.Fatal(err)
		}
		go keepBeating(s)
	}
	worse, closeWorse := dial()
	sayHello(worse)
	a.await(t, "b: here")
	better, _ := dial()
	closeWorse()
	time.Sleep(heartbeat / 10) // for the close to be seen first
	sayHello(better)

	testkit.Eventually(t, "a has the better stream", func() error {
		if got := a.lines(); !slices.Equal(got, []string{"up b", "b: here", "up b", "b: here"}) {
			return fmt.Errorf("heard %q", got)
		}
		return nil
	})
}

func TestAPeerThatGoesSilentIsSuspected(t *testing.T) {
	certs := certificates(t)
	a, frozen := listen(t, "a", certs).run(t), listen(t, "frozen", certs)
	defer frozen.Close()
	s, hangUp, err := frozen.connect(t.Context(), a.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer hangUp()
	if _, err := frozen.greet(s); err != nil {
		t.Fatal(err)
	}
	a.await(t, "down frozen")
}

func TestAPodWithAnotherCAIsNoPeer(t *testing.T) {
	a := listen(t, "a", certificates(t)).run(t)
	stranger := listen(t, "stranger", certificates(t)).run(t, a)
	<-stranger.Tried()
	if heard := append(a.lines(), stranger.lines()...); len(heard) > 0 {
		t.Errorf("heard %q", heard)
	}
}

func TestNeighbouringProtocolsShareAMeshAndOthersDoNot(t *testing.T) {
	certs := certificates(t)
	a, next, later := listen(t, "a", certs).run(t), listen(t, "next", certs), listen(t, "later", certs)
	defer later.Close()
	next.hello.Protocol, later.hello.Oldest, later.hello.Protocol = protocol+1, protocol+1, protocol+2
	next.run(t, a).await(t, "up a")
	a.await(t, "up next")
	if _, err := later.dial(t.Context(), a.Addr().String(), nil); !errors.Is(err, errProtocol) || a.Up("later") {
		t.Errorf("got %v", err)
	}
}

func TestVoiceIsEncrypted(t *testing.T) {
	a, _ := pair(t)
	tap, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer tap.Close()
	sender, said := &Mesh[string]{voice: a.voice, sentVoice: a.sentVoice}, []byte("what is said, twice")
	sender.links.Store(&map[pod.ID]*link{"tap": {voice: &voicePeer{addr: tap.LocalAddr().(*net.UDPAddr).AddrPort()}}})
	seen := [][]byte{said}
	for range 2 {
		sender.SendVoice([]pod.ID{"tap"}, said)
		datagram := make([]byte, maxDatagram)
		if _, err := tap.Read(datagram); err != nil {
			t.Fatal(err)
		}
		if slices.ContainsFunc(seen, func(text []byte) bool { return bytes.Contains(datagram, text) }) {
			t.Errorf("%q can be read, or has been sent before", datagram[:headerSize+len(said)])
		}
		seen = append(seen, datagram[headerSize:][:len(said)])
	}
}

func TestVoiceIsTakenOnlyFromAPeerAndOnlyOnce(t *testing.T) {
	a, b := pair(t)
	outsider, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(b.Addr()))
	if err != nil {
		t.Fatal(err)
	}
	defer outsider.Close()
	header := append(a.voice.key.id[:], 0, 0, 0, 0, 0, 0, 0, 200)
	sealed := a.voice.key.aead.Seal(slices.Clone(header), header, []byte("recorded"), nil)
	altered := slices.Clone(sealed)
	altered[headerSize] ^= 1
	for _, datagram := range [][]byte{sealed, sealed, altered, []byte("short")} {
		if _, err := outsider.Write(datagram); err != nil {
			t.Fatal(err)
		}
	}
	a.SendVoice([]pod.ID{"b", "unknown"}, []byte("live"))
	b.await(t, "voice live")
	if got, want := b.lines(), []string{"up a", "voice recorded", "voice live"}; !slices.Equal(got, want) {
		t.Errorf("heard %q, want %q", got, want)
	}
	if forged := testutil.ToFloat64(b.dropped.WithLabelValues("unauthenticated")); forged != 2 {
		t.Errorf("%v forged datagrams were counted", forged)
	}
}
