package kernel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/netns"
)

// Every test that loads the program runs in a network namespace of its own. It shows that a datagram did not arrive by
// sending a later one the same way, and seeing that one first.

var (
	loopback  = netip.MustParseAddr("127.0.0.1")
	near, far = netip.MustParseAddr("198.51.100.1"), netip.MustParseAddr("198.51.100.2")
	here      *netns.Namespace
)

// rig is a Copier whose look-ups and reviews are left to the test, and a socket that sends to some listeners.
type rig struct {
	*Copier
	t         *testing.T
	sender    *net.UDPConn
	socket    Socket
	listeners []*net.UDPConn
	changes   int
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func listenIn(t *testing.T, n *netns.Namespace, ip netip.Addr) (conn *net.UDPConn) {
	t.Helper()
	must(t, n.Do(func() (err error) {
		conn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, 0)))
		return err
	}))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func address(conn *net.UDPConn) netip.AddrPort { return conn.LocalAddr().(*net.UDPAddr).AddrPort() }

func newRig(t *testing.T, from netip.Addr, there *netns.Namespace, to netip.Addr, listeners int) *rig {
	t.Helper()
	r := &rig{t: t, sender: listenIn(t, here, from)}
	var err error
	if r.Copier, err = open(from, func() { r.changes++ }); errors.Is(err, ErrUnavailable) {
		t.Skip(err)
	}
	must(t, err)
	t.Cleanup(r.Close)
	raw, err := r.sender.SyscallConn()
	must(t, err)
	r.socket = Prepare(raw)
	for range listeners {
		r.listeners = append(r.listeners, listenIn(t, there, to))
	}
	return r
}

// overVeth has three listeners in another namespace, whose link-layer address is known.
func overVeth(t *testing.T) *rig {
	there, err := netns.New()
	must(t, err)
	t.Cleanup(there.Close)
	must(t, here.Configure("link add eth0 type veth peer name eth0 netns %s\naddr add %s/24 dev eth0\nlink set eth0 up", there.Path(), near))
	must(t, there.Configure("addr add %s/24 dev eth0\nlink set eth0 up", far))
	r := newRig(t, near, there, far, 3)
	r.hearNothing()
	return r
}

func payload(word string) []byte { return fmt.Appendf(nil, "%-*s", MinPayload, word) }

func (r *rig) hop(ip netip.Addr) (hop Hop) {
	r.t.Helper()
	testkit.Eventually(r.t, "the address has been looked up", func() error {
		r.lookUp(ip)
		var settled bool
		if hop, settled, _ = r.hops.get(ip); !settled {
			return errors.New("the routes have changed")
		}
		return nil
	})
	return hop
}

func (r *rig) job(word string) Job {
	j := Job{Socket: r.socket, Hop: r.hop(address(r.listeners[0]).Addr()), Payload: payload(word)}
	for _, l := range r.listeners {
		j.Targets = append(j.Targets, Target{address(l), address(r.sender).Port()})
	}
	return j
}

func (r *rig) send(from, to *net.UDPConn, word string) {
	if _, err := from.WriteToUDPAddrPort(payload(word), address(to)); err != nil {
		r.t.Error(err)
	}
}

func (r *rig) copy(word string) (failed int, taken bool) {
	return r.Copy(r.job(word), func() { r.send(r.sender, r.listeners[0], word) })
}

func (r *rig) hear(word string, listeners ...*net.UDPConn) {
	r.t.Helper()
	buf := make([]byte, 64)
	for i, l := range listeners {
		_ = l.SetReadDeadline(time.Now().Add(testkit.Patience))
		if n, err := l.Read(buf); err != nil || string(buf[:n]) != string(payload(word)) {
			r.t.Fatalf("listener %d read %q, %v; want %q", i, buf[:n], err, word)
		}
	}
}

func (r *rig) hearNothing() {
	r.t.Helper()
	for _, l := range r.listeners {
		r.send(r.sender, l, "nothing")
		r.hear("nothing", l)
	}
}

func (r *rig) reachesAll(word string) {
	r.t.Helper()
	if failed, taken := r.copy(word); failed != 0 || !taken {
		r.t.Fatalf("%s: taken is %t, and %d failed", word, taken, failed)
	}
	r.hear(word, r.listeners...)
}

func (r *rig) reachesOnlyTheFirst(word string) {
	r.t.Helper()
	if _, taken := r.copy(word); taken {
		r.t.Fatalf("%s: the job was taken", word)
	}
	r.hear(word, r.listeners[0])
}

func TestTheLongestJob(t *testing.T) {
	if !netns.Inside(t) {
		return
	}
	for _, ip := range []netip.Addr{loopback, netip.IPv6Loopback()} {
		r := newRig(t, ip, here, ip, MaxTargets)
		r.reachesAll("once")
		r.hearNothing()
	}
}

func TestOnlyTheJobsOwnDatagramSetsItOff(t *testing.T) {
	if !netns.Inside(t) {
		return
	}
	r := newRig(t, loopback, here, loopback, 3)
	first, own := r.listeners[0], r.job("word")
	ofAnother := own
	ofAnother.Socket++ // so this socket's datagram is like that one's to the byte
	for name, c := range map[string]struct {
		job  Job
		word string
	}{"another socket's": {ofAnother, "word"}, "another payload": {own, "other"}, "a longer one": {own, string(own.Payload) + "s"}} {
		if _, taken := r.Copy(c.job, func() { r.send(r.sender, first, c.word) }); taken {
			t.Errorf("%s set it off", name)
		}
		r.hear(c.word, first)
	}
	if _, taken := r.Copy(own, func() {}); taken {
		t.Error("nothing set it off")
	}
	r.send(r.sender, first, "word") // late, as after a wait for ARP
	r.hear("word", first)
	r.hearNothing()

	r.Copy(own, func() {
		for _, word := range []string{"other", "word", "word"} {
			r.send(r.sender, first, word)
		}
	})
	r.hear("other", first)
	r.hear("word", first)
	r.hear("word", r.listeners...)
	r.hearNothing()
}

