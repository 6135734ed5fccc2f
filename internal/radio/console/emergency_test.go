package console

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/radio/internal/peer"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var challenge = peer.Headers(`WWW-Authenticate: Digest realm="county.example", nonce="n1", qop="auth"`)

func TestAFailedLoginLeavesTheRecordingAndNamesAnEmptyPassword(t *testing.T) {
	old, absent := file(t, []byte("evidence")), filepath.Join(t.TempDir(), "new.awb")
	for _, tape := range []string{old, absent} {
		r := start(t, Options{Record: tape}, nil)
		r.Reply(r.Expect(sip.REGISTER), 401, challenge)
		r.Reply(r.Expect(sip.REGISTER), 403)
		r.equal(strings.Contains((<-r.done).Error(), "the password is empty"), true)
	}
	if data, _ := os.ReadFile(old); string(data) != "evidence" {
		t.Errorf("the file holds %q", data)
	}
	if _, err := os.Stat(absent); !os.IsNotExist(err) {
		t.Errorf("a file was left behind: %v", err)
	}
}

func TestAnAlertMentionsAGroupThatWasLeftOut(t *testing.T) {
	r := start(t, Options{PersonDown: true, Radius: 300, Groups: []string{"fire/south"}}, nil)
	r.Reply(r.Expect(sip.REGISTER), 401, challenge)
	r.ok(sip.REGISTER)
	alert := peer.Read(t, r.Grant(), body.TypeInfo, body.ParseInfo)
	r.equal([]any{alert.RequestURI, alert.PersonDown, alert.NearbyRadiusMeters}, []any{"sip:south@fire.county.example", true, 300})
	subscription, report := r.Subscription(), r.Publication()
	report.Clients[0].Affiliations = report.Clients[0].Affiliations[:1]
	r.Notify(subscription, report)
	r.ok(sip.REGISTER)
	r.exits(0)
	r.shows("warning: the server did not affiliate the radio to " + north + ": no group has that ID")
}

func TestCancellingAnUnknownAlertWarns(t *testing.T) {
	for alertOf, warns := range map[string]bool{"chief": false, "chef": true, "": true} {
		t.Run(alertOf, func(t *testing.T) {
			t.Parallel()
			r := start(t, Options{Cancel: "both", AlertOf: alertOf}, nil)
			r.ok(sip.REGISTER)
			r.Message(body.Info{CallingUserID: chief, CallingGroupID: north, Alert: body.True}.Part())
			r.affiliates()
			r.Grant()
			r.ok(sip.REGISTER)
			r.exits(0)
			r.equal(strings.Contains(r.out.String(), "; "+chief+" has one to "+north), warns)
		})
	}
}

func TestADuplexCallNeedsNoFloor(t *testing.T) {
	r := start(t, Options{To: "chief", Duplex: true, Commence: "forced", Talk: file(t, stored(radio.Clip("short", radio.FrameTime)))}, nil)
	r.ok(sip.REGISTER)
	r.affiliates()
	invite := r.Expect(sip.INVITE)
	r.equal(peer.Header(invite, "Priv-Answer-Mode"), "Auto")
	r.Accept(invite).ExpectRTP(true)
	r.ok(sip.BYE)
	r.ok(sip.REGISTER)
	r.exits(0)
	r.shows("talked with=" + chief + " frames=1")
}

func TestOnlyChangesAreShown(t *testing.T) {
	d := display{last: map[topic]string{}}
	floor := func(kind mcpt.Type, sequence uint16, indicator mcpt.Indicator) radio.Event {
		return radio.Event{Kind: radio.FloorMessage, Floor: mcpt.Message{Type: kind, Sequence: sequence, Indicator: indicator}}
	}
	groups := func(ids ...string) radio.Event { return radio.Event{Kind: radio.Affiliations, Groups: ids} }
	for i, step := range []struct {
		event radio.Event
		news  bool
	}{
		{groups(), true}, {groups(north), true}, {floor(mcpt.Idle, 1, mcpt.Normal), true},
		{groups(north), false}, {floor(mcpt.Idle, 2, mcpt.Normal), false}, {floor(mcpt.Idle, 3, mcpt.Emergency), true},
		{floor(mcpt.Taken, 4, mcpt.Emergency), true}, {floor(mcpt.Idle, 5, mcpt.Emergency), true},
		{radio.Event{Kind: radio.Notice}, true}, {radio.Event{Kind: radio.Notice}, true},
	} {
		if news, _ := d.judge(step.event, false); news != step.news {
			t.Errorf("step %d, %s: news is %t", i, step.event, news)
		}
	}
}

func TestAnnouncements(t *testing.T) {
	d := display{user: medic, last: map[topic]string{}}
	want := func(kind radio.Kind, info body.Info, want string) {
		t.Helper()
		if _, mode := d.judge(radio.Event{Kind: kind, Info: info}, false); announced("line", mode) != want {
			t.Errorf("%s: got %q, want %q", kind, announced("line", mode), want)
		}
	}
	configure := func(mayChange bool) {
		d.judge(radio.Event{Kind: radio.Configured, Settings: radio.Settings{EmergencySettings: body.EmergencySettings{
			Sending: body.Announcement{Mode: body.AnnounceSilent}, Receiving: body.Announcement{Mode: body.AnnounceVisual, UserMayChange: mayChange},
		}}}, false)
	}
	alert, highlighted := body.Info{Alert: body.True}, highlightOn+"line"+highlightOff
	want(radio.Notice, alert, highlighted+bell)
	want(radio.Notice, body.Info{Alert: body.False}, "line")
	configure(false)
	if said := d.chooseNext(); !strings.HasPrefix(said, "error:") {
		t.Errorf("the user changed a fixed mode: %s", said)
	}
	want(radio.Notice, alert, highlighted)
	configure(true)
	d.chooseNext()
	want(radio.Notice, alert, "line"+bell)
	want(radio.Receipt, alert, "line")
	alert.Announce.Mode = body.AnnounceBoth
	want(radio.Notice, alert, highlighted+bell)
}

