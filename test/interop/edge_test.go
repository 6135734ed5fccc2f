package interop

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// edgeProxy is Kamailio with config/kamailio, in which only the settings' values are changed.
type edgeProxy struct {
	*program
	fleet                *fleet
	plain, secure, inner string
	certificate, hosts   string // files
	trust                *tls.Config
}

func (f *fleet) edgeProxy() *edgeProxy {
	f.Helper()
	dir, ip := f.TempDir(), f.network+".100"
	e := &edgeProxy{fleet: f, certificate: filepath.Join(dir, "tls.crt"), hosts: filepath.Join(dir, "hosts")}
	keyFile := filepath.Join(dir, "tls.key")
	e.trust = f.selfSigned(ip, e.certificate, keyFile)
	innerPort := f.freePort(trustedProxy)
	e.plain, e.secure, e.inner = net.JoinHostPort(ip, f.sip), net.JoinHostPort(ip, f.mesh), net.JoinHostPort(trustedProxy, innerPort)

	// The first pod is listed by its address. All have one name, where the proxy can have a hosts file of its own.
	// The name is there from the start, so that no resolver is asked.
	command := f.kamailioCommand(filepath.Join(dir, "kamailio.cfg"))
	list := fmt.Sprintf("%s:%s,pods.invalid:%[2]s", f.ip(0), f.sip)
	f.must(os.WriteFile(e.hosts, []byte(f.ip(maxFleet-1)+" pods.invalid\n"), 0o600))
	withHosts := []string{"unshare", "-rm", "env", "RESOLV_MULTI=on", "sh", "-c", `mount --bind "$0" /etc/hosts && exec "$@"`, e.hosts}
	if out, err := exec.Command(withHosts[0], append(withHosts[1:], "true")...).CombinedOutput(); err != nil {
		f.Logf("finding pods by name is not tested, for want of a mount namespace: %v: %s", err, out)
		withHosts, list = nil, f.addresses(f.sip)
	}
	f.copySettings(dir, map[string]string{
		"OUTER_IP": ip, "PUBLIC_HOST": ip, "PLAIN_PORT": f.sip, "SECURE_PORT": f.mesh, "CERTIFICATE_FILE": e.certificate, "KEY_FILE": keyFile,
		"INNER_IP": trustedProxy, "INNER_PORT": innerPort, "POD_LIST": list, "POD_NETWORK": f.network + ".0/28",
	})
	command = append(withHosts, command...)
	e.program = f.start(command[0], command[1:]...)
	return e
}

func (s *site) copySettings(dir string, values map[string]string) {
	s.Helper()
	for _, name := range []string{"kamailio.cfg", "settings.cfg"} {
		text, err := os.ReadFile(filepath.Join(testkit.Root(), "config", "kamailio", name))
		s.must(err)
		for setting, value := range values {
			text = regexp.MustCompile(`"!`+setting+`!.*!g"`).ReplaceAllLiteral(text, []byte(`"!`+setting+`!`+value+`!g"`))
		}
		s.must(os.WriteFile(filepath.Join(dir, name), text, 0o600))
	}
}