func TestPodsShareADeviceAndSendersShareAJob(t *testing.T) {
	if !netns.Inside(t) {
		return
	}
	const rounds = 40
	a, b := newRig(t, loopback, here, loopback, 3), newRig(t, loopback, here, loopback, 0)
	b.listeners = a.listeners
	var senders sync.WaitGroup
	for _, r := range []*rig{a, a, b, b} {
		j := r.job("word")
		senders.Go(func() {
			for range rounds {
				if _, taken := r.Copy(j, func() { r.send(r.sender, r.listeners[0], "word") }); !taken {
					t.Error("a job was missed")
				}
			}
		})
	}
	senders.Wait()
	for range 4 * rounds {
		a.hear("word", a.listeners...)
	}
	a.hearNothing()
	b.Close()
	b.Copy(a.job("closed"), func() { b.send(b.sender, b.listeners[0], "closed") })
	a.hear("closed", a.listeners[0])
	a.reachesAll("alone")
}

func TestADetachedProgramIsMissedReportedAndPutBack(t *testing.T) {
	if !netns.Inside(t) {
		return
	}
	r := overVeth(t)
	r.reachesAll("before")
	r.review()
	must(t, r.program.links[r.hop(far).route.Value().device].Detach())
	for range minMisses {
		r.reachesOnlyTheFirst("detached")
	}
	r.hearNothing()
	if r.review(); r.Fault() == "" || r.changes != 1 {
		t.Errorf("the fault is %q, after %d changes", r.Fault(), r.changes)
	}
	r.reachesAll("after")
	if r.review(); r.Fault() != "" || r.changes != 2 {
		t.Errorf("the fault is %q, after %d changes", r.Fault(), r.changes)
	}
}

func TestADatagramThatNATHasChangedIsNotCopied(t *testing.T) {
	nft := testkit.Tool(t, "nft")
	if !netns.Inside(t) {
		return
	}
	r := overVeth(t)
	must(t, here.Configure("addr add 198.51.100.3/24 dev eth0"))
	must(t, here.Run("table ip t { chain c { type nat hook postrouting priority 100; snat to 198.51.100.3; }; }", nft, "-f", "-"))
	r.reachesOnlyTheFirst("translated")
	r.hearNothing()
}

func TestCopiesThatTheDeviceHasNoRoomForAreCounted(t *testing.T) {
	tc := testkit.Tool(t, "tc")
	if !netns.Inside(t) {
		return
	}
	r := overVeth(t)
	must(t, here.Run("qdisc add dev eth0 root pfifo limit 0", tc, "-batch", "-"))
	if failed, taken := r.copy("word"); failed != 2 || !taken {
		t.Errorf("taken is %t, and %d failed", taken, failed)
	}
}

func TestHopsFollowTheRoutes(t *testing.T) {
	if !netns.Inside(t) {
		return
	}
	r := overVeth(t)
	ip := func(last int) netip.Addr { return netip.AddrFrom4([4]byte{203, 0, 113, byte(last)}) }
	must(t, here.Configure(strings.Join([]string{
		"route add 203.0.113.0/28 via %[1]s", "route add 203.0.113.3 via 198.51.100.3", "route add 203.0.113.4 via %[1]s hoplimit 9",
		"route add blackhole 203.0.113.5",
	}, "\n"), far))
	gateway := r.hop(far)
	if r.hop(ip(1)) != gateway || r.hop(ip(2)) != gateway {
		t.Error("those behind one gateway have different hops")
	}
	for _, other := range []netip.Addr{ip(3), ip(4), near, netip.MustParseAddr("198.51.100.4")} {
		if hop := r.hop(other); hop == gateway || hop == (Hop{}) {
			t.Errorf("%s has no hop of its own", other)
		}
	}
	for _, none := range []netip.Addr{ip(5), ip(99), netip.MustParseAddr("198.51.100.255"), netip.IPv6Loopback()} {
		if r.hop(none) != (Hop{}) {
			t.Errorf("%s has a hop", none)
		}
	}
	must(t, here.Configure("route add %s via 198.51.100.3", ip(2)))
	testkit.Eventually(t, "the new route is followed", func() error {
		if r.hop(ip(2)) != r.hop(ip(3)) {
			return errors.New("it is not")
		}
		return nil
	})
}

func TestHopsAgeAndAreForgotten(t *testing.T) {
	var h hops
	known := func() bool { _, aged := h.aged[far]; _, fresh := h.fresh[far]; return aged || fresh }
	_, _, epoch := h.get(far)
	h.forget()
	if h.set(far, Hop{}, epoch); known() {
		t.Error("a hop from before a change was kept")
	}
	h.set(far, Hop{}, epoch+1)
	h.age()
	if _, settled, _ := h.get(far); settled || !known() {
		t.Error("an aged hop must serve, and be looked up again")
	}
	if h.age(); known() {
		t.Error("an unused hop was kept")
	}
}
