package interop

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// TestBaresip has a plain SIP phone, with a real AMR-WB codec, in private calls. What it records must be what the
// other end played.
func TestBaresip(t *testing.T) {
	testkit.Tool(t, "baresip")
	if !onLoopbackAlone(t) {
		return
	}
	t.Run("two phones", func(t *testing.T) {
		s := newSite(t)
		a, b := s.phone(medic, udp, 0, 1), s.phone(engine, tcp, 1, 2)
		for _, pair := range [][2]*phone{{a, b}, {b, a}} {
			caller, callee := pair[0], pair[1]
			caller.command("dial", s.id(callee.user))
			caller.hears(callee.melody)
			callee.hears(caller.melody)
			caller.command("hangup", "")
			caller.ended()
			callee.ended()
		}
	})

	t.Run("SRTP", phonesWithSRTP)

	// baresip knows only the octet-aligned packing, so what comes back from this radio has been repacked twice.
	t.Run("a radio with the other packing", func(t *testing.T) {
		s := newSite(t)
		ph, p := s.phone(medic, udp, 0, 3), s.member(dispatch, udp, 1)
		speechOnly := part{typeSDP, strings.Split(p.sdp("").text, "m=application")[0]}
		echo := func(d *dialog) {
			defer p.audio.echo(s, d.opening)()
			ph.hears(ph.melody)
		}

		invite := p.invite("Answer-Mode: Auto").carrying(speechOnly, privateInfo(), resourceList(s.id(medic)))
		ok := p.expect(200, invite)
		d := &dialog{peer: p, opening: ok, local: ok.header("From"), remote: ok.header("To"), target: ok.contact(), sequence: sequence(ok)}
		d.ack()
		echo(d)
		d.hangUp()
		ph.ended()

		ph.command("dial", s.id(dispatch))
		invitation := p.await("INVITE", "session-type", "private", "mcptt-calling-user-id", s.id(medic))
		if strings.Contains(invitation.part(typeSDP), "m=application") {
			s.Errorf("a call from a phone has floor control:\n%s", invitation)
		}
		p.send(p.response(invitation, "200 OK").with(p.contact()).carrying(speechOnly))
		echo(&dialog{opening: invitation})
		ph.command("hangup", "")
		p.await("BYE")
	})
}

// onLoopbackAlone reports whether there is no other network. If there is, it runs the test again in a namespace that
// has none, with a system of its own: baresip cannot be told where to listen for RTP.
func onLoopbackAlone(t *testing.T) bool {
	t.Parallel()
	const inside = "MCPTT_TEST_ISOLATED"
	if os.Getenv(inside) != "" {
		return true
	}
	isolated := []string{"--map-root-user", "--net", "sh", "-c", `"$0" link set lo up && exec "$@"`, testkit.Tool(t, "ip")}
	unshare := testkit.Tool(t, "unshare")
	if out, err := exec.Command(unshare, append(isolated, "true")...).CombinedOutput(); err != nil {
		t.Skipf("no network namespace can be made: %v: %s", err, out)
	}
	cmd := exec.CommandContext(t.Context(), unshare, append(isolated, os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")...)
	cmd.Env, cmd.SysProcAttr = append(os.Environ(), inside+"=1"), standalone.ChildAttributes()
	out, err := cmd.CombinedOutput()
	if t.Logf("%s", out); err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()+" ") {
		t.Errorf("in its namespace the test did not pass: %v", err)
	}
	return false
}

// echo sends back the speech that comes, which must be bandwidth-efficient, until it is stopped.
func (c *channel) echo(s *site, description message) (stop func()) {
	server, err := net.ResolveUDPAddr("udp", loopback+":"+find(`m=audio (\d+)`, description.part(typeSDP)))
	s.must(err)
	c.inbox.discard()
	done, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		for {
			if packet, ok := c.inbox.poll(func([]byte) bool { return true }); ok {
				if len(packet) > rtpHeader && packet[rtpHeader] == 0xf0 && packet[rtpHeader+1]&0x83 == 0 {
					s.Errorf("this is octet-aligned: % x", packet)
				}
				_, _ = c.conn.WriteToUDP(packet, server)
				continue
			}
			select {
			case <-c.inbox.arrived:
			case <-done:
				return
			}
		}
	}()
	return func() {
		close(done)
		<-ended
	}
}

// phone is a baresip that answers by itself, and plays its melody in every call.
type phone struct {
	*program
	user, dir string
	melody    melody
	control   net.Conn
	calls     int // that have ended
}

