package call

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// TestScenarios plays testdata on pods A, B and C, which pod.Pick prefers in that order. After each command, all
// messages that are not held are delivered. Run it with -rewrite to regenerate the transcripts, then read their diff.
//
//	call POD LEG | member POD LEG | upgrade POD LEG | update POD LEG    [implicit] [adopted] [emergency] [receive-only] [hears-overridden]
//	leave POD LEG | handed-over POD LEG [TO] | request POD LEG | release POD LEG | media POD LEG DURATION
//	invited POD...      their invitations have all been answered
//	running POD=LEG...  sets up a call in silence; the first leg is the caller, and talks
//	hold FROM=TO... | cut FROM=TO... | mend FROM=TO... | down POD PEER | up POD PEER
//	kill POD | isolate POD | heal POD | boot POD | emergency | normal | wait DURATION | show
//	private [duplex]    the kind of the calls that follow
//	max-duration DURATION | max-participants N | chat | broadcast
//	setup MINIMUM DURATION proceed|abandon REQUIRED...
func TestScenarios(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		c := newCluster(t.Fatalf, podA, podB, podC)
		datadriven.RunTest(t, path, func(_ *testing.T, d *datadriven.TestData) string {
			c.log.Reset()
			var words []string
			for _, arg := range d.CmdArgs {
				words = append(append(words, arg.Key), arg.Vals...)
			}
			c.command(d.Cmd, words)
			c.stabilize()
			return podNames.Replace(c.log.String())
		})
	})
}

// The IDs begin with their letter, so that A also has the lowest term of claims made at once.
var podA, podB, podC = func() (a, b, c pod.ID) {
	for suffix := "."; ; suffix += "." {
		a, b, c = pod.ID("A"+suffix), pod.ID("B"+suffix), pod.ID("C"+suffix)
		if pod.Pick(group, []pod.ID{a, b, c}) == a && pod.Pick(group, []pod.ID{b, c}) == b {
			return a, b, c
		}
	}
}()

var podNames = strings.NewReplacer(string(podA), "A", string(podB), "B", string(podC), "C")

func named(letter string) pod.ID { return pod.ID(letter) + podA[1:] }

func (c *cluster) command(verb string, words []string) {
	switch verb {
	case "invited":
		for _, name := range words {
			c.pods[named(name)].do(func(e *edge) { e.setInviting(false) })
		}
	case "running":
		c.command("call", []string{words[0], words[1], "implicit"})
		for pair := range slices.Chunk(words[2:], 2) {
			c.stabilize()
			c.command("member", pair)
		}
		c.command("invited", []string{"A", "B", "C"})
		c.stabilize()
		c.log.Reset()
	case "emergency":
		c.settings.Level = Emergency
	case "normal":
		c.settings.Level = Normal
		for _, id := range c.ids {
			c.pods[id].do((*edge).reconfigure)
		}
	case "private", "max-duration", "max-participants", "chat", "broadcast", "setup":
		c.configure(verb, words)
	case "wait":
		c.wait(c.duration(words[0]), c.stabilize)
	case "show":
		for _, id := range c.ids {
			c.pods[id].show()
		}
	case "hold", "cut", "mend":
		for pair := range slices.Chunk(words, 2) {
			l := link{named(pair[0]), named(pair[1])}
			if c.held[l], c.cut[l] = verb == "hold", false; verb == "cut" {
				c.sever(l)
			}
		}
	case "kill", "isolate", "heal", "boot":
		c.fault(verb, named(words[0]))
	default:
		c.pods[named(words[0])].command(verb, words[1], words[2:])
	}
}

func (c *cluster) configure(verb string, words []string) {
	switch verb {
	case "private":
		c.private = Private{On: true, Duplex: slices.Contains(words, "duplex")}
	case "max-duration":
		c.settings.MaxDuration = c.duration(words[0])
	case "max-participants":
		c.settings.MaxParticipants = c.number(words[0])
	case "chat":
		c.settings.Chat = true
	case "broadcast":
		c.broadcast = &Broadcast{}
	case "setup":
		c.setup = &Setup{Minimum: c.number(words[0]), Timeout: c.duration(words[1]), Abandon: words[2] == "abandon", Required: words[3:]}
	}
}

func (c *cluster) number(text string) int {
	n, err := strconv.Atoi(text)
	if err != nil {
		c.fatalf("%v", err)
	}
	return n
}

func (c *cluster) fault(verb string, id pod.ID) {
	switch verb {
	case "kill":
		c.kill(id)
	case "boot":
		c.add(id, nil)
	}
	for _, other := range withPod(c.ids, id, false) {
		for _, l := range []link{{id, other}, {other, id}} {
			switch p := c.pods[l.from]; {
			case p == nil:
			case verb == "heal" || verb == "boot":
				c.cut[l] = false
				defer p.up(l.to)
			default:
				c.sever(l)
				defer p.down(l.to)
			}
		}
	}
}

func (p *simPod) command(verb, name string, options []string) {
	who := Participant{Leg: name, MCPTTID: name, Queueing: true, ReceiveOnly: slices.Contains(options, "receive-only")}
	who.HearsOverridden = slices.Contains(options, "hears-overridden")
	if slices.Contains(options, "emergency") {
		who.Level = Emergency
	}
	switch implicit := slices.Contains(options, "implicit"); verb {
	case "call":
		p.join(Join{Role: Caller, Participant: who, ImplicitRequest: implicit})
	case "member":
		p.join(Join{Role: Member, Participant: who, ImplicitRequest: implicit, Adopted: slices.Contains(options, "adopted")})
	case "upgrade":
		p.upgrade(who)
	case "update":
		p.do(func(e *edge) { e.update(who) })
	case "leave":
		p.leave(name)
	case "handed-over":
		var adopter pod.ID
		if len(options) > 0 {
			adopter = named(options[0])
		}
		p.handOver(name, adopter)
	case "request":
		p.press(name, mcpt.Request)
	case "release":
		p.press(name, mcpt.Release)
	case "media":
		for range p.duration(options[0]) / (time.Second / 4) {
			p.speak(name)
			p.wait(time.Second/4, p.stabilize)
		}
	case "up":
		p.up(named(name))
	case "down":
		p.down(named(name))
	default:
		p.fatalf("unknown command %q", verb)
	}
}

func (c *cluster) duration(text string) time.Duration {
	d, err := time.ParseDuration(text)
	if err != nil {
		c.fatalf("%v", err)
	}
	return d
}

func (p *simPod) show() {
	if e := p.edge; e.session == nil {
		p.say("no call")
	} else {
		p.say("%s term %d of %s, legs %v, relays %q to %v",
			e.session.ID, e.term.N, e.term.Pod, slices.Sorted(maps.Keys(p.relay.legs)), p.relay.grant.Holder, p.relay.others)
		if overridden := p.relay.grant.Overridden; overridden != "" {
			hearers := slices.DeleteFunc(slices.Sorted(maps.Keys(p.relay.legs)), func(id string) bool { return !p.relay.rights[id].HearsOverridden })
			p.say("  and the overridden %q, here to %v", overridden, hearers)
		}
	}
}
