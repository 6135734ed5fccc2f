package interop

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const sharedName = "sip.example"

// secureFleet is a fleet whose pods have a certificate, and XCAP.
type secureFleet struct {
	*fleet
	ca        *testkit.Authority
	certs     string
	tls, xcap string // ports
}

func (f *fleet) secure() *secureFleet {
	s := &secureFleet{fleet: f, ca: testkit.NewAuthority(f.T), tls: f.sip}
	s.certs = s.ca.Write(f.TempDir(), s.ca.Issue(sharedName))
	for taken := []string{f.sip, f.mesh, f.http}; s.tls == s.xcap || slices.Contains(taken, s.tls) || slices.Contains(taken, s.xcap); {
		s.tls, s.xcap = f.freePort(f.ip(0)), f.freePort(f.ip(0))
	}
	return s
}

func (f *secureFleet) grow(flags ...string) *dataplane {
	f.Helper()
	ip := f.ip(len(f.started))
	addr, xcap := net.JoinHostPort(ip, f.tls), net.JoinHostPort(ip, f.xcap)
	f.flags = append([]string{"--sip-certs", f.certs, "--sip-tls", addr, "--xcap", xcap}, flags...)
	d := f.fleet.grow()
	d.TLS, d.XCAP = addr, xcap
	return d
}

func (f *secureFleet) trust() *tls.Config {
	return &tls.Config{RootCAs: f.ca.Pool(), ServerName: sharedName}
}

// viaTLS is a pod as a balancer of its TLS port knows it.
func viaTLS(d *dataplane) *dataplane {
	front := &dataplane{}
	front.SIP = d.TLS
	return front
}

func (f *secureFleet) wantShown(d *dataplane, want *x509.Certificate, failed float64) {
	f.Helper()
	for use, addr := range map[string]string{"sip": d.TLS, "xcap": d.XCAP} {
		conn, err := tls.Dial("tcp", addr, f.trust())
		if f.must(err); !conn.ConnectionState().PeerCertificates[0].Equal(want) {
			f.Errorf("%s shows another certificate", use)
		}
		f.must(conn.Close())
		for metric, value := range map[string]float64{"expiry_timestamp_seconds": float64(want.NotAfter.Unix()), "renewal_failed": failed} {
			got, err := d.Metric(f.Context(), "mcptt_certificate_"+metric, map[string]string{"use": use})
			f.must(err)
			f.equal(use+": "+metric, fmt.Sprint(got), fmt.Sprint(value))
		}
	}
}

// overTLSOnly has a system go over to TLS by a rolling update, renew its certificate, and lose a pod.
func overTLSOnly(plainFleet *fleet) {
	f := plainFleet.secure()
	b := f.newBalancer(f.network+".100", false)
	old := f.grow("--contact-tls", b.addr)
	b.add(viaTLS(old))
	way := radio.Config{Server: b.addr, TLS: f.trust()}
	talker, listener := f.switchOn(medic, way), f.switchOn(dispatch, way)
	plain := f.switchOn("listener-udp", radio.Config{Server: old.SIP})
	defer plain.Close()
	_, err := plain.Alert(f.patience(), f.group, nil)
	f.must(err)
	call := f.call(talker)
	heard := f.answered(listener)
	f.answered(plain)
	outlive := func(signal syscall.Signal, next *dataplane) {
		since := time.Now()
		b.add(viaTLS(next))
		b.remove(viaTLS(f.live[0]))
		_, await := f.strike(signal)
		await()
		for _, r := range []*radio.Radio{talker, listener} {
			f.event(r, radio.Is(radio.Registered).Since(since))
		}
		f.awaitMesh()
	}

	strict := f.grow("--contact-tls", b.addr, "--tls-only")
	outlive(syscall.SIGTERM, strict)
	f.awaitUser("listener-udp", "logged off", func(u userStatus) bool { return !u.Registered })
	f.event(plain, radio.Is(radio.CallEnded))
	f.awaitAlerts("listener-udp")
	f.refusesPlain(strict, b.addr)
	plainPartner := f.peerAt(partnerIP, "far", udp, 0)
	f.declare(fmt.Sprintf("partners: [{name: plain, domain: plain.example, addresses: [%q]}]", plainPartner.addr()))

	since := time.Now()
	renewed := f.ca.Issue(sharedName, func(c *x509.Certificate) { c.NotAfter = c.NotAfter.Add(time.Hour) })
	f.ca.Write(f.certs, renewed)
	f.wantShown(strict, renewed.Leaf, 0)
	f.must(os.WriteFile(filepath.Join(f.certs, "tls.crt"), f.ca.Issue(sharedName).CertPEM, 0o600))
	f.wantShown(strict, renewed.Leaf, 1)
	f.ca.Write(f.certs, renewed)
	f.must(call.Upgrade(f.patience(), radio.Upgrade{}))
	f.event(listener, radio.Is(radio.Reinvited, radio.Notice).Emergency(true))
	if again := listener.Events(radio.Is(radio.Registered).Since(since)); len(again) > 0 {
		f.Errorf("the renewal cost a radio its connection: %v", again)
	}

	outlive(syscall.SIGKILL, f.grow("--contact-tls", b.addr, "--tls-only"))
	f.must(heard.Upgrade(f.patience(), radio.Upgrade{})) // its dialog has outlived two pods
	f.speak(heard, call)
	p := f.peerOn("idle-tls", tls.Client(f.dialFrom(loopback, b.addr), f.trust()))
	p.register(p.registration())
	f.equal("Contact", p.expect(200, p.subscription(forever)).contact(), "sip:mcptt@"+b.addr+";transport=tls")

	f.awaitPartner("plain", "its transport is not TLS")
	if got := plainPartner.inbox.all(); len(got) > 0 {
		f.Errorf("a plain partner got %v", got)
	}
}

