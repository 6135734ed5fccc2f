package radio_test

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/radio/internal/peer"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	medic = "sip:medic@example.org"
	chief = "sip:chief@example.org"
	north = "sip:north@example.org"
	south = "sip:south@example.org"
)

var must = peer.Must

// rig is a registered radio and the scripted server that it talks to.
type rig struct {
	*peer.Server
	t     *testing.T
	ctx   context.Context
	radio *radio.Radio
}

func newRig(t *testing.T, cfg radio.Config) *rig {
	t.Parallel()
	g := &rig{t: t, Server: peer.UDP(t)}
	if cfg.TCP {
		g.Server = peer.TCP(t)
	}
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	t.Cleanup(cancel)
	cfg.Server, cfg.ID, cfg.Password = g.Addr, medic, "secret"
	r, err := radio.New(cfg)
	must(t, err)
	t.Cleanup(r.Close)
	g.ctx, g.radio = ctx, r
	return g
}

func registered(t *testing.T, cfg radio.Config) *rig {
	g := newRig(t, cfg)
	done := begin(func() error { return g.radio.Register(g.ctx) })
	g.Reply(g.Expect(sip.REGISTER), 200)
	must(t, <-done)
	return g
}

// begin lets the radio act while the test plays the server.
func begin(act func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- act() }()
	return done
}

func (g *rig) await(match radio.Match) radio.Event {
	g.t.Helper()
	e, err := g.radio.Await(g.ctx, match)
	must(g.t, err)
	return e
}

