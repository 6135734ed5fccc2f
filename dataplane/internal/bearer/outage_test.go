package bearer

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit/pcf"
)

const appSessions = "/npcf-policyauthorization/v1/app-sessions"

// step plays a worker for one request, in a pod that does not run.
func (p *pod) step(a answer) (string, operation) {
	s, r := p.take()
	p.finish(s, r, a)
	return s.leg, r.op
}

func TestOnlyTheLatestWishIsSent(t *testing.T) {
	p, core := start(t)
	core.Hold()
	p.Set("a", leg(0, 0))
	received(t, core, 1)
	for priority := range uint8(10) {
		p.Set("a", leg(0, priority))
	}
	core.Recover()
	p.reach(census{established: 1})
	holds(t, core, "PRIO_10")
	operations(t, core, "create", "update")
}

func TestLegThatLeavesDuringItsCreateIsDeleted(t *testing.T) {
	p, core := start(t)
	core.Hold()
	p.Set("a", leg(0, 0))
	p.Set("b", leg(1, 0))
	received(t, core, 2)
	p.End("a")
	p.Forget("b")
	core.Recover()
	p.reach(census{})
	p.stop()
	holds(t, core)
	for name := range p.created.Range {
		t.Errorf("Created was called for %v", name)
	}
}

func TestRequestsTimeOut(t *testing.T) {
	t.Parallel()
	core := pcf.Start(t)
	core.Hold()
	p := newPod(t, core.URL())
	p.http.Timeout /= 10
	p.run().Set("a", leg(0, 0))
	p.counts(1, "requests_total", "create", "unanswered")
	core.Recover()
	p.reach(census{established: 1})
}

func TestConcurrencyIsBounded(t *testing.T) {
	t.Parallel()
	core := pcf.Start(t)
	core.Hold()
	p := newPod(t, core.URL())
	p.http.Timeout = 0
	p.run()
	for n := range 3 * maxInFlight {
		p.Set(strconv.Itoa(n), leg(n, 0))
	}
	received(t, core, maxInFlight)
	p.stop()
	if got := len(core.Requests()); got != maxInFlight {
		t.Errorf("%d requests were open", got)
	}
}

func TestBacklogGoesByPriority(t *testing.T) {
	p := newPod(t, "http://127.0.0.1")
	p.Adopt("ended", appSessions+"/0")
	p.End("ended")
	for n, name := range []string{"first", "raised", "second"} {
		p.Set(name, leg(n, 0))
	}
	p.Set("peril", leg(3, 8))
	p.Set("raised", leg(1, 15))
	for _, want := range []string{"raised", "peril", "first", "second", "ended"} {
		if got, _ := p.step(answer{result: refused}); got != want {
			t.Fatalf("%s went before %s", got, want)
		}
	}
}

func TestShutdownStillDeletesEndedLegs(t *testing.T) {
	p, core := start(t)
	p.Set("a", leg(0, 0))
	p.reach(census{established: 1})
	p.stop()
	p.End("a")
	p.Set("b", leg(1, 0))
	p.serve(context.Background())
	operations(t, core, "create", "delete")
}

func TestPassingFailuresAreRetried(t *testing.T) {
	for name, fail := range map[string]func(*pcf.PCF){
		"dead":    (*pcf.PCF).Kill,
		"500":     func(core *pcf.PCF) { core.Fail(500, nil) },
		"429":     func(core *pcf.PCF) { core.Fail(429, nil) },
		"not now": func(core *pcf.PCF) { core.Fail(403, http.Header{"Retry-After": {"0"}}) },
	} {
		t.Run(name, func(t *testing.T) {
			p, core := start(t)
			result := "failed"
			if name == "dead" {
				result = "unanswered"
			}
			through := func(op string, change func(), want census, priorities ...string) {
				fail(core)
				change()
				p.counts(1, "requests_total", op, result)
				core.Recover()
				p.reach(want)
				holds(t, core, priorities...)
			}
			through("create", func() { p.Set("a", leg(0, 0)) }, census{established: 1}, "PRIO_1")
			through("update", func() { p.Set("a", leg(0, 15)) }, census{established: 1}, "PRIO_16")
			through("delete", func() { p.End("a") }, census{})
		})
	}
}