func (f *secureFleet) refusesPlain(d *dataplane, instead string) {
	datagrams, stream := f.peer(medic, udp, 0), f.peerOn(medic, f.dialFrom(loopback, d.SIP))
	datagrams.server, stream.transport = d.SIP, tcp
	for _, p := range []*peer{datagrams, stream} {
		for _, request := range []message{p.registration(), p.alert(true)} {
			f.contains("the Warning", p.expect(403, request).header("Warning"), "plain SIP is refused: use TLS at "+instead)
		}
	}
	response, err := http.Get("http://" + d.XCAP + "/")
	f.must(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	f.must(err)
	f.contains("XCAP's answer", response.Status+" "+string(text), "400 Bad Request plain HTTP is refused")
}

// kamailioOverMutualTLS has Kamailio dial one pod, and be dialled by the one that adopts its radio.
func kamailioOverMutualTLS(plainFleet *fleet) {
	f := plainFleet.secure()
	first, second := f.grow(), f.grow()
	proxyCA := testkit.NewAuthority(f.T)
	files := proxyCA.Write(f.TempDir(), proxyCA.Issue("edge.example"))
	f.declare(fmt.Sprintf("trustedProxyTLS: {name: edge.example, caBundle: %q}", proxyCA.PEM))
	outer, inner := net.JoinHostPort(trustedProxy, f.freePort(trustedProxy)), net.JoinHostPort(trustedProxy, f.freePort(trustedProxy))
	define := func(name, value string) string { return fmt.Sprintf("-A%s=%q", name, value) }
	proxy := f.startKamailio(f.testdata("kamailio-tls.cfg"),
		"-l", "udp:"+outer, "-l", "tls:"+inner, define("SERVER", "sip:"+first.TLS+";transport=tls"), define("AUTHORITY", filepath.Join(f.certs, "ca.crt")),
		define("CERTIFICATE", filepath.Join(files, "tls.crt")), define("KEY", filepath.Join(files, "tls.key")))
	testkit.Eventually(f, "Kamailio listens", func() error {
		conn, err := net.Dial("tcp", inner)
		if err != nil {
			return err
		}
		return conn.Close()
	})

	byAddress := f.peerAt(trustedProxy, dispatch, udp, 0)
	for _, d := range f.live {
		byAddress.server = d.SIP
		testkit.Eventually(f, "the address alone is no longer believed", func() error {
			if answer := byAddress.exchange(byAddress.registration().without("Contact").with("P-Asserted-Identity: <" + f.id(dispatch) + ">")); answer.status() != 401 {
				return errors.New(answer.start)
			}
			return nil
		})
	}

	// It has no password, so only the proxy's word gets it in.
	behind, err := radio.SwitchOn(f.patience(), radio.Config{Server: outer, ID: f.id(medic), LocalIP: netip.MustParseAddr(loopback)})
	f.must(err)
	defer behind.Close()
	f.must(behind.Affiliate(f.patience(), f.group))

	other := f.switchOn(dispatch, radio.Config{Server: second.SIP})
	call := f.call(other)
	heard := f.answered(behind)
	f.speak(call, heard)
	proxy.awaitLog(outputLog, "INVITE from "+sharedName)

	_, await := f.strike(syscall.SIGKILL)
	await()
	f.awaitMesh()
	_, err = other.Alert(f.patience(), f.group, nil)
	f.must(err)
	f.event(behind, radio.Is(radio.Notice).Alert(true))
	f.must(call.HangUp(f.patience()))
	f.event(behind, radio.Is(radio.CallEnded))
}
