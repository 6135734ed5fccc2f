package e2e

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/netns"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// voicePath is that of every system in this process.
func voicePath() string {
	if netns.RerunBy() == "TestOnTheKernelPath" {
		return "kernel"
	}
	return "user"
}

// TestOnTheKernelPath tells the stories of voice, the floor and failover again, with eBPF making the copies.
func TestOnTheKernelPath(t *testing.T) {
	out := netns.Rerun(t, "^Test(.*Floor.*|.*Talk.*|.*Preempt.*|LateEntry.*|SameFrames.*|RadioMoves.*|Queue|OneRadioInTwoCalls)$|^TestFaults$/^(owner|talker's|crowd)")
	if _, why, unavailable := strings.Cut(out, "eBPF is unavailable"); unavailable {
		why, _, _ = strings.Cut(why, "\n")
		t.Skip("eBPF is unavailable", why)
	}
	for _, story := range []string{"TestFaults/crowd", "TestFaults/owner_killed", "TestHigherPriorityPreempts"} {
		if !strings.Contains(out, "--- PASS: "+story) {
			t.Errorf("%s has not run:\n%s", story, out)
		}
	}
}

// crowdIsCopiedTo has enough listeners at each pod for the kernel to copy, through a revocation and the owner's death.
func (f fault) crowdIsCopiedTo(s *story) {
	s.showsVoicePath()
	s.user("chief", "priority: 200")
	north := s.group("north", everybody, "hangTime: 1h")
	crew, pods := s.crewInACall(north)
	talker, listeners := crew[1], []*handset{crew[0], crew[2]}
	for i, name := range []string{"dan", "eve", "fay", "gus", "hal", "ida", "chief"} {
		h := s.onAir(name, pods[(i+2)%len(pods)], north)
		h.enters(north)
		listeners = append(listeners, h)
	}
	chief, others := listeners[len(listeners)-1], listeners[:len(listeners)-1]

	first := talker.keepsTalking(listeners...)
	s.copiesOnItsPath(pods...)
	second := chief.keepsTalking(append(slices.Clone(others), talker)...)
	talker.gets(revoked(mcpt.RevokePreempted))
	equal(s, "the first talker lost the floor", errors.Is(first.outcome(), radio.ErrRevoked), true)
	stray := talker.keepsTransmitting()
	talker.gets(revoked(mcpt.RevokeNoPermission))

	heal := f.strike(s, pods[0])
	crew[0].isAdopted()
	s.copiesOnItsPath(pods[1:]...)
	for _, l := range others {
		l.hearsMoreOf(second)
		l.heardOnce(second)
		l.heardNoneOf(stray.speech)
	}
	// The killed pod's successor is given a share of the radios, and a move may cost a frame.
	if lost := crew[2].heardOnce(second); len(crew[2].Events(reinvited))+len(chief.Events(reinvited)) == 0 {
		equal(s, "frames lost between the other pods", lost, 0)
	} else {
		equal(s, "more frames lost than a move explains", lost > overlap, false)
	}
	heal()
	chief.releasesFloor()
	endCall(append(listeners, talker)...)
}

// showsVoicePath skips the story if the kernel is asked for, and has no eBPF to offer.
func (s *story) showsVoicePath() {
	s.Helper()
	s.setsSystem()
	status := resource[v1alpha1.MCPTTSystemStatus]{s, "MCPTTSystem", "mcptt-system", "default"}.shows("the pods", func(status v1alpha1.MCPTTSystemStatus) bool {
		return len(status.Pods) >= len(threePods)
	})
	for _, p := range status.Pods {
		if strings.HasPrefix(p.VoicePathMessage, "eBPF is unavailable") {
			s.Skip(p.VoicePathMessage)
		}
		equal(s, p.Name+"'s voice path", strings.ToLower(string(p.VoicePath))+p.VoicePathMessage, voicePath())
	}
}

// copiesOnItsPath waits until each pod has made more copies in the way that this process asks for.
func (s *story) copiesOnItsPath(pods ...pod) {
	s.Helper()
	for _, p := range pods {
		process, err := s.site.Process(string(p))
		s.must(err)
		copies := func() float64 {
			count, err := process.Metric(s.soon(), "mcptt_media_voice_copies_total", map[string]string{"path": voicePath()})
			s.must(err)
			return count
		}
		before := copies()
		testkit.Eventually(s, string(p)+" copies on the path "+voicePath(), func() error {
			if copies() == before {
				return errors.New("its count stands still")
			}
			return nil
		})
	}
}