func (s *site) phone(user, transport string, pod int, seed uint64, parameters ...string) *phone {
	s.Helper()
	server := pods[pod].SIP
	if transport == overTLS {
		server = pods[pod].TLS
	}
	ph := &phone{user: user, dir: s.TempDir(), melody: compose(seed)}
	control := net.JoinHostPort(loopback, s.freePort(loopback))
	for name, text := range map[string]string{
		"melody.wav": ph.melody.wav(),
		"accounts": fmt.Sprintf(`<%s>;auth_pass=%s;outbound="sip:%s;transport=%s";regint=600;answermode=auto;audio_codecs=AMR-WB/16000/1%s`+"\n",
			s.id(user), password(user), server, strings.ToLower(transport), strings.Join(parameters, "")),
		"config": strings.Join([]string{
			"sip_listen " + loopback + ":0", "net_interface " + loopback, "dns_server " + loopback + ":9",
			"audio_source aufile," + filepath.Join(ph.dir, "melody.wav"), "audio_player aubridge,nowhere", "audio_alert aubridge,nowhere",
			"audio_path " + ph.dir, "snd_path " + ph.dir, "ctrl_tcp_listen " + control, "module_path /usr/lib/baresip/modules",
			"module amr.so", "module aufile.so", "module aubridge.so", "module sndfile.so", "module srtp.so",
			"module_tmp account.so", "module_app menu.so", "module_app ctrl_tcp.so", "",
		}, "\n"),
	} {
		s.must(os.WriteFile(filepath.Join(ph.dir, name), []byte(text), 0o600))
	}
	ph.program = s.start("stdbuf", "-oL", testkit.Tool(s, "baresip"), "-4", "-s", "-f", ph.dir)
	s.awaitUser(user, "registered", func(u userStatus) bool { return u.Registered })
	ph.awaitLog(outputLog, "401 Unauthorized")
	var err error
	ph.control, err = net.Dial("tcp", control)
	s.must(err)
	s.Cleanup(func() { _ = ph.control.Close() })
	return ph
}

func (ph *phone) command(name, params string) {
	ph.Helper()
	text, err := json.Marshal(map[string]string{"command": name, "params": params})
	ph.must(err)
	_, err = fmt.Fprintf(ph.control, "%d:%s,", len(text), text)
	ph.must(err)
}

func (ph *phone) recordings() []string {
	files, _ := filepath.Glob(filepath.Join(ph.dir, "dump-*-dec.wav"))
	return files
}

// hears waits until the call's recording holds a stretch of a melody.
func (ph *phone) hears(m melody) {
	ph.Helper()
	testkit.Eventually(ph, ph.user+" hears the melody", func() error {
		var heard melody
		for _, file := range ph.recordings() {
			data, _ := os.ReadFile(file)
			if heard = transcribe(data); m.shares(heard) {
				return nil
			}
		}
		return fmt.Errorf("it has heard the notes %v of %v", heard, m[:2*notesToHear])
	})
}

// ended waits for the end of a call, and drops its recording.
func (ph *phone) ended() {
	ph.Helper()
	ph.calls++
	testkit.Eventually(ph, ph.user+"'s call ends", func() error {
		if ended := strings.Count(ph.read(outputLog), "terminated (duration"); ended < ph.calls {
			return fmt.Errorf("%d have ended", ended)
		}
		return nil
	})
	for _, file := range ph.recordings() {
		ph.must(os.Remove(file))
	}
}

// melody is a row of pure tones. A speech codec does not keep a waveform, but it keeps their pitch.
type melody []int

const (
	sampleRate  = 16000
	noteSamples = sampleRate / 10
	pitches     = 12
	// notesToHear in a row are the same by chance less than once in a million melodies.
	notesToHear = 12
	wavHeader   = 44
)

func hertz(note int) float64 { return 400 + 200*float64(note) }

// compose never repeats a note at once, and outlasts a test's patience: baresip hangs up at the end of its file.
func compose(seed uint64) melody {
	random := rand.New(rand.NewPCG(seed, 0))
	m := melody{0}
	for range int(testkit.Patience.Seconds()) * sampleRate / noteSamples {
		m = append(m, (m[len(m)-1]+1+random.IntN(pitches-1))%pitches)
	}
	return m
}

func (m melody) wav() string {
	le, size := binary.LittleEndian, uint32(2*noteSamples*len(m))
	data := le.AppendUint32([]byte("RIFF"), size+wavHeader-8)
	data = append(data, "WAVEfmt \x10\x00\x00\x00\x01\x00\x01\x00"...) // PCM, one channel
	data = le.AppendUint32(le.AppendUint32(data, sampleRate), 2*sampleRate)
	data = le.AppendUint32(append(data, "\x02\x00\x10\x00data"...), size)
	for _, note := range m {
		for i := range noteSamples {
			data = le.AppendUint16(data, uint16(int16(8000*math.Sin(2*math.Pi*hertz(note)*float64(i)/sampleRate))))
		}
	}
	return string(data)
}

// transcribe gives the notes of a recording. A note counts where four fifths of 20 ms of sound are at its pitch.
func transcribe(wav []byte) (m melody) {
	const frame = sampleRate / 50
	for at := wavHeader; at+2*frame <= len(wav); at += 2 * frame {
		for note := range pitches {
			var re, im, energy float64
			for i := range frame {
				sample := float64(int16(binary.LittleEndian.Uint16(wav[at+2*i:])))
				sin, cos := math.Sincos(2 * math.Pi * hertz(note) * float64(i) / sampleRate)
				re, im, energy = re+sample*cos, im+sample*sin, energy+sample*sample
			}
			if loud := energy/frame > 1000*1000; loud && 2*(re*re+im*im)/frame > 0.8*energy {
				m = append(m, note)
			}
		}
	}
	return slices.Compact(m)
}

// shares reports whether two melodies have notesToHear in a row in common.
func (m melody) shares(heard melody) bool {
	for i := 0; i+notesToHear <= len(heard); i++ {
		for j := 0; j+notesToHear <= len(m); j++ {
			if slices.Equal(heard[i:i+notesToHear], m[j:j+notesToHear]) {
				return true
			}
		}
	}
	return false
}
