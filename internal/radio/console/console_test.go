package console

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/radio/internal/peer"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const (
	medic = "sip:medic@example.org"
	chief = "sip:chief@example.org"
	north = "sip:north@example.org"
	south = "sip:south@example.org"
)

// run is a console in progress, and the scripted server that it talks to.
type run struct {
	*peer.Server
	t         *testing.T
	interrupt context.CancelFunc
	done      chan error

	mu  sync.Mutex
	out strings.Builder
}

func start(t *testing.T, opts Options, in io.Reader) *run {
	opts.Groups = append(opts.Groups, "north")
	return startAsGiven(t, opts, in)
}

func startAsGiven(t *testing.T, opts Options, in io.Reader) *run {
	r := &run{Server: peer.UDP(t), t: t, done: make(chan error, 1)}
	opts.Radio = radio.Config{Server: r.Addr, ID: medic}
	if opts.Timeout == 0 {
		opts.Timeout = testkit.Patience
	}
	var ctx context.Context
	ctx, r.interrupt = context.WithCancel(t.Context())
	go func() { r.done <- Run(ctx, opts, in, r) }()
	return r
}

func (r *run) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.out.Write(p)
}

func (r *run) shows(text string) {
	r.t.Helper()
	testkit.Eventually(r.t, "the console shows "+text, func() error {
		r.mu.Lock()
		defer r.mu.Unlock()
		if !strings.Contains(r.out.String(), text) {
			return errors.New(r.out.String())
		}
		return nil
	})
}

func (r *run) ok(method sip.RequestMethod) { r.t.Helper(); r.Reply(r.Expect(method), 200) }

func (r *run) affiliates() { r.t.Helper(); r.Notify(r.Subscription(), r.Publication()) }

func (r *run) exits(want int) {
	r.t.Helper()
	err := <-r.done
	if failure, _ := errors.AsType[Failure](err); failure.ExitStatus() != want || (err == nil) != (want == 0) {
		r.t.Fatalf("got status %d and %v, want %d", failure.ExitStatus(), err, want)
	}
}

func (r *run) equal(got, want any) {
	r.t.Helper()
	if !reflect.DeepEqual(got, want) {
		r.t.Fatalf("got %+v, want %+v", got, want)
	}
}

func file(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "speech.awb")
	peer.Must(t, os.WriteFile(path, data, 0o600))
	return path
}

func stored(frames []amr.Frame) []byte {
	data := []byte(amr.FileMagic)
	for _, frame := range frames {
		data = frame.AppendStorage(data)
	}
	return data
}

func TestAScriptTakesItsStepsInOrder(t *testing.T) {
	clip := radio.Clip("file", 3*radio.FrameTime)
	r := start(t, Options{
		Alert: true, Location: "45,22.5", Emergency: true, Talk: file(t, stored(clip)), Listen: time.Millisecond, Cancel: "both",
	}, nil)
	r.ok(sip.REGISTER)
	r.equal(peer.Read(t, r.Grant(), body.TypeLocation, body.ParseLocation), body.Location{Latitude: 45, Longitude: 22.5, Emergency: true})
	r.ok(sip.PUBLISH)
	r.affiliates()
	invite := r.Expect(sip.INVITE)
	r.equal(peer.Read(t, invite, body.TypeInfo, body.ParseInfo).Emergency, body.True)
	leg := r.Accept(invite)
	r.equal(leg.ExpectFloor(mcpt.Request).Indicator, mcpt.Emergency)
	leg.SendFloor(mcpt.Message{Type: mcpt.Granted})
	for _, frame := range clip {
		r.equal(leg.ExpectRTP(true).Payload, amr.AppendPayload(nil, false, frame))
	}
	leg.ExpectFloor(mcpt.Release)
	leg.SendFloor(mcpt.Message{Type: mcpt.Idle})
	cancel := peer.Read(t, r.Grant(), body.TypeInfo, body.ParseInfo)
	r.equal([]any{cancel.RequestURI, cancel.Alert, cancel.Emergency}, []any{north, body.False, body.False})
	r.ok(sip.BYE)
	r.ok(sip.REGISTER)
	r.exits(0)
	for _, line := range []string{" receipt alert=true\n", " floor group=" + north + " Granted\n", " frames=3\n", " unregistered\n"} {
		r.shows(line)
	}
}

