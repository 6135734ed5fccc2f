package media

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kernel"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/netns"
)

const copiesMetric = "mcptt_media_voice_copies_total"

// everyRigInKernel is true in the process in which TestAllOnTheKernelPath runs the other tests.
var everyRigInKernel = netns.RerunBy() == "TestAllOnTheKernelPath"

var allKernelCopies atomic.Int64

func TestMain(m *testing.M) {
	status := m.Run()
	if everyRigInKernel {
		fmt.Printf("the kernel made %d copies\n", allKernelCopies.Load())
	}
	os.Exit(status)
}

// withOnly is the command that leaves a process as the chart does its container: these capabilities, and no way to more.
func withOnly(t *testing.T, capabilities string) []string {
	return []string{testkit.Tool(t, "setpriv"), "--no-new-privs", "--inh-caps=-all", "--bounding-set=-all" + capabilities}
}

func TestAllOnTheKernelPath(t *testing.T) {
	out := netns.Rerun(t, "", withOnly(t, ",+bpf,+net_admin")...)
	if _, why, unavailable := strings.Cut(out, kernel.ErrUnavailable.Error()); unavailable {
		why, _, _ = strings.Cut(why, "\n")
		t.Skip(kernel.ErrUnavailable, why)
	}
	match := regexp.MustCompile(`the kernel made (\d+) copies`).FindStringSubmatch(out)
	if match == nil {
		t.Fatal(out)
	}
	if copies, _ := strconv.Atoi(match[1]); copies < 1000 {
		t.Errorf("only: %s", match[0])
	}
	t.Log(match[0])
}

func value(counter prometheus.Counter) int {
	var m dto.Metric
	_ = counter.Write(&m) // a plain counter cannot fail
	return int(m.GetCounter().GetValue())
}

// needKernel skips where there is no kernel path, and in the end wants it to have taken every job.
func (r *rig) needKernel() {
	r.t.Helper()
	if err := r.relay.kernelRefusal; errors.Is(err, kernel.ErrUnavailable) {
		r.t.Skip(err)
	} else if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() {
		allKernelCopies.Add(int64(value(r.relay.metrics.kernelCopies)))
		if missed := value(r.relay.metrics.kernelMisses); missed != 0 {
			r.t.Errorf("the kernel missed %d jobs", missed)
		}
	})
	if r.ip.IsLoopback() {
		r.awaitHops(r.ip)
	}
}

// awaitHops spares a test the first packet to each address, which user space sends.
func (r *rig) awaitHops(ips ...netip.Addr) {
	r.t.Helper()
	testkit.Eventually(r.t, "the hops are known", func() (err error) {
		for _, ip := range ips {
			if hop, _ := r.relay.kernel.Hop(ip); hop == (kernel.Hop{}) {
				err = fmt.Errorf("that of %s is not", ip)
			}
		}
		return err
	})
}

func TestUserSpaceIsTheDefault(t *testing.T) {
	relay, err := NewRelay(Config{Bind: loopback})
	if err != nil {
		t.Fatal(err)
	}
	defer relay.Close()
	if inKernel, whyNot := relay.VoicePath(); inKernel || whyNot != "" {
		t.Errorf("got %t, %q", inKernel, whyNot)
	}
}

func TestUserSpaceTakesOverWithoutCapabilities(t *testing.T) {
	if !netns.Inside(t, withOnly(t, "")...) {
		return
	}
	r := newRig(t, Config{Kernel: true})
	if inKernel, whyNot := r.relay.VoicePath(); inKernel || !strings.HasSuffix(whyNot, "the process lacks CAP_BPF and CAP_NET_ADMIN") {
		t.Errorf("got %t, %q", inKernel, whyNot)
	}
	a, b := r.join("a"), r.join("b")
	r.play(1)
	a.hears(1)
	b.hears(1)
	r.counts(copiesMetric, "user", 2)
	r.counts(copiesMetric, "kernel", 0)
}

func TestUserSpaceTakesOverAJobThatIsMissed(t *testing.T) {
	if !netns.Inside(t) {
		return
	}
	r := newRig(t, Config{Kernel: true})
	if err := r.relay.kernelRefusal; err != nil {
		t.Skip(err)
	}
	radios := []*radio{r.join("a"), r.join("b"), r.join("c")}
	r.awaitHops(loopback)
	r.play(1)
	r.relay.kernel.Close()
	r.play(2)
	r.play(3)
	for _, d := range radios {
		d.hears(1, 2, 3)
	}
	r.counts(copiesMetric, "kernel", 2)
	r.counts(copiesMetric, "user", 7)
	if missed := value(r.relay.metrics.kernelMisses); missed != 2 {
		t.Errorf("%d misses were counted", missed)
	}
}

func TestAMixedCallUsesBothPaths(t *testing.T) {
	if !netns.Inside(t) {
		return
	}
	r := newRig(t, Config{Kernel: true})
	r.needKernel()
	if inKernel, whyNot := r.relay.VoicePath(); !inKernel || whyNot != "" {
		t.Errorf("got %t, %q", inKernel, whyNot)
	}
	talker := r.join("talker")
	var plain []*radio
	var keyed []keyedRadio
	for i := range 3 {
		plain = append(plain, r.join(fmt.Sprint("plain", i)), r.join(fmt.Sprint("repacked", i), aligned),
			r.join(fmt.Sprint("renumbered", i), func(sdp *Remote) { sdp.PayloadType = 97 }))
		keyed = append(keyed, r.joinKeyed(Peer{Device: fmt.Sprint("keyed", i), IP: loopback}))
	}
	r.grant(1, "talker")
	talker.say(1, 2)
	for _, d := range plain {
		d.hears(1, 2)
	}
	for _, d := range keyed {
		d.hears(1)
		d.hears(2)
	}
	r.counts(copiesMetric, "kernel", 2*(2+2)) // all but the first of the plain, and of the renumbered
	r.counts(copiesMetric, "user", 2*(1+1+3+3))
	r.counts("mcptt_media_sent_total", "voice", 2*12)

	r.grant(2, "plain0")
	talker.say(3)
	r.dropped("not_holder", 1)
	r.counts(copiesMetric, "kernel", 8)
}

func TestACallNoticesAChangeOfRoutes(t *testing.T) {
	if !netns.Inside(t) {
		return
	}
	r := newRig(t, Config{Kernel: true})
	r.needKernel()
	a, b := r.join("a"), r.join("b")
	kernelCopies := func(sequence uint16) int {
		before := value(r.relay.metrics.kernelCopies)
		r.play(sequence)
		a.hears(sequence)
		b.hears(sequence)
		return value(r.relay.metrics.kernelCopies) - before
	}
	first, version := kernelCopies(1), r.relay.kernel.Version()
	var here *netns.Namespace
	if err := here.Configure("route add blackhole 203.0.113.1"); err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "the change is noticed", func() error {
		if r.relay.kernel.Version() == version {
			return errors.New("it is not")
		}
		return nil
	})
	kernelCopies(2)
	r.awaitHops(loopback)
	if last := kernelCopies(3); first != 1 || last != 1 {
		t.Errorf("the kernel made %d copies before the change, and %d after", first, last)
	}
	for _, group := range r.members() {
		if group.hops.Load().version == version {
			t.Error("the call has kept its hops")
		}
	}
}