func (g *rig) info(msg sip.Message) body.Info {
	g.t.Helper()
	return peer.Read(g.t, msg, body.TypeInfo, body.ParseInfo)
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func errorAs[E error](t *testing.T, err error) E {
	t.Helper()
	typed, ok := errors.AsType[E](err)
	if !ok {
		t.Fatalf("got error %v, want a %T", err, typed)
	}
	return typed
}

func overBoth(t *testing.T, test func(*testing.T, radio.Config)) {
	t.Parallel()
	t.Run("UDP", func(t *testing.T) { test(t, radio.Config{}) })
	t.Run("TCP", func(t *testing.T) { test(t, radio.Config{TCP: true}) })
}

var challenge = peer.Headers(
	`WWW-Authenticate: Digest realm="example.org", nonce="n1", qop="auth", algorithm=SHA-256`,
	`WWW-Authenticate: Digest realm="example.org", nonce="n1", qop="auth", algorithm=MD5`,
)

// checkDigest works the response out as RFC 7616 has it.
func checkDigest(t *testing.T, req *sip.Request, algorithm string) {
	t.Helper()
	hash := func(parts ...string) string {
		text := []byte(strings.Join(parts, ":"))
		if algorithm == "MD5" {
			return fmt.Sprintf("%x", md5.Sum(text))
		}
		return fmt.Sprintf("%x", sha256.Sum256(text))
	}
	got, err := digest.ParseCredentials(peer.Header(req, "Authorization"))
	must(t, err)
	want := hash(hash("medic", "example.org", "secret"), "n1", "00000001", got.Cnonce, "auth", hash(string(req.Method), req.Recipient.String()))
	equal(t, "digest response", got.Response, want)
}

func TestRegisterAnswersAChallenge(t *testing.T) {
	for pinned, algorithm := range map[string]string{"": "SHA-256", "MD5": "MD5"} {
		t.Run(algorithm, func(t *testing.T) {
			g := newRig(t, radio.Config{Algorithm: pinned})
			done := begin(func() error { return g.radio.Register(g.ctx) })
			first := g.Expect(sip.REGISTER)
			g.Reply(first, 401, challenge)
			second := g.Expect(sip.REGISTER)
			g.Reply(second, 200)
			must(t, <-done)

			checkDigest(t, second, algorithm)
			equal(t, "start line", second.StartLine(), "REGISTER sip:example.org SIP/2.0")
			equal(t, "CSeq", second.CSeq().SeqNo, first.CSeq().SeqNo+1)
			equal(t, "Contact", second.Contact().Address.HostPort(), second.Source())
			equal(t, "instance", second.Contact().Params.GetOr("+sip.instance", ""), `"<`+g.radio.ClientID()+`>"`)
			equal(t, "client ID", g.info(second).ClientID, g.radio.ClientID())
		})
	}
}

func TestAWrongPasswordIsTriedOnce(t *testing.T) {
	g := newRig(t, radio.Config{})
	done := begin(func() error { return g.radio.Register(g.ctx) })
	g.Reply(g.Expect(sip.REGISTER), 401, challenge)
	g.Reply(g.Expect(sip.REGISTER), 401, challenge)
	equal(t, "status", errorAs[*radio.Refusal](t, <-done).Status, 401)
}

func TestRegistrationIsRefreshedByItsOwnExpiry(t *testing.T) {
	g := newRig(t, radio.Config{})
	done := begin(func() error { return g.radio.Register(g.ctx) })
	first := g.Expect(sip.REGISTER)
	g.Reply(first, 200, peer.Headers(
		"Contact: <sip:medic@127.0.0.1:9>;expires=3600", "Contact: "+first.Contact().Value()+";expires=1"))
	must(t, <-done)
	refresh := g.Expect(sip.REGISTER)
	equal(t, "Call-ID", refresh.CallID(), first.CallID())
	g.Reply(refresh, 200)

	done = begin(func() error { return g.radio.SwitchOff(g.ctx) })
	last := g.Expect(sip.REGISTER)
	equal(t, "Expires", peer.Header(last, "Expires"), "0")
	g.Reply(last, 200)
	must(t, <-done)
	g.await(radio.Is(radio.Unregistered))
}

func TestALostConnectionIsMadeAgain(t *testing.T) {
	g := registered(t, radio.Config{TCP: true})
	g.Disconnect()
	again := g.Expect(sip.REGISTER)
	equal(t, "Contact", again.Contact().Address.HostPort(), again.Source())
	g.Reply(again, 200)
	g.Message(body.Info{Alert: body.True}.Part())
}

func TestARequestOutlivesItsConnection(t *testing.T) {
	g := registered(t, radio.Config{TCP: true})
	done := begin(func() error { return g.radio.Unregister(g.ctx) })
	first := g.Expect(sip.REGISTER)
	g.Disconnect()
	again := g.Expect(sip.REGISTER)
	equal(t, "CSeq", again.CSeq().SeqNo, first.CSeq().SeqNo+1)
	g.Reply(again, 200)
	must(t, <-done)
}

func TestCloseEndsWhatIsInProgress(t *testing.T) {
	g := registered(t, radio.Config{})
	calling := begin(func() error { _, err := g.radio.Call(g.ctx, north, radio.CallOptions{}); return err })
	alerting := begin(func() error { _, err := g.radio.Alert(g.ctx, north, nil); return err })
	g.Reply(g.Expect(sip.INVITE), 100)
	g.Expect(sip.MESSAGE)
	g.radio.Close()
	wantError(t, <-calling, radio.ErrClosed)
	wantError(t, <-alerting, radio.ErrClosed)
	wantError(t, g.radio.Register(g.ctx), radio.ErrClosed)
	g.await(radio.Is(radio.Registered))
}

// It is not parallel, since it takes over the process's log.
func TestCloseIsQuietAndFreesTheSocket(t *testing.T) {
	logged, err := os.Create(filepath.Join(t.TempDir(), "log"))
	must(t, err)
	defer logged.Close()
	defer log.SetOutput(log.Writer())
	log.SetOutput(logged)

	server := peer.UDP(t)
	r, err := radio.New(radio.Config{Server: server.Addr, ID: medic})
	must(t, err)
	done := begin(func() error { return r.Register(t.Context()) })
	source := server.Expect(sip.REGISTER).Source()
	r.Close()
	wantError(t, <-done, radio.ErrClosed)
	testkit.Eventually(t, "the port is free", func() error {
		conn, err := net.ListenPacket("udp", source)
		if err == nil {
			conn.Close()
		}
		return err
	})
	text, err := os.ReadFile(logged.Name())
	must(t, err)
	equal(t, "log", string(text), "")
}

func TestNewRefusesWhatCannotGoInAHeader(t *testing.T) {
	for want, cfg := range map[string]radio.Config{
		"not of the form sip:user@domain": {Server: "127.0.0.1:1", ID: "sip:a@b\r\nX: y"},
		"is not a URN":                    {Server: "127.0.0.1:1", ID: medic, ClientID: `a">;x`},
		"missing port":                    {Server: "127.0.0.1", ID: medic},
		"not of the form host:port":       {ID: medic},
	} {
		if _, err := radio.New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", cfg, err, want)
		}
	}
}