func TestAListenerRecordsUntilInterrupted(t *testing.T) {
	tape := file(t, stored(radio.Clip("an older, longer recording", 2*time.Second)))
	r := start(t, Options{Record: tape}, nil)
	r.ok(sip.REGISTER)
	settings := r.Expect(sip.PUBLISH)
	r.equal(peer.Read(t, settings, body.TypePocSettings, body.ParseSettings).Manual, false)
	r.Reply(settings, 200)
	r.affiliates()
	leg := peer.NewLeg(t, peer.NewDialog())
	r.Invite(leg, peer.Parts(body.Info{CallingGroupID: north, CallingUserID: "sip:\u009b2Jchief@example.org"}.Part()))
	clip := radio.Clip("chief", time.Second)
	leg.SendSpeech(clip)
	testkit.Eventually(t, "the file holds the clip", func() error {
		if data, _ := os.ReadFile(tape); string(data) != string(stored(clip)) {
			return errors.New("it does not")
		}
		return nil
	})
	r.interrupt()
	r.ok(sip.BYE)
	r.ok(sip.REGISTER)
	r.exits(0)
	r.shows("invited group=" + north + " from=sip:2Jchief@example.org\n")
}

func TestExitStatuses(t *testing.T) {
	t.Run("no answer", func(t *testing.T) {
		start(t, Options{Timeout: time.Millisecond}, nil).exits(ExitNoAnswer)
	})
	t.Run("login", func(t *testing.T) {
		r := start(t, Options{}, nil)
		r.Reply(r.Expect(sip.REGISTER), 403)
		r.exits(ExitLogin)
	})
	t.Run("refused", func(t *testing.T) {
		r := start(t, Options{Alert: true}, nil)
		r.ok(sip.REGISTER)
		r.Reply(r.Expect(sip.MESSAGE), 403)
		r.ok(sip.REGISTER)
		r.exits(ExitRefused)
	})
	t.Run("floor", func(t *testing.T) {
		r := start(t, Options{Talk: Builtin}, nil)
		r.ok(sip.REGISTER)
		r.affiliates()
		leg := r.Accept(r.Expect(sip.INVITE))
		leg.ExpectFloor(mcpt.Request)
		leg.SendFloor(mcpt.Message{Type: mcpt.Deny})
		r.ok(sip.BYE)
		r.ok(sip.REGISTER)
		r.exits(ExitFloor)
	})
	t.Run("interrupted", func(t *testing.T) {
		r := start(t, Options{Alert: true}, nil)
		r.ok(sip.REGISTER)
		r.Expect(sip.MESSAGE)
		r.interrupt()
		r.ok(sip.REGISTER)
		r.exits(ExitInterrupted)
	})
}

func TestBadOptionsAreNamed(t *testing.T) {
	group := []string{"north"}
	for want, opts := range map[string]Options{
		"--group or --to is needed":     {Call: true},
		"--to is needed":                {Private: true, Call: true},
		`--to is "a/b/c"`:               {To: "a/b/c"},
		`--group is "ems/"`:             {Groups: []string{"ems/"}},
		"is for groups":                 {To: "chief", Peril: true},
		"either --emergency or --peril": {Groups: group, Emergency: true, Peril: true},
		"need --to":                     {Duplex: true},
		`--commence is "now"`:           {To: "chief", Commence: "now"},
		`--answer is "no"`:              {Answer: "no"},
		"--radius is -1":                {Radius: -1},
		"--ca needs --tls":              {CA: "ca.crt"},
		"holds no PEM certificate":      {TLS: true, CA: file(t, []byte("RIFF"))},
		"--unregistered needs":          {Unregistered: true},
		"can do nothing else":           {Unregistered: true, Alert: true, Cancel: "alert"},
		"somebody else's emergency":     {Cancel: "both", AlertOf: "chief"},
		"--report needs":                {Report: true},
		"--group is empty":              {Groups: []string{""}},
		`--cancel is "all"`:             {Groups: group, Cancel: "all"},
		"--alert-of needs":              {AlertOf: "chief"},
		`--location is "91,0"`:          {Location: "91,0"},
		`--location is "NaN,0"`:         {Location: "NaN,0"},
		"--listen is -1ns":              {Listen: -1},
		"--talk: open":                  {Groups: group, Talk: filepath.Join(t.TempDir(), "absent")},
		"does not start with":           {Clip: file(t, []byte("RIFF"))},
		"holds no speech":               {Clip: file(t, stored(nil))},
		"--record: open":                {Record: t.TempDir()},
	} {
		opts.Timeout = time.Second
		if err := Run(t.Context(), opts, nil, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