// selfSigned writes a certificate for an IP, and gives a configuration that trusts it.
func (s *site) selfSigned(ip, certificateFile, keyFile string) *tls.Config {
	s.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.must(err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.ParseIP(ip)}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	template.Subject.CommonName = "edge"
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	s.must(err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	s.must(err)
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	s.must(os.WriteFile(certificateFile, certificate, 0o600))
	s.must(os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	config := &tls.Config{RootCAs: x509.NewCertPool()}
	config.RootCAs.AppendCertsFromPEM(certificate)
	return config
}

// add waits until the proxy has found a pod.
func (e *edgeProxy) add(d *dataplane) {
	e.Helper()
	hosts, err := os.OpenFile(e.hosts, os.O_APPEND|os.O_WRONLY, 0)
	e.must(err)
	defer hosts.Close()
	_, err = fmt.Fprintln(hosts, d.ip, "pods.invalid")
	e.must(err)
	e.awaitLog(outputLog, "dataplane "+d.SIP+" answers")
}

func behindKamailio(f *fleet) {
	e := f.edgeProxy()
	e.add(f.grow())
	local := netip.MustParseAddr(loopback)
	ways := map[string]radio.Config{
		"udp": {Server: e.plain, LocalIP: local}, "tcp": {Server: e.plain, LocalIP: local, TCP: true}, "tls": {Server: e.secure, LocalIP: local, TLS: e.trust},
	}
	for turn, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP, syscall.SIGTERM} {
		next := f.grow()
		c := f.newCrew(ways)
		e.add(next)
		c.outlives(signal, turn, func(*dataplane) {})
		for _, r := range c.listeners {
			if events := r.Events(radio.Is(radio.Registered)); len(events) != 1 {
				f.Errorf("%s should have registered once: %v", r.ID(), events)
			}
		}
		c.switchOff()
	}
	e.believesNoRadio()
	e.relaysForNobody()
	e.keepsTheCallOfARadioThatReconnects()
	e.servesTheCommand()
	newest := f.grow()
	e.add(newest)
	e.spreads(newest)
}

func (e *edgeProxy) peer(user string) *peer {
	p := e.site.peer(user, udp, 0)
	p.server = e.plain
	return p
}

func (e *edgeProxy) believesNoRadio() {
	p, identity := e.peer(dispatch), "<"+e.id(dispatch)+">"
	for _, unreadable := range []string{"P-Asserted-Identity\u00a0", "\u00a0P-Asserted-Identity", "\rP-Asserted-Identity"} {
		p.send(p.registration().with(unreadable + ": " + identity))
		p.send(p.registration().with(unreadable+": "+identity, "P-Asserted-Identity: "+identity))
	}
	for _, name := range []string{"P-Asserted-Identity", "p-asserted-IDENTITY \t"} {
		p.expect(401, p.registration().with(name+": "+identity))
	}
	for _, m := range p.inbox.all() {
		if m.status() < 400 {
			e.Errorf("a radio that asserted its identity got\n%s", m)
		}
	}
}

func (e *edgeProxy) relaysForNobody() {
	victim, p := e.site.peer(medic, udp, 0), e.peer(dispatch)
	flow := "Route: <sip:udp-" + strings.ReplaceAll(victim.addr(), ":", "-") + "@" + e.inner + ";lr>"
	forged := p.response(p.request("OPTIONS"), "200 OK").with("Via: SIP/2.0/UDP "+e.plain+";branch=z9hG4bK0", victim.via())
	p.send(forged)
	for _, route := range []string{flow, "Route: <sip:" + victim.addr() + ";lr>"} {
		p.expect(401, p.alert(true).with(route).to("sip:"+victim.addr()))
		p.expect(481, p.request("BYE", route, "To: <"+psi+">;tag=1").to("sip:"+victim.addr()))
	}
	p.server = e.inner
	p.send(forged.with("Via: SIP/2.0/UDP "+e.inner+";branch=z9hG4bK0", victim.via()))
	p.expect(403, p.request("OPTIONS", flow))

	// What a pod's address may do shows that the victim would have heard, and comes after all the rest.
	pod := e.peerAt(e.fleet.network+".14", dispatch, udp, 0)
	pod.server = e.inner
	pod.send(pod.request("INFO", flow))
	victim.await("INFO")
	if got := victim.inbox.all(); len(got) != 1 {
		e.Errorf("a third party got %v", got)
	}
}

func (e *edgeProxy) keepsTheCallOfARadioThatReconnects() {
	relay := e.newBalancer(e.fleet.network+".101", false)
	front := &dataplane{}
	front.SIP = e.plain
	relay.add(front)
	local := netip.MustParseAddr(loopback)
	mover, other := e.switchOn(medic, radio.Config{Server: relay.addr, LocalIP: local, TCP: true}), e.switchOn(dispatch, radio.Config{Server: e.plain, LocalIP: local})
	call := e.call(other)
	heard := e.answered(mover)
	since := time.Now()
	relay.cut()
	e.must(call.Upgrade(e.patience(), radio.Upgrade{}))
	e.event(mover, radio.Is(radio.Registered).Since(since))
	e.event(mover, radio.Is(radio.Reinvited).Emergency(true))
	e.speak(call, heard)
	e.must(call.CancelEmergency(e.patience(), radio.Cancellation{}))
	e.must(other.SwitchOff(e.patience()))
	e.event(mover, radio.Is(radio.CallEnded))
	e.must(mover.SwitchOff(e.patience()))
}

func (e *edgeProxy) servesTheCommand() {
	args := []string{"radio", "--server", e.secure, "--tls", "--id", e.id(medic), "--password", password(medic), "--listen", "1ms"}
	if out, err := exec.Command(system.Binary(), append(args, "--ca", e.certificate)...).CombinedOutput(); err != nil {
		e.Errorf("mcptt radio --tls --ca: %v\n%s", err, out)
	}
	if out, err := exec.Command(system.Binary(), args...).CombinedOutput(); err == nil || !strings.Contains(string(out), "unknown authority") {
		e.Errorf("mcptt radio --tls should not trust the proxy: %v\n%s", err, out)
	}
}

// spreads wants new radios at both the pods that there are. By chance alone that fails once in 2^31 runs.
func (e *edgeProxy) spreads(newest *dataplane) {
	const most = 32
	oldest := e.fleet.live[0]
	before := e.fleet.devicesAt(oldest)
	for i := 0; e.fleet.devicesAt(oldest) == before || e.fleet.devicesAt(newest) == 0; i++ {
		if i == most {
			e.Fatalf("%d radios went to one pod", most)
		}
		r, err := radio.SwitchOn(e.patience(), radio.Config{Server: e.plain, ID: e.id(outsider), Password: password(outsider)})
		e.must(err)
		defer func() { e.must(r.SwitchOff(e.patience())) }()
	}
}