func TestNothingIsLouderThanTheUsersOwnAlarm(t *testing.T) {
	const both, visual, audio, silent = body.AnnounceBoth, body.AnnounceVisual, body.AnnounceAudio, body.AnnounceSilent
	for _, c := range []struct {
		sending, receiving, from string
		duress                   bool
		want                     string
	}{
		{silent, both, medic, false, silent}, {silent, both, chief, true, silent}, {silent, both, chief, false, both},
		{visual, both, chief, true, visual}, {visual, audio, chief, true, silent}, {both, visual, chief, true, visual},
		{"", "", medic, false, silent}, {"", "", chief, true, silent}, // The settings have not come yet.
	} {
		d := display{user: medic, last: map[topic]string{}}
		if c.sending != "" {
			d.judge(radio.Event{Kind: radio.Configured, Settings: radio.Settings{EmergencySettings: body.EmergencySettings{
				Sending: body.Announcement{Mode: c.sending}, Receiving: body.Announcement{Mode: c.receiving},
			}}}, false)
		}
		for _, kind := range []radio.Kind{radio.Notice, radio.Invited, radio.Reinvited} {
			if _, mode := d.judge(radio.Event{Kind: kind, Info: body.Info{CallingUserID: c.from, Emergency: body.True}}, c.duress); mode != c.want {
				t.Errorf("%s, %+v: got %s", kind, c, mode)
			}
		}
	}
}

// registers has the radio told things before its registration is through, so that it cannot go on without them.
func (r *run) registers(told ...body.Info) {
	r.t.Helper()
	register := r.Expect(sip.REGISTER)
	for _, info := range told {
		r.Message(info.Part())
	}
	r.Reply(register, 200)
}

func (r *run) info(msg sip.Message) body.Info {
	return peer.Read(r.t, msg, body.TypeInfo, body.ParseInfo)
}

func TestAScriptWithoutAGroupUsesTheAdministrators(t *testing.T) {
	fixed := body.Info{Settings: body.EmergencySettings{AlertTarget: north, ImminentPerilGroup: south}}
	for _, c := range []struct {
		opts              Options
		called, cancelled string
	}{
		{Options{Emergency: true, Cancel: "both"}, north, ""},
		{Options{Peril: true, Cancel: "peril"}, south, south},
	} {
		r := startAsGiven(t, c.opts, nil)
		r.registers(fixed)
		invite := r.Expect(sip.INVITE)
		r.equal(r.info(invite).RequestURI, c.called)
		r.Accept(invite)
		r.equal(r.info(r.Grant()).RequestURI, c.cancelled)
		r.ok(sip.BYE)
		r.ok(sip.REGISTER)
		r.exits(0)
		r.equal(strings.Contains(r.out.String(), "warning"), false)
	}
	r := startAsGiven(t, Options{Peril: true}, nil)
	r.registers(body.Info{Settings: body.EmergencySettings{AlertTarget: north}})
	r.ok(sip.REGISTER)
	r.exits(1)
}

func TestACancellationSaysWhatItLeft(t *testing.T) {
	r := start(t, Options{Cancel: "both"}, nil)
	r.registers(body.Info{CallingUserID: medic, CallingGroupID: north, ImminentPeril: body.True})
	r.affiliates()
	r.Grant()
	r.ok(sip.REGISTER)
	r.exits(0)
	r.shows("imminent peril still stands; cancel it with --cancel peril and the target " + north)
}

func TestTheInitiatorOfAnEmergencyNeedsNoAlertToCancel(t *testing.T) {
	r := start(t, Options{Cancel: "both", AlertOf: "chief"}, nil)
	r.registers(body.Info{CallingUserID: chief, CallingGroupID: north, Emergency: body.True})
	r.affiliates()
	r.Grant()
	r.ok(sip.REGISTER)
	r.exits(0)
	r.equal(strings.Contains(r.out.String(), "warning"), false)
}

func TestAnUnregisteredRadioSendsOnlyItsAlert(t *testing.T) {
	r := start(t, Options{Unregistered: true, Alert: true}, nil)
	r.equal(r.info(r.Grant()).RequestURI, north)
	r.exits(0)
	r.shows("receipt alert=true")
}

func TestTheLocationOfAnEmergencyIsShown(t *testing.T) {
	r := start(t, Options{}, nil)
	r.registers()
	parts := []body.Part{
		body.Info{CallingUserID: chief, CallingGroupID: north, Emergency: body.True}.Part(), body.Location{Latitude: 45, Longitude: 22.5}.Part(),
	}
	r.Message(parts...)
	r.Invite(peer.NewLeg(t, peer.NewDialog()), peer.Parts(parts...))
	for _, kind := range []string{"notice", "invited"} {
		r.shows(kind + " group=" + north + " from=" + chief + " emergency=true location=45.00000,22.50000")
	}
}
