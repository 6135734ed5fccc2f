package interop

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// TestEncryptionInASystemOfItsOwn has what would disturb other tests: settings for all calls, and pods that end.
func TestEncryptionInASystemOfItsOwn(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), startTimeout)
	defer cancel()
	top := &site{T: t}
	own, err := system.Start(ctx, system.Options{Dir: t.TempDir(), Dataplanes: 3, NoRestart: true, LogLevel: "debug"})
	top.must(err)
	t.Cleanup(func() { top.must(own.Stop()) })
	kube, err := own.Client()
	top.must(err)
	pods, err := own.Dataplanes()
	top.must(err)
	s := newSiteIn(t, kube, []string{medic, engine, dispatch})
	secure := func(user, server string) *radio.Radio {
		return s.switchOn(user, radio.Config{Server: server, TLS: s.trusting(own.RadioCA()), SRTP: radio.OptionalSRTP})
	}
	moving, staying := secure(medic, s.firstThatAnswers(pods)), secure(dispatch, pods[2].TLS)
	inClear := s.switchOn(engine, radio.Config{Server: pods[2].SIP})

	s.must(trustProxy(ctx, own, kube))
	s.encrypt("requiredFromLevel: 0, inEmergency: Waived, trustProxyLinks: true")
	s.keysPassAProxyOnUDP(pods[2])
	_, err = inClear.CallUser(s.patience(), s.id(dispatch), radio.CallOptions{})
	s.refusedFor(err, "security level")
	_, err = staying.CallUser(s.patience(), s.id(engine), radio.CallOptions{})
	s.refusedFor(err, "which the called radio lacks")

	talker, err := staying.Call(s.patience(), s.group, radio.CallOptions{Emergency: true})
	s.must(err)
	call := s.answered(moving)
	s.speak(talker, s.answered(inClear))
	s.must(talker.CancelEmergency(s.patience(), radio.Cancellation{}))
	s.says(s.event(inClear, radio.Is(radio.CallEnded)).Text, "security level")

	descriptions := []sdp.Session{call.Status().Remote}
	for i, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL} {
		last := descriptions[i]
		s.must(own.Signal(pods[i].Name, signal))
		testkit.Eventually(s, "the call has moved, and the radio after it", func() error {
			devices, err := pods[i+1].Metric(s.Context(), "mcptt_devices", nil)
			if now := call.Status().Remote; err == nil && (int(devices) <= i || now.Audio.Addr == last.Audio.Addr || len(moving.Events(radio.Is(radio.Registered))) < i+2) {
				err = fmt.Errorf("it is at %v, with %v devices: %v", now.Audio.Addr, devices, moving.Events(radio.Is(radio.Registered, radio.CallEnded)))
			}
			return err
		})
		for n, pair := range [][2]*radio.Call{{call, talker}, {talker, call}} {
			clip := radio.Clip(fmt.Sprint(signal, n), 5*radio.FrameTime)
			s.must(pair[0].Say(s.patience(), clip))
			s.must(pair[1].Hear(s.patience(), clip))
		}
		now := call.Status()
		if !now.Encrypted || now.Remote.Audio.Keys.Reflects(last.Audio.Keys) || now.Remote.Floor.Keys.Reflects(last.Floor.Keys) {
			t.Errorf("after %v the keys are not new: %+v", signal, now)
		}
		descriptions = append(descriptions, now.Remote)
	}
	s.keysRestNowhere(own, descriptions)
}

// keysPassAProxyOnUDP needs trustProxyLinks.
func (s *site) keysPassAProxyOnUDP(pod standalone.Process) {
	proxy, asserted := s.peerAt(trustedProxy, outsider, udp, 0), "P-Asserted-Identity: <"+s.id(outsider)+">"
	proxy.server = pod.SIP
	proxy.expect(200, proxy.registration().with(asserted))
	d := proxy.dial(proxy.invite(asserted, "Answer-Mode: Auto").carrying(proxy.freshSDP(), privateInfo(), resourceList(s.id(dispatch))))
	s.says(d.opening.body, "a=crypto:2")
	proxy.expect(200, d.next("BYE", asserted))
	proxy.expect(200, proxy.registration().with(asserted, "Expires: 0"))
}

// firstThatAnswers is a balancer for TLS, which passes each connection to the first pod that takes it.
func (s *site) firstThatAnswers(pods []standalone.Process) string {
	listener, err := net.Listen("tcp", loopback+":0")
	s.must(err)
	s.Cleanup(func() { _ = listener.Close() })
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		_ = to.Close()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			for _, pod := range pods {
				if far, err := net.Dial("tcp", pod.TLS); err == nil {
					go pipe(near, far)
					go pipe(far, near)
					break
				}
			}
		}
	}()
	return listener.Addr().String()
}

// keysRestNowhere reads every file of a system: the store's, the API server's, and the logs.
func (s *site) keysRestNowhere(in *system.System, descriptions []sdp.Session) {
	var stored bool
	s.must(filepath.WalkDir(string(in.Dir), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return nil //nolint:nilerr // the processes remove files as they go
		}
		data, _ := os.ReadFile(path)
		stored = stored || bytes.Contains(data, []byte(`"suite":"AEAD_AES_128_GCM"`))
		for _, d := range descriptions {
			if bytes.Contains(data, []byte(find(`inline:(\S+)`, d.Audio.Keys.Crypto.Attribute()))) || bytes.Contains(data, []byte("GCM inline:")) {
				s.Errorf("%s has a key", path)
			}
		}
		return nil
	}))
	if !stored {
		s.Error("the leg is not in the store, so the search has shown nothing")
	}
}
