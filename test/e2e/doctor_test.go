package e2e

import (
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const doctorsPatience = "--timeout=20s"

func (s *story) probesResources() string {
	s.Helper()
	return s.kubectl("get", "mcpttusers,mcpttgroups,secrets", "-l", "mcptt.io/doctor", "-o", "name")
}

// firewall forwards TCP to a pod, and lets edit change what comes back. UDP to its port goes nowhere.
func (s *story) firewall(at pod, edit func([]byte) []byte) string {
	s.Helper()
	var listener net.Listener
	testkit.Eventually(s, "a port that is free on UDP too", func() (err error) {
		hole := s.blackHole()
		listener, err = net.Listen("tcp", hole.String())
		return err
	})
	s.Cleanup(func() { listener.Close() })
	upstream := s.address(at)
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go func() {
				defer near.Close()
				far, err := net.Dial("tcp", upstream)
				if err != nil {
					return
				}
				go func() { _, _ = io.Copy(far, near); far.Close() }()
				buf := make([]byte, 1<<16)
				for n, err := far.Read(buf); err == nil; n, err = far.Read(buf) {
					_, _ = near.Write(edit(buf[:n]))
				}
			}()
		}
	}()
	return listener.Addr().String()
}

// blackHole is a UDP port that nobody reads.
func (s *story) blackHole() *net.UDPAddr {
	s.Helper()
	hole, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	s.must(err)
	s.Cleanup(func() { hole.Close() })
	return hole.LocalAddr().(*net.UDPAddr)
}

func TestDoctorFindsAHealthySystem(t *testing.T) {
	s := newStory(t)
	s.plugin("doctor", doctorsPatience).ends(0, "dataplane-0 media", "dataplane-1 media", "each of 2 pods was heard", "No fault found")
	equal(s, "what is left", s.probesResources(), "")
	s.group("north", everybody)
	s.plugin("doctor").ends(3, "a selector of the group north would make the probes its members")
}

func TestDoctorOverTLS(t *testing.T) {
	s := newStory(t)
	process, err := s.site.Process(string(podA))
	s.must(err)
	at := []string{"doctor", doctorsPatience, "--skip-pods", "--sip-server", process.TLS}
	s.plugin(append(at, "--tcp")...).ends(2, "give --tls")
	s.plugin(append(at, "--tls", "--ca", s.site.Dir.RadioCA())...).ends(0, "registered over TLS", "with SRTP")
}

func TestDoctorNamesBlockedUDP(t *testing.T) {
	s := newStory(t)
	address := s.firewall(podA, func(data []byte) []byte { return data })
	s.plugin("doctor", "--timeout=1s", "--skip-pods", "--sip-server", address).ends(2, "UDP to "+address+" gets no answer, but TCP works")
}

func TestDoctorNamesBlockedMedia(t *testing.T) {
	s := newStory(t)
	hole := s.blackHole()
	address := s.firewall(podA, func(data []byte) []byte { // Both ports have five digits, so Content-Length holds.
		return regexp.MustCompile(`m=application \d{5} `).ReplaceAll(data, fmt.Appendf(nil, "m=application %05d ", hole.Port))
	})
	s.plugin("doctor", doctorsPatience, "--tcp", "--skip-pods", "--sip-server", address).
		ends(2, "SIP works, but floor control at "+hole.String()+" does not", "media ports")
	equal(s, "what is left", s.probesResources(), "")
}

func TestDoctorCleansUpAfterASignal(t *testing.T) {
	s := newStory(t)
	stuck := s.firewall(podA, func([]byte) []byte { return nil })
	stop := func(signal os.Signal) {
		var groups v1alpha1.MCPTTGroupList
		cmd := s.pluginCommand("doctor", "--timeout=1m", "--skip-pods", "--sip-server", stuck)
		s.must(cmd.Start())
		testkit.Eventually(s, "the probes' groups exist", func() error {
			if s.must(s.site.api.List(s.soon(), &groups, client.InNamespace(s.namespace))); len(groups.Items) == 0 {
				return os.ErrNotExist
			}
			return nil
		})
		s.must(cmd.Process.Signal(signal))
		equal(s, "it fails", cmd.Wait() != nil, true)
	}
	stop(os.Interrupt)
	equal(s, "what Ctrl-C leaves", s.probesResources(), "")
	stop(os.Kill)
	equal(s, "a kill leaves something", strings.Contains(s.probesResources(), "secret/doctor-"), true)
	s.plugin("doctor", doctorsPatience, "--skip-pods", "--sip-server", s.address(podB)).ends(0, "removed what was left by 1 earlier run")
	equal(s, "what is left", s.probesResources(), "")
}
