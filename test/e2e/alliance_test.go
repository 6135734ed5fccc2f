package e2e

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const (
	cityDomain, countyDomain = "city.example", "county.example"

	allOfTheCounty = "members: [{selector: {}}, {partner: county}]"
	privateCalling = "privateCalls: true"
)

// border is two systems, and the lines of spec that say how each reaches the other.
type border struct {
	city, county     *site
	toCity, toCounty string
}

func addressesOf(t *testing.T, at *site) string {
	pods, err := at.Dataplanes()
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("addresses: [%q, %q]", pods[0].SIP, pods[1].SIP)
}

// alliance is a story on both sides of a border. The city has the groups north and south, and shares both.
type alliance struct {
	border
	city, county *story
}

func (b border) alliance(t *testing.T, terms ...string) alliance {
	a := alliance{b, b.city.story(t), b.county.story(t)}
	a.cityShares([]string{"north", "south"}, terms...)
	a.countyUses([]string{"north", "south", "secret"}, terms...)
	return a
}

func quoted(names []string, complete func(string) string) string {
	var all []string
	for _, name := range names {
		all = append(all, fmt.Sprintf("%q", complete(name)))
	}
	return "[" + strings.Join(all, ", ") + "]"
}

func (a alliance) cityShares(groups []string, terms ...string) {
	a.city.Helper()
	shared := "sharedGroups: " + quoted(groups, func(name string) string { return a.city.namespace + "/" + name })
	a.city.hasPartner("county", countyDomain, append(terms, a.toCounty, shared)...)
}

func (a alliance) countyUses(groups []string, terms ...string) {
	a.county.Helper()
	a.county.hasPartner("city", cityDomain, append(terms, a.toCity, "groups: "+quoted(groups, a.city.idOf))...)
}

func (s *story) hasPartner(name, domain string, terms ...string) {
	s.Helper()
	s.setsSystem("domain: "+s.site.domain, fmt.Sprintf("partners: [{name: %s, domain: %s, %s}]", name, domain, strings.Join(terms, ", ")))
}

func (s *story) showsPartner(reachable bool) v1alpha1.PartnerStatus {
	s.Helper()
	system := resource[v1alpha1.MCPTTSystemStatus]{s, "MCPTTSystem", "mcptt-system", "default"}
	return system.shows(fmt.Sprint("a partner with reachable ", reachable), func(status v1alpha1.MCPTTSystemStatus) bool {
		return len(status.Partners) == 1 && status.Partners[0].Reachable == reachable && !strings.Contains(status.Partners[0].Message, "yet")
	}).Partners[0]
}

// incident is the usual opening: the city's Ann and the county's Bob and Cat are affiliated to north.
func (a alliance) incident() (north *group, ann, bob, cat *handset) {
	a.city.Helper()
	a.city.user("ann", dispatcher)
	north = a.city.group("north", allOfTheCounty, "hangTime: 1h")
	a.city.policy("emergencyCall: {holdWhileOthersInEmergency: false}") // the county's users of other stories are members too
	return north, a.city.onAir("ann", podA, north), a.county.onAir("bob", podA, north), a.county.onAir("cat", podB, north)
}

// proxy is Kamailio on the border.
type proxy struct{ addr, logFile string }

func (b border) startProxy(t *testing.T) proxy {
	kamailio, dir := testkit.Tool(t, "kamailio"), t.TempDir()
	must := b.city.story(t).must
	free, err := net.ListenPacket("udp", "127.0.0.2:0")
	must(err)
	p := proxy{free.LocalAddr().String(), filepath.Join(dir, "log")}
	must(free.Close())
	config, err := filepath.Abs("testdata/between.cfg")
	must(err)
	args := []string{"-DD", "-E", "-f", config, "-Y", dir, "-m", "16", "-M", "4", "-l", "udp:" + p.addr}
	for name, at := range map[string]*site{"CITY": b.city, "COUNTY": b.county} {
		pod, err := at.Process(string(podA))
		must(err)
		args = append(args, "-A", fmt.Sprintf(`%s="sip:%s"`, name, pod.SIP))
	}
	log, err := os.Create(p.logFile)
	must(err)
	defer log.Close()
	cmd := exec.CommandContext(t.Context(), kamailio, args...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, standalone.ChildAttributes()
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, testkit.Patience
	must(cmd.Start())
	t.Cleanup(func() {
		if _ = cmd.Wait(); t.Failed() {
			t.Log("Kamailio:\n", p.log())
		}
	})
	return p
}

func (p proxy) log() string {
	text, _ := os.ReadFile(p.logFile) // what is missing fails the test
	return string(text)
}

// through is the border with the proxy as each side's only address, and so its only trusted source.
func (b border) through(p proxy) border {
	b.toCity = fmt.Sprintf("addresses: [%q]", p.addr)
	b.toCounty = b.toCity
	return b
}

// showsAbroad waits until the user's status lists exactly these kinds of entry, all in one place.
func (u *user) showsAbroad(where string, kinds ...string) {
	u.s.Helper()
	u.shows(fmt.Sprint(kinds, " in ", where), func(status userStatus) bool {
		return (status.State == v1alpha1.StateEmergency) == (len(kinds) > 0) &&
			slices.EqualFunc(status.Raised, kinds, func(e v1alpha1.Entry, kind string) bool { return e.Kind == kind && e.Group == where })
	})
}
