package interop

import (
	"crypto/md5"
	"crypto/rand"
	"fmt"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// The failures that one user's name is allowed from one socket, and from one address.
const perSocket, perAddress = 8, 20

var addressesGiven atomic.Int32

// ownAddress is a loopback address whose failures no other test pays for.
func ownAddress() string {
	n := addressesGiven.Add(1)
	return fmt.Sprintf("127.254.%d.%d", n/250, 1+n%250)
}

// signature is a digest that a test composes. With no count it has no qop either, as in RFC 2069.
type signature struct {
	password, uri string
	count         int
}

func (p *peer) signed(request, challenge message, with signature) message {
	hash := func(fields ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(fields, ":")))) }
	offer := challenge.values("WWW-Authenticate")[0]
	realm, nonce := param(offer, "realm"), param(offer, "nonce")
	covered, more := nonce, ""
	if with.count > 0 {
		covered, more = fmt.Sprintf("%s:%08X:c:auth", nonce, with.count), fmt.Sprintf(`, qop=auth, nc=%08X, cnonce="c"`, with.count)
	}
	return p.again(request).with(fmt.Sprintf(`Authorization: Digest username=%q, realm=%q, nonce=%q, uri=%q, response=%q%s`,
		p.user, realm, nonce, with.uri, hash(hash(p.user, realm, with.password), covered, hash(request.method(), with.uri)), more))
}

// tries answers a request's challenge with a password, and gives the outcome.
func (p *peer) tries(request message, password string) message {
	p.Helper()
	return p.exchange(p.signed(request, p.expect(401, request), signature{password, request.uri(), 1}))
}

// guessUntilThrottled gives the number of guesses that were judged.
func (p *peer) guessUntilThrottled(request func() message) (n int) {
	p.Helper()
	for ; p.tries(request(), fmt.Sprint("guess-", n)).status() == 403; n++ {
		if n > 2*perAddress {
			p.Fatal("guessing is not throttled")
		}
	}
	return n
}

func TestDigestDialects(t *testing.T) {
	p := newSite(t).peerAt(ownAddress(), medic, udp, 0)
	query := func() message { return p.registration().without("Contact") }
	challenge, right := p.expect(401, query()), password(medic)
	for i, uri := range []string{"sip:" + domain, "sip:" + pods[0].SIP + ";transport=udp", p.id(medic), psi} {
		p.expect(200, p.signed(query(), challenge, signature{right, uri, 20 + i}))
	}
	p.expect(400, p.signed(query(), challenge, signature{right, p.id(engine), 30}))

	for i, use := range []struct{ count, status int }{{12, 200}, {10, 200}, {11, 200}, {10, 401}, {12, 401}} {
		p.pod = i % 2
		p.expect(use.status, p.signed(query(), challenge, signature{right, psi, use.count}))
	}

	old := p.signed(query(), p.expect(401, query()), signature{right, psi, 0})
	p.expect(200, old)
	p.expect(401, query().with("Authorization: "+old.header("Authorization")+", nc=00000002"))
}

// likeness is a response without what differs between any two.
func likeness(m message) string {
	for _, name := range []string{"Via", "From", "To", "Call-ID"} {
		m = m.without(name)
	}
	return regexp.MustCompile(`(nonce="[^.]*)[^"]*|(Retry-After: )\d+`).ReplaceAllString(m.String(), "$1$2")
}

func TestNoAnswerTellsWhoExists(t *testing.T) {
	s := newSite(t, func(object client.Object) {
		switch user, _ := object.(*v1alpha1.MCPTTUser); object.GetName() {
		case dispatch:
			user.Spec.Disabled = true
		case outsider:
			user.Spec.PasswordSecretRef = nil
		}
	})
	s.member(medic, udp, 1) // so that the pod that is asked is not the one that answers
	s.awaitUser(medic, "registered", func(u userStatus) bool { return u.Registered })
	transcript := func(user string) (answers []string) {
		p := s.peerAt(ownAddress(), user, udp, 0)
		for range 2 { // which is beyond the throttle
			for _, request := range []message{p.registration(), p.alert(true), p.invite(), p.affiliation(), p.subscription("0")} {
				challenge := p.expect(401, request)
				answers = append(answers, likeness(challenge), likeness(p.exchange(p.signed(request, challenge, signature{"wrong", psi, 1}))))
			}
			answers = append(answers, likeness(p.exchange(p.request("OPTIONS"))))
			for _, method := range []string{"BYE", "UPDATE", "INFO", "CANCEL", "NOTIFY", "REFER"} {
				answers = append(answers, likeness(p.exchange(p.request(method, "To: <"+psi+">;tag=guessed"))))
			}
		}
		return answers
	}
	// Each of two pods would have to hear of the other's last failure in time, so the registered user's count may be off.
	stranger := transcript("nobody")
	for _, user := range []string{medic, engine, dispatch, outsider} {
		for i, answer := range transcript(user) {
			if answer != stranger[i] && (user != medic || i < len(stranger)/2) {
				t.Errorf("%s gets\n%s\nwhere nobody gets\n%s", user, answer, stranger[i])
			}
		}
	}
	if !strings.Contains(strings.Join(stranger, ""), "Retry-After") {
		t.Error("the throttle was not reached")
	}
}

