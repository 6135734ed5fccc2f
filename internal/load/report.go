package load

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// The limits of TS 22.179 6.15, in milliseconds.
const (
	AccessLimit     = 300
	EndToEndLimit   = 1000
	MouthToEarLimit = 300
	LateEntryLimit  = 150
)

const (
	// A load holds only if at most one packet in so many is lost, and one call in so many fails or finds no idle group.
	packetsPerLoss, callsPerFailure = 1000, 100
	// maxLag, in milliseconds at p99, is a frame: a generator that is later no longer offers the stated traffic.
	maxLag = 20
)

// Times are percentiles in milliseconds.
type Times struct {
	Samples int64   `json:"samples"`
	P50     float64 `json:"p50"`
	P95     float64 `json:"p95"`
	P99     float64 `json:"p99"`
	Max     float64 `json:"max"`
}

// Times sums a histogram up.
func (h *Histogram) Times() Times {
	at := func(p float64) float64 { return float64(h.Percentile(p).Microseconds()) / 1000 }
	return Times{h.Count(), at(50), at(95), at(99), at(100)}
}

// Report is the outcome of one load.
type Report struct {
	CallsPerSecond float64 `json:"callsPerSecond"` // offered
	Seconds        float64 `json:"seconds"`
	Calls          int64   `json:"calls"`

	Access     Times `json:"access"`
	EndToEnd   Times `json:"endToEndAccess"`
	MouthToEar Times `json:"mouthToEar"`
	LateEntry  Times `json:"lateEntry"`
	// LateEntryShare leaves out the wait for the talker's next packet, up to 20 ms, which no server can shorten.
	LateEntryShare Times `json:"lateEntryWithoutWait"`
	LastHears      Times `json:"lastMemberHears"`
	Registration   Times `json:"registration"`
	Alert          Times `json:"alert"`

	PacketsOwed int64            `json:"packetsOwed"`
	PacketsLost int64            `json:"packetsLost"`
	Repeats     int64            `json:"repeatedRequests"`
	Refusals    map[string]int64 `json:"refusals,omitempty"`
	Failures    map[string]int64 `json:"failures,omitempty"`
	Generator   Generator        `json:"generator"`

	// Faults say why the load did not hold, and Warnings why that may not be the server's doing.
	Faults   []string `json:"faults,omitempty"`
	Warnings []string `json:"warnings,omitempty"`

	before Counts
}

// Generator is how the generator itself fared.
type Generator struct {
	CPUs        float64 `json:"cpus"`
	Lag         Times   `json:"lag"`
	Dropped     int64   `json:"droppedDatagrams"`
	NoIdleGroup int64   `json:"noIdleGroup"`
}

// KPI is one of the standard's figures, with its limit.
type KPI struct {
	Name string
	Times
	Limit float64
}

// KPIs gives the four of TS 22.179.
func (r Report) KPIs() []KPI {
	return []KPI{
		{"access time", r.Access, AccessLimit}, {"end-to-end access time", r.EndToEnd, EndToEndLimit},
		{"mouth-to-ear", r.MouthToEar, MouthToEarLimit}, {"late entry", r.LateEntry, LateEntryLimit},
	}
}

// Held reports whether the server carried the load within the standard's limits.
func (r Report) Held() bool { return len(r.Faults) == 0 }

// OnlyLackedGroups reports whether the load failed for nothing but a lack of idle groups.
func (r Report) OnlyLackedGroups() bool { return len(r.Faults) == 1 && r.lackedGroups() }

func (r Report) lackedGroups() bool { return r.Generator.NoIdleGroup*callsPerFailure > r.Calls }

// Failed counts all that failed.
func (r Report) Failed() int64 { return sum(r.Failures) }

// Refused counts the refusals, also of requests that were served at a later try.
func (r Report) Refused() int64 { return sum(r.Refusals) }

func sum(counts map[string]int64) (all int64) {
	for _, n := range counts {
		all += n
	}
	return all
}

