package main

import (
	"errors"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	if os.Getenv(helperVariable) != "" {
		main()
		return
	}
	m.Run()
}

// The benchmarks' own checks are what is tested here, never their speed.
func TestSharing(t *testing.T) {
	var out strings.Builder
	shared := slices.DeleteFunc(benchmarks(), func(b benchmark) bool { return b.run == nil })
	if err := measure(t.Context(), t.TempDir(), briefly, shared, &out); err != nil {
		t.Fatal(err)
	}
	for _, b := range shared {
		expectRows(t, b, out.String())
	}
}

func TestAlone(t *testing.T) {
	for _, b := range slices.DeleteFunc(benchmarks(), func(b benchmark) bool { return b.alone == nil }) {
		t.Run(b.name, func(t *testing.T) {
			var out strings.Builder
			err := runAlone(t.Context(), t.TempDir(), briefly, b, &out)
			if why, skipped := errors.AsType[skip](err); skipped {
				t.Skip(why)
			} else if err != nil {
				t.Fatalf("%v\n%s", err, &out)
			}
			expectRows(t, b, out.String())
		})
	}
}

func expectRows(t *testing.T, b benchmark, out string) {
	t.Helper()
	if len(b.rows) == 0 {
		t.Errorf("%s lists no rows", b.name)
	}
	for _, want := range b.rows {
		if !regexp.MustCompile(want).MatchString(out) {
			t.Errorf("no row matches %q in\n%s", want, out)
		}
	}
}

func TestChoosingBenchmarks(t *testing.T) {
	all := []benchmark{{name: "floor"}, {name: "fanout"}, {name: "call"}, {name: "start", suite: scaleSuite}}
	for flags, want := range map[[2]string]string{
		{"bench", ""}:             "floor fanout call",
		{"bench", "fanout|floor"}: "floor fanout",
		{"scale", ""}:             "start",
		{"bench", "start"}:        `-run: "start" matches none of the suite bench: floor, fanout, call`,
		{"bench", "("}:            "-run: error parsing regexp: missing closing ): `(`",
		{"all", ""}:               `-suite is "all": want bench, scale or soak`,
	} {
		chosen, err := choose(all, flags[0], flags[1])
		var got []string
		for _, b := range chosen {
			got = append(got, b.name)
		}
		if err != nil {
			got = append(got, err.Error())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q gives %q, want %q", flags, got, want)
		}
	}
}

func TestSizes(t *testing.T) {
	if got, err := parseSizes("1000,10,1000"); !slices.Equal(got, []int{10, 1000}) {
		t.Errorf("got %v and %v", got, err)
	}
	for _, list := range []string{"", "1e5", "1,000"} {
		if _, err := parseSizes(list); err == nil {
			t.Errorf("%q is taken", list)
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
