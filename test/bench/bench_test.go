package main

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	if os.Getenv(echoVariable) != "" {
		main()
		return
	}
	m.Run()
}

// The benchmarks' own checks are what is tested here, never their speed.
func TestEveryBenchmarkRuns(t *testing.T) {
	brief := slices.Clone(benchmarks)
	for i := range brief {
		brief[i].rounds, brief[i].members = 4, min(brief[i].members, 6)
	}
	var out strings.Builder
	if err := measure(t.Context(), t.TempDir(), brief, &out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"new user +4 ", "new group +4 ", "edited group +4 ", "to status +4 ", "grant, across pods +4 ", "round trip +4 ", "ratio",
		"pre-emption, across pods +4 ", "last of 6 members +4 ", "all 6 members hear +1 ", "late entry.* 4 ", "alert to 6 at 5x capacity +4 ", "capacity [1-9]",
		"status -A, 6 users +4 ", "status of one group +4 ",
	} {
		if !regexp.MustCompile(want).MatchString(out.String()) {
			t.Errorf("no row matches %q in\n%s", want, &out)
		}
	}
}

func TestChoosingBenchmarks(t *testing.T) {
	for pattern, want := range map[string]string{
		"":             "apply alert floor preempt fanout call overload status",
		"fanout|floor": "floor fanout",
		"voice":        `-run: "voice" matches none of apply, alert, floor, preempt, fanout, call, overload, status`,
		"(":            "-run: error parsing regexp: missing closing ): `(`",
	} {
		chosen, err := choose(pattern)
		var got []string
		for _, b := range chosen {
			got = append(got, b.name)
		}
		if err != nil {
			got = append(got, err.Error())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q gives %q, want %q", pattern, got, want)
		}
	}
}

func TestPercentilesAndVerdicts(t *testing.T) {
	var s series
	for n := 150; n > 0; n-- {
		s.samples = append(s.samples, time.Duration(n)*time.Millisecond)
	}
	for p, want := range map[int]int64{50: 75, 95: 143, 99: 149, 100: 150} {
		if got := s.percentile(p).Milliseconds(); got != want {
			t.Errorf("p%d of 1 to 150 ms is %d ms, want %d", p, got, want)
		}
	}
	for goal, want := range map[target]string{
		{}:                           "",
		{95, 144 * time.Millisecond}: "p95 < 144 ms: met",
		{95, 143 * time.Millisecond}: "p95 < 143 ms: MISSED",
	} {
		s.target = goal
		if got := s.verdict(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