func TestAffiliateWaitsForItsOwnReport(t *testing.T) {
	g := registered(t, radio.Config{})
	done := begin(func() error { return g.radio.Affiliate(g.ctx, south, north) })
	subscription := g.Subscription()
	report := g.Publication()
	g.Notify(subscription, body.Presence{PID: "another"})
	report.Clients[0].Affiliations[0].Status = "affiliating"
	g.Notify(subscription, report)
	report.PID, report.Clients[0].Affiliations[0].Status = "", body.StatusAffiliated
	g.Notify(subscription, report)
	must(t, <-done)
	equal(t, "affiliations", g.radio.Affiliations(), []string{north, south})
	g.await(radio.AffiliatedTo(south, north))

	done = begin(func() error { return g.radio.Affiliate(g.ctx, north, south) })
	report = g.Publication()
	report.Clients = append(report.Clients, body.Client{ID: "another", Affiliations: report.Clients[0].Affiliations})
	report.Clients[0].Affiliations = report.Clients[0].Affiliations[:1]
	subscription.CSeq += 5
	g.Notify(subscription, report)
	equal(t, "left out", errorAs[*radio.NotAffiliated](t, <-done).Groups, []string{south})

	subscription.CSeq -= 3
	g.Notify(subscription, body.Presence{})
	equal(t, "after a NOTIFY that was overtaken", g.radio.Affiliations(), []string{north})
}

func TestAlertWaitsForItsOwnReceipt(t *testing.T) {
	g := registered(t, radio.Config{})
	var receipt body.Info
	done := begin(func() (err error) {
		receipt, err = g.radio.Alert(g.ctx, north, &body.Location{Latitude: 45, Longitude: -22.5})
		return err
	})
	g.Reply(g.Expect(sip.MESSAGE), 401, challenge)
	alert := g.Expect(sip.MESSAGE)
	checkDigest(t, alert, "SHA-256")
	equal(t, "Request-URI", alert.Recipient.String(), "sip:mcptt@example.org")
	equal(t, "info", g.info(alert), body.Info{RequestURI: north, Alert: body.True, ClientID: g.radio.ClientID()})
	equal(t, "location", peer.Read(t, alert, body.TypeLocation, body.ParseLocation), body.Location{Latitude: 45, Longitude: -22.5, Emergency: true})

	own := body.Info{Alert: body.True, AlertReceived: body.True, ClientID: g.radio.ClientID(), CallingGroupID: north}
	otherRadio, otherGroup := own, own
	otherRadio.ClientID, otherGroup.CallingGroupID = "urn:uuid:other", south
	for _, info := range []body.Info{otherRadio, otherGroup, own} { // All three overtake the 200.
		g.Message(info.Part())
	}
	g.Reply(alert, 200)
	must(t, <-done)
	equal(t, "receipt", receipt, own)
}