func TestGuessingIsThrottledEverywhere(t *testing.T) {
	user := strings.ToLower(rand.Text()) // XCAP would find namesakes in other sites
	t.Parallel()
	s, address := newSiteIn(t, kube, []string{user}), ownAddress()
	p := s.peerAt(address, user, udp, 0)
	if n := p.guessUntilThrottled(p.registration); n != perSocket {
		t.Errorf("%d guesses were judged", n)
	}
	wrong, right := p.tries(p.registration(), "wrong"), p.tries(p.registration(), password(user))
	s.equal("the answer to the right password", likeness(right), likeness(wrong))
	s.equal("its status", right.start, "SIP/2.0 503 Service Unavailable")

	for _, transport := range []string{tcp, udp} {
		next := s.peerAt(address, user, transport, 0)
		next.guessUntilThrottled(func() message { return next.alert(true) })
	}
	fetch := func(from string, more ...string) string {
		return s.output("", "curl", append(more, "--silent", "--noproxy", "*", "--interface", from, "--output", "/dev/null", "--write-out", "%{http_code}",
			"--digest", "--user", user+":"+password(user), pods[0].XCAP+"org.openmobilealliance.groups/global/byGroup/"+s.group)...)
	}
	s.equal("XCAP's answer", fetch(address, "--header", "X-3GPP-Intended-Identity: "+s.id(user)), "429")
	s.equal("XCAP's answer without the ID", fetch(address), "401")
	s.equal("XCAP's answer at another address", fetch(ownAddress()), "200")

	other := s.peerAt(address, user, udp, 1)
	if n := other.guessUntilThrottled(other.registration); n >= perSocket { // less leaves the news time to travel
		t.Errorf("the other pod judged %d more", n)
	}
}

func TestGuessingLocksNoUserOut(t *testing.T) {
	s, nat, home := newSite(t), ownAddress(), ownAddress()
	listener := s.radio(engine, 1)
	earlier := s.peerAt(home, medic, udp, 0)
	s.equal("a login from home", earlier.tries(earlier.registration().without("Contact"), password(medic)).start, "SIP/2.0 200 OK")
	victim := s.peerAt(nat, medic, udp, 0)
	registration := victim.registration()
	victim.register(registration)

	// A neighbour behind the same NAT uses up all that it can, and then so do strangers at ever new addresses.
	for range 2*perAddress/perSocket + 1 {
		p := s.peerAt(nat, medic, udp, 0)
		for range 2 * perSocket {
			p.tries(p.registration(), "wrong")
		}
	}
	for n := 0; ; n++ {
		p := s.peerAt(ownAddress(), medic, udp, 0)
		if p.tries(p.registration(), "wrong").status() == 503 {
			break
		} else if n > 140 {
			t.Fatal("guesses from many addresses are not throttled")
		}
	}

	served := func(what string, p *peer, request message) {
		t.Helper()
		s.equal("the answer to "+what, p.tries(request, password(medic)).start, "SIP/2.0 200 OK")
	}
	victim.expect(200, victim.alert(true))
	s.event(listener, radio.Is(radio.Notice).Alert(true))
	served("a refresh", victim, victim.again(registration))
	back := s.peerAt(home, medic, udp, 0)
	served("a login from home", back, back.registration().without("Contact"))
	for _, address := range []string{nat, ownAddress()} {
		moved := s.peerAt(address, medic, udp, 0)
		moved.clientID = victim.clientID
		served("an alert from "+address, moved, moved.alert(true))
	}
}

func TestGuessingBehindAProxyLocksNoUserOut(t *testing.T) {
	t.Parallel()
	for name, address := range map[string]string{"trusted": trustedProxy, "not trusted": ownAddress()} {
		t.Run(name, func(t *testing.T) {
			proxy, near := newSite(t).peerAt(address, medic, udp, 0), ownAddress()
			from := func(ip string, port int, request message) message {
				return request.with(proxy.via(), fmt.Sprintf("Via: SIP/2.0/UDP radio.invalid;branch=z9hG4bK1;received=%s;rport=%d", ip, port))
			}
			status := func(ip string, port int, request message, password string) string {
				request = from(ip, port, request)
				return fmt.Sprint(proxy.exchange(from(ip, port, proxy.signed(request, proxy.expect(401, request), signature{password, psi, 1}))).status())
			}
			registration, right := proxy.registration(), password(medic)
			proxy.equal("a registration", status(near, 1, registration, right), "200")
			var last string
			for port := range 6 * perAddress { // it even knows the client ID
				last = status(near, 100+port, proxy.alert(true), "wrong")
			}
			proxy.equal("the last guess", last, "480")
			proxy.equal("an alert", status(near, 1, proxy.alert(true), right), "200")
			if address == trustedProxy {
				proxy.equal("a login from another address behind it", status(ownAddress(), 1, proxy.registration().without("Contact"), right), "200")
			}
			proxy.equal("logging off", status(near, 1, registration.with("CSeq: 9 REGISTER", "Expires: 0"), right), "200")
		})
	}
}

func TestAFailedLoginCostsNoAlertThatNeedsNone(t *testing.T) {
	s := newSite(t)
	policy := &v1alpha1.EmergencyPolicy{ObjectMeta: s.named("default")}
	policy.Spec.Alert.AllowUnauthenticated = true
	s.enact(policy)
	s.member(medic, udp, 0)
	p, other := s.peerAt(ownAddress(), medic, udp, 0), s.radio(dispatch, 1)
	p.expect(200, p.signed(p.alert(true), p.expect(401, p.alert(false)), signature{"wrong", p.alert(true).uri(), 1}))
	s.event(other, radio.Is(radio.Notice).Alert(true).Unverified())
}