func TestRefusalStandsUntilTheWishChanges(t *testing.T) {
	elsewhere := pcf.Start(t)
	t.Cleanup(func() { operations(t, elsewhere) })
	for _, status := range []int{400, 403, 201, 303, 307, 308} {
		t.Run(strconv.Itoa(status), func(t *testing.T) {
			p, core := start(t)
			foreign := elsewhere.URL() + appSessions + "/1"
			core.Fail(status, http.Header{"Location": {foreign}})
			p.Adopt("a", foreign)
			p.Set("a", leg(0, 0))
			p.reach(census{refused: 1})
			core.Recover()
			p.Set("a", leg(0, 0))
			p.reach(census{refused: 1})
			p.Set("a", leg(0, 1))
			p.reach(census{established: 1})
			operations(t, core, "create", "create")
		})
	}
}

func TestRedirectsWithinThePolicyFunctionAreBounded(t *testing.T) {
	p, core := start(t)
	core.Fail(307, http.Header{"Location": {appSessions}})
	p.Set("a", leg(0, 0))
	p.reach(census{refused: 1})
	operations(t, core, slices.Repeat([]string{"create"}, 1+maxRedirects)...)
}

func TestLostAppSessionIsCreatedAgain(t *testing.T) {
	p, core := start(t)
	p.Set("a", leg(0, 0))
	p.reach(census{established: 1})
	core.Restart()
	p.Set("a", leg(0, 15))
	p.reach(census{established: 1})
	holds(t, core, "PRIO_16")
	operations(t, core, "create", "update", "create")

	core.Restart()
	p.Set("b", leg(1, 1)) // gets the URL that was a's
	p.reach(census{established: 2})
	holds(t, core, "PRIO_16", "PRIO_2")
}

func TestExistingAppSessionIsTakenOver(t *testing.T) {
	p, core := start(t)
	p.Set("a", leg(0, 0))
	p.reach(census{established: 1})
	p.Forget("a")
	p.Set("a", leg(0, 15))
	p.reach(census{established: 1})
	holds(t, core, "PRIO_16")
	operations(t, core, "create", "create", "update")
}

func TestBackoff(t *testing.T) {
	s := session{resource: "r", ended: true}
	var waits []time.Duration
	for s.next() == opDelete {
		waits = append(waits, s.settle(s.request(), answer{result: unanswered}))
	}
	if len(waits) != maxDeleteAttempts || waits[0] != minBackoff || waits[1] != 2*minBackoff || waits[len(waits)-2] != maxBackoff {
		t.Errorf("the waits are %v", waits)
	}
	now := time.Unix(1e9, 0).UTC()
	for header, want := range map[string]time.Duration{
		"": 0, "-1": 0, "soon": 0, "30": 30 * time.Second, "4294967295": maxRetryAfter,
		now.Add(time.Minute).Format(http.TimeFormat): time.Minute,
	} {
		if got := retryAfter(header, now); got != want {
			t.Errorf("Retry-After %q is %v, want %v", header, got, want)
		}
	}
}

func TestMemoryIsBoundedInAnOutage(t *testing.T) {
	p := newPod(t, "http://127.0.0.1")
	want := leg(0, 0)
	for n := range maxEnded + 10 {
		p.Set("never created", want)
		p.End("never created")
		p.Adopt("created", fmt.Sprint(appSessions, "/", n))
		p.End("created")
	}
	for n := range maxLegs + 10 {
		p.Set(strconv.Itoa(n), want)
	}
	p.reach(census{pending: maxLegs, deleting: maxEnded})
	if queued := p.backlog[deletions].Len() + p.backlog[1].Len(); queued != maxLegs+maxEnded || len(p.resources) != maxEnded {
		t.Errorf("%d sessions are queued and %d URLs kept", queued, len(p.resources))
	}
	p.counts(10, "dropped_total", "too_many_deletions")
	p.counts(10, "dropped_total", "too_many_legs")
}

func TestAnyHistoryEndsInTheLatestWishes(t *testing.T) {
	p, core := start(t)
	random := rand.New(rand.NewPCG(29, 514))
	wishes := map[int]string{}
	for range 3000 {
		switch n, priority := random.IntN(20), uint8(random.IntN(16)); random.IntN(20) {
		case 0:
			core.Fail(503, nil)
		case 1:
			core.Hold()
		case 2, 3, 4:
			core.Recover()
			time.Sleep(time.Millisecond) // only to vary the interleaving
		case 5, 6, 7, 8:
			p.End(strconv.Itoa(n))
			delete(wishes, n)
		default:
			p.Set(strconv.Itoa(n), leg(n, priority))
			wishes[n] = fmt.Sprint("PRIO_", priority+1)
		}
	}
	core.Recover()
	p.reach(census{established: len(wishes)})
	var want []string
	for _, priority := range wishes {
		want = append(want, priority)
	}
	holds(t, core, want...)
}