func TestCancel(t *testing.T) {
	g := registered(t, radio.Config{})
	cancel := func(what radio.Cancellation) <-chan error {
		return begin(func() error { _, err := g.radio.Cancel(g.ctx, north, what); return err })
	}
	for what, want := range map[radio.Cancellation]body.Info{
		{Alert: true}:                  {Alert: body.False},
		{AlertOf: chief}:               {Alert: body.False, OriginatedBy: chief},
		{Emergency: true}:              {Emergency: body.False},
		{Alert: true, Emergency: true}: {Alert: body.False, Emergency: body.False},
	} {
		done := cancel(what)
		want.RequestURI, want.ClientID = north, g.radio.ClientID()
		equal(t, "info", g.info(g.Grant()), want)
		must(t, <-done)
	}

	done := cancel(radio.Cancellation{Alert: true, Emergency: true})
	g.Reply(g.Expect(sip.MESSAGE), 200)
	g.Message(body.Info{Alert: body.False, Emergency: body.True, AlertReceived: body.True, ClientID: g.radio.ClientID()}.Part())
	wantError(t, <-done, radio.ErrStillInForce)

	done = cancel(radio.Cancellation{AlertOf: chief})
	g.Reply(g.Expect(sip.MESSAGE), 403, peer.Headers(`Warning: 399 example.org "100 not \"yours\", sorry"`), peer.Parts(body.Info{Alert: body.True}.Part()))
	equal(t, "refusal", *errorAs[*radio.Refusal](t, <-done), radio.Refusal{
		Status: 403, Reason: "Scripted", Warning: radio.Warning{Code: 100, Text: `not "yours", sorry`}, Info: body.Info{Alert: body.True},
	})
}

func TestNoticesKeepTheirOrderAndCountOnce(t *testing.T) {
	overBoth(t, func(t *testing.T, cfg radio.Config) {
		g := registered(t, cfg)
		const notices = 40
		for i := range notices {
			req := g.Send(peer.NewDialog(), sip.MESSAGE, peer.Parts(body.Info{Organization: fmt.Sprint(i)}.Part()))
			if !cfg.TCP {
				g.Write(req.String())
			}
		}
		for i := range notices {
			equal(t, "notice", g.await(radio.Is(radio.Notice)).Info.Organization, fmt.Sprint(i))
		}
	})
}

func TestBadRequestsAreRefusedAndAlertsSurviveABadLocation(t *testing.T) {
	g := registered(t, radio.Config{})
	g.Write("junk\r\n\r\n")
	g.Write("MESSAGE sip:a@127.0.0.1 SIP/2.0\r\nContent-Length: 0\r\n\r\n")
	g.Response(g.Send(peer.NewDialog(), sip.MESSAGE, peer.Parts(body.Part{Type: body.TypeInfo, Data: []byte("<mcpttinfo>")})), 400)
	g.await(radio.Is(radio.Failed))
	for method, status := range map[sip.RequestMethod]int{
		sip.MESSAGE: 415, sip.BYE: 481, sip.CANCEL: 481, sip.NOTIFY: 481, sip.INVITE: 488, sip.REFER: 405, sip.OPTIONS: 200,
	} {
		g.Response(g.Send(peer.NewDialog(), method), status)
	}
	alert := body.Info{Alert: body.True, CallingUserID: chief, CallingGroupID: north, Organization: "Fire \u009b2J\n\u202eDept"}
	g.Message(alert.Part(), body.Part{Type: body.TypeLocation, Data: []byte("<location-info/>")})
	notice := g.await(radio.Is(radio.Notice).In(north).From(chief).Alert(true))
	equal(t, "line", notice.String(), `notice group=sip:north@example.org from=sip:chief@example.org alert=true organization="Fire \u009b2J\n\u202eDept"`)
}

func TestClipTellsTalkersAndFramesApart(t *testing.T) {
	seen := map[string]bool{}
	for _, talker := range []string{medic, chief} {
		for _, frame := range radio.Clip(talker, 10*time.Minute) {
			stored := frame.AppendStorage(nil)
			equal(t, "what a file keeps of the frame", stored[1:], frame.Speech)
			seen[string(stored)] = true
		}
	}
	equal(t, "different frames", len(seen), 2*30000)
}
