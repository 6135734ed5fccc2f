package call

import (
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestWhatCountsAsAccessTime(t *testing.T) {
	type step struct {
		ms int
		m  mcpt.Type
	}
	const none = -1
	for name, c := range map[string]struct {
		steps  []step
		wantMS int
	}{
		"granted":                {[]step{{0, mcpt.Request}, {7, mcpt.Granted}}, 7},
		"repeated":               {[]step{{0, mcpt.Request}, {500, mcpt.Request}, {510, mcpt.Taken}, {520, mcpt.Granted}}, 520},
		"granted twice":          {[]step{{0, mcpt.Request}, {7, mcpt.Granted}, {900, mcpt.Granted}}, none},
		"queued":                 {[]step{{0, mcpt.Request}, {2, mcpt.QueuePositionInfo}, {900, mcpt.Granted}}, none},
		"denied":                 {[]step{{0, mcpt.Request}, {2, mcpt.Deny}}, none},
		"denied, then granted":   {[]step{{0, mcpt.Request}, {2, mcpt.Deny}, {900, mcpt.Request}, {903, mcpt.Granted}}, 3},
		"withdrawn":              {[]step{{0, mcpt.Request}, {1, mcpt.Release}, {2, mcpt.Granted}}, none},
		"given up":               {[]step{{0, mcpt.Request}, {60_000, mcpt.Granted}}, none},
		"given up, then granted": {[]step{{0, mcpt.Request}, {60_000, mcpt.Request}, {60_004, mcpt.Granted}}, 4},
	} {
		var s stopwatch
		start, got := time.Now(), none
		for _, step := range c.steps {
			now := start.Add(time.Duration(step.ms) * time.Millisecond)
			s.received("leg", step.m, now)
			got = none
			if took, granted := s.sent("leg", step.m, now); granted {
				got = int(took.Milliseconds())
			}
		}
		if got != c.wantMS || len(s.waiting) > 0 {
			t.Errorf("%s: got %d ms with %d still waiting, want %d", name, got, len(s.waiting), c.wantMS)
		}
	}
}

func TestAccessTimeIncludesTheWayToTheOwner(t *testing.T) {
	const oneWay = 10 * time.Millisecond
	n := newNetwork(t)
	alice, bob := n.establish(podB, podC)
	alice.press(mcpt.Release)
	bob.expect(mcpt.Idle)
	n.setDelay(oneWay)
	bob.press(mcpt.Request)
	bob.expect(mcpt.Granted)
	var samples uint64
	var seconds float64
	n.await("bob's pod has timed the request", func() bool {
		families, _ := n.pods[podC].metrics.Gather()
		for _, family := range families {
			for _, series := range family.GetMetric() {
				if family.GetName() == "mcptt_access_time_seconds" {
					samples, seconds = samples+series.GetHistogram().GetSampleCount(), seconds+series.GetHistogram().GetSampleSum()
				}
			}
		}
		return samples > 0
	})
	if samples != 1 || seconds < 2*oneWay.Seconds() {
		t.Errorf("%d samples of %v s, want one of at least %v", samples, seconds, 2*oneWay)
	}
}