// measure waits out the time of measuring, and gives what can only be read at its end.
func (s *step) measure(ctx context.Context, lasting time.Duration) Report {
	f, end := s.fleet, func() {}
	if s.Measuring != nil {
		end = s.Measuring()
	}
	f.MouthToEar.Reset()
	f.Lag.Reset()
	r, start, cpu := Report{before: f.Counts()}, time.Now(), ownCPU()
	s.measuring.Store(true)
	sleep(ctx, lasting)
	s.measuring.Store(false)
	r.Seconds = time.Since(start).Seconds()
	r.MouthToEar, r.Generator = f.MouthToEar.Times(), Generator{CPUs: (ownCPU() - cpu).Seconds() / max(r.Seconds, 0.001), Lag: f.Lag.Times()}
	end()
	return r
}

func (s *step) complete(r *Report, rate float64) {
	r.CallsPerSecond, r.Calls, r.PacketsOwed, r.PacketsLost, r.Failures = rate, s.calls.Load(), s.owed.Load(), s.lost.Load(), s.failures
	r.Access, r.EndToEnd, r.LateEntry, r.LateEntryShare = s.access.Times(), s.endToEnd.Times(), s.lateEntry.Times(), s.lateShare.Times()
	r.LastHears, r.Registration, r.Alert = s.lastHears.Times(), s.registration.Times(), s.alert.Times()
	after := s.fleet.Counts()
	r.Repeats, r.Generator.Dropped, r.Generator.NoIdleGroup = after.Repeats-r.before.Repeats, after.Dropped-r.before.Dropped, s.blocked.Load()
	r.Refusals = map[string]int64{}
	for refusal, n := range after.Refusals {
		if n -= r.before.Refusals[refusal]; n > 0 {
			r.Refusals[refusal.Error()] = n
		}
	}
	r.judge()
}

func (r *Report) judge() {
	note := func(list *[]string, when bool, format string, args ...any) {
		if when {
			*list = append(*list, fmt.Sprintf(format, args...))
		}
	}
	for _, k := range r.KPIs() {
		note(&r.Faults, k.P99 > k.Limit, "%s is over %g ms at p99", k.Name, k.Limit)
	}
	g := r.Generator
	note(&r.Faults, r.PacketsLost*packetsPerLoss > r.PacketsOwed, "%d of %d packets of speech are lost", r.PacketsLost, r.PacketsOwed)
	note(&r.Faults, r.Failed()*callsPerFailure > r.Calls, "%d failures in %d calls", r.Failed(), r.Calls)
	note(&r.Faults, r.lackedGroups(), "%d calls or alerts found no idle group", g.NoIdleGroup)

	const bottleneck = "the generator is a bottleneck: "
	note(&r.Warnings, r.Calls == 0 && g.NoIdleGroup == 0, "no call began while measuring: measure for longer, or offer more")
	note(&r.Warnings, g.NoIdleGroup > 0, bottleneck+"it ran out of idle groups, so give it more")
	note(&r.Warnings, g.Lag.P99 > maxLag, bottleneck+"it ran %.0f ms late at p99 on %.1f CPUs, so give it more, or a machine of its own", g.Lag.P99, g.CPUs)
	note(&r.Warnings, g.Dropped > 0, bottleneck+"its sockets had no room for %d datagrams, so raise net.core.rmem_max or the limit on open files", g.Dropped)
	for _, refusal := range slices.Sorted(maps.Keys(r.Refusals)) {
		note(&r.Warnings, Advice(refusal) != "", "%q: %s", refusal, Advice(refusal))
	}
}

// Advice says what to do about an error of the generator's own making, if its text is that of one.
func Advice(text string) string {
	for _, known := range [][2]string{
		{"too many requests from this source", "the server limits the generator's rate: raise the MCPTTSystem's rates.perSource, or send from a range of addresses"},
		{"too many requests from this user", "the server limits the generator's rate: raise the MCPTTSystem's rates.perUser, or use more users"},
		{"too many logins have failed", "the server throttles this source after wrong passwords: wait some minutes"},
		{"403 101 ", "the password is wrong, or the users are not applied and Ready, or their namespace or domain is another"},
		{"404 113 ", "the groups are not applied and Ready, or there are fewer"},
		{"403 116 ", "the groups were applied with another number of members"},
	} {
		if strings.Contains(text, known[0]) {
			return known[1]
		}
	}
	return ""
}
