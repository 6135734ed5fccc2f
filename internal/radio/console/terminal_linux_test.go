package console

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"golang.org/x/sys/unix"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/radio/internal/peer"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func openTerminal(t *testing.T) (keyboard, tty *os.File) {
	keyboard, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil {
		t.Skipf("there are no pseudo-terminals: %v", err)
	}
	t.Cleanup(func() { keyboard.Close() })
	peer.Must(t, unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(keyboard.Fd()), unix.TIOCGPTN)
	peer.Must(t, err)
	tty, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	peer.Must(t, err)
	t.Cleanup(func() { tty.Close() })
	return keyboard, tty
}

func TestKeysOnATerminal(t *testing.T) {
	keyboard, tty := openTerminal(t)
	mode := func() unix.Termios {
		termios, err := unix.IoctlGetTermios(int(tty.Fd()), unix.TCGETS)
		peer.Must(t, err)
		return *termios
	}
	press := func(key string) {
		_, err := keyboard.WriteString(key)
		peer.Must(t, err)
	}
	before := mode()
	r := start(t, Options{To: "chief", Groups: []string{"sip:south@example.org"}, Clip: file(t, stored(radio.Clip("long", time.Minute)))}, tty)
	info := func(msg sip.Message) body.Info { return peer.Read(t, msg, body.TypeInfo, body.ParseInfo) }
	r.ok(sip.REGISTER)
	r.ok(sip.PUBLISH)
	r.affiliates()
	r.shows(helpLine)
	press("g")
	r.shows("selected group=" + north)

	press(" ")
	leg := r.Accept(r.Expect(sip.INVITE))
	leg.ExpectFloor(mcpt.Request)
	leg.SendFloor(mcpt.Message{Type: mcpt.Granted})
	leg.ExpectRTP(true)
	time.Sleep(2 * repeatInterval) // Any sooner, and the key counts as held.
	press(" ")
	leg.ExpectFloor(mcpt.Release)
	leg.SendFloor(mcpt.Message{Type: mcpt.Idle})

	press("e")
	upgrade := r.Expect(sip.INVITE)
	r.equal(info(upgrade).Emergency, body.True)
	press("a") // It does not wait for the upgrade.
	r.equal(info(r.Grant()).Alert, body.True)
	r.Reply(upgrade, 403)
	r.shows("error: upgrading the call of " + north + ": refused with 403")
	press("x")
	r.equal(info(r.Grant()).Alert, body.False)
	press("n")
	r.equal(info(r.Grant()).Emergency, body.False)

	for _, notice := range []body.Info{
		{CallingUserID: "sip:first@example.org", Alert: body.True},
		{CallingUserID: "sip:second@example.org", Alert: body.True},
		{CallingUserID: "sip:second@example.org", Alert: body.False},
	} {
		notice.CallingGroupID = north
		r.Message(notice.Part())
	}
	r.shows("from=sip:second@example.org alert=false")
	press("o")
	r.equal(info(r.Grant()).OriginatedBy, "sip:first@example.org")

	press("i")
	upgrade = r.Expect(sip.INVITE)
	r.equal(info(upgrade).ImminentPeril, body.True)
	r.Reply(upgrade, 200, leg.SDP())
	press("u")
	r.equal(info(r.Grant()).ImminentPeril, body.False)
	press("d")
	r.equal(info(r.Grant()).PersonDown, true)

	press("p")
	private := r.Expect(sip.INVITE)
	r.Reply(private, 180)
	r.shows("ringing with=" + chief)
	press("h")
	r.ok(sip.CANCEL)
	r.Reply(private, 487)

	caller := peer.NewLeg(t, peer.NewDialog())
	private = r.Send(caller.Dialog, sip.INVITE, caller.SDP(), peer.Headers("Answer-Mode: Manual"),
		peer.Parts(body.Info{SessionType: body.SessionPrivate, CallingUserID: chief}.Part()))
	r.Response(private, 180)
	press("y")
	caller.RadioTag = r.Response(private, 200).To().Params.GetOr("tag", "")
	r.Response(r.Send(caller.Dialog, sip.BYE), 200)

	press("h")
	r.ok(sip.BYE)
	press("q")
	r.ok(sip.REGISTER)
	r.exits(0)
	r.equal(mode(), before)
}

// atTerminal starts a radio in north that has these settings, and gives its keys.
func atTerminal(t *testing.T, settings body.EmergencySettings) (r *run, press func(string)) {
	keyboard, tty := openTerminal(t)
	r = start(t, Options{}, tty)
	r.registers(body.Info{Settings: settings})
	r.ok(sip.PUBLISH)
	r.affiliates()
	return r, func(key string) {
		_, err := keyboard.WriteString(key)
		peer.Must(t, err)
	}
}

func TestTheEmergencyKeyCallsTheAdministratorsGroup(t *testing.T) {
	r, press := atTerminal(t, body.EmergencySettings{AlertTarget: south})
	press("e")
	invite := r.Expect(sip.INVITE)
	r.equal(r.info(invite).RequestURI, south)
	r.Accept(invite)
	r.shows("selected group=" + south)
	press("h")
	r.ok(sip.BYE)
	press("n")
	r.equal(r.info(r.Grant()).RequestURI, south)
}

func TestTheEmergencyKeyCallsTheSelectedGroupIfAlertsGoToAUser(t *testing.T) {
	r, press := atTerminal(t, body.EmergencySettings{AlertTarget: chief})
	press("e")
	r.Reply(r.Expect(sip.INVITE), 404)
	info := r.info(r.Expect(sip.INVITE))
	r.equal([]any{info.RequestURI, info.Emergency}, []any{north, body.True})
}

func TestAPrivateEmergencyCanBeEndedAfterItsCall(t *testing.T) {
	for _, answered := range []bool{true, false} {
		r, press := atTerminal(t, body.EmergencySettings{PrivateCallTo: chief})
		press("P")
		if invite := r.Expect(sip.INVITE); answered {
			r.Accept(invite)
			r.shows("call-started")
			press("h")
			r.ok(sip.BYE)
		} else {
			r.Reply(invite, 180)
			press("h")
			r.ok(sip.CANCEL)
			r.Reply(invite, 487)
		}
		press("n")
		info := r.info(r.Grant())
		r.equal([]any{info.RequestURI, info.Emergency}, []any{chief, body.False})
	}
}

func TestOnlySingleKeysCount(t *testing.T) {
	for typed, want := range map[string]string{"a": "a", "   ": " ", "\x1b[A": "", "pasted text": ""} {
		keys := make(chan byte, len(typed))
		readKeys(t.Context(), strings.NewReader(typed), keys)
		got := ""
		for key := range keys {
			got += string(key)
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}

func TestAHeldSpaceBarIsOnePressAndTwoTapsAreTwo(t *testing.T) {
	var bar spaceBar
	now := time.Now()
	for _, space := range []struct {
		after            time.Duration
		pressed, doubted bool
	}{
		{0, true, false},
		{250 * time.Millisecond, false, true}, // A tap or the first repeat: the next tells.
		{30 * time.Millisecond, false, false},
		{30 * time.Millisecond, false, false},
		{time.Second, true, false},
	} {
		now = now.Add(space.after)
		if pressed := bar.pressed(now); pressed != space.pressed || bar.doubt != nil != space.doubted {
			t.Fatalf("%+v: got pressed %t, doubted %t", space, pressed, bar.doubt != nil)
		}
	}
}
