package status

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// fewNames is how many of a kind a line spells out.
const fewNames = 5

// look is how a board is put into text.
type look struct {
	paint      kit.Painter
	everyGroup bool
}

// page is a board that is being put into text.
type page struct {
	*board.Board
	kit.Painter
	lines []string
}

func (p *page) say(parts ...string) { p.lines = append(p.lines, strings.Join(parts, "")) }

func (l look) text(b *board.Board) string {
	return strings.Join(slices.Concat(l.head(b), l.body(b)), "\n") + "\n"
}

// head is what a live board never scrolls away: what it shows, when, and whether to believe it.
func (l look) head(b *board.Board) []string {
	p := page{Board: b, Painter: l.paint}
	scope := "all namespaces"
	if b.Group != "" {
		scope = "group " + b.Group
	} else if b.Namespace != "" {
		scope = "namespace " + b.Namespace
	}
	p.say(p.Paint(kit.Bold, "MCPTT, "+scope), p.Paint(kit.Dim, "   "+b.Time.Local().Format("2006-01-02 15:04:05 MST")))
	for _, w := range b.Warnings {
		p.say(p.Paint(kit.Alarm, "!!! STATUS MAY BE STALE !!!"), " ", p.Paint(kit.Red, b.Sentence(w)))
	}
	return p.lines
}

func (l look) body(b *board.Board) []string {
	p := page{Board: b, Painter: l.paint}
	for _, in := range b.Incidents {
		p.say()
		p.incident(in)
	}
	if len(b.Incidents) == 0 {
		p.say()
		p.quiet()
	}
	p.say()
	p.notes()
	p.system()
	p.say()
	p.groups(l.everyGroup)
	return p.lines
}

// quiet is green only if that can be believed.
func (p *page) quiet() {
	switch {
	case p.Stale:
		p.say(p.Paint(kit.Yellow, "No emergency was known when status was last written."))
	case len(p.Unchecked) > 0:
		p.say("No emergency, as far as you may see.")
	case p.Elsewhere > 0 || len(p.Groups) == 0:
		p.say("No emergency here.")
	default:
		p.say(p.Paint(kit.Green, "No emergency."))
	}
}

func (p *page) field(name string, parts ...string) {
	p.say(p.Paint(kit.Bold, name), strings.Repeat(" ", max(13-len(name), 1)), strings.Join(parts, ""))
}

func (p *page) notes() {
	if p.Elsewhere > 0 {
		p.field("Elsewhere", p.Paint(kit.Red, board.Count(p.Elsewhere, "user")+" in emergency"), ": see status -A")
	}
	for _, drill := range p.Drills {
		p.field("TEST", p.Paint(kit.Yellow, fmt.Sprintf("%s's button calls no help until %s", p.Short(drill.User), drill.Until.Local().Format("15:04:05"))),
			"; ", board.Count(drill.Presses, "test"), " so far")
	}
	var suspended []string
	for _, s := range p.Suspensions {
		name := p.Short(s.User)
		if s.ClientID != "" {
			name += " (one radio)"
		}
		suspended = append(suspended, name)
	}
	if len(suspended) > 0 {
		p.field("Suspended", kit.Printable(some(suspended, len(suspended), fewNames)))
	}
	if p.Group != "" && len(p.Groups) == 1 && p.Groups[0].LastCancellation != nil {
		last := p.Groups[0].LastCancellation
		p.field("Last cancel", p.When(last.Time), " by ", kit.Printable(last.By))
	}
}

// some spells out at most limit of a total.
func some(names []string, total, limit int) string {
	names = names[:min(len(names), limit)]
	if total > len(names) {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), total-len(names))
	}
	return strings.Join(names, ", ")
}

func (p *page) system() {
	s := p.System
	if s.Health != "" || p.Stale {
		p.field("Service", p.service())
	}
	if len(s.Dataplanes) > 0 {
		var names []string
		for _, pod := range s.Dataplanes {
			names = append(names, pod.Name+" (up "+p.Age(pod.Since)+")")
		}
		p.field("Dataplanes", p.lastKnown(some(names, len(names), fewNames)))
	}
	p.voicePaths()
	p.pods()
	if t := s.Totals; t != nil {
		p.field("In all", p.lastKnown(fmt.Sprintf("%s, %s on the air, %s, %s",
			board.Count(t.Users, "user"), board.Count(t.Devices, "radio"), board.Count(t.Groups, "group"), board.Count(t.Calls, "call"))))
	}
	for i, what := range p.Unchecked {
		if i == 0 {
			p.field("Not checked", p.Paint(kit.Yellow, "you lack the rights to see:"))
		}
		p.field("", p.Paint(kit.Yellow, "- "+what))
	}
}

func (p *page) lastKnown(text string) string {
	if p.Stale {
		return p.Paint(kit.Dim, "last known: "+text)
	}
	return kit.Printable(text)
}

func (p *page) service() string {
	switch {
	case p.Stale:
		return p.Paint(kit.Red, p.Warnings[0].Reason)
	case p.System.Operator == "":
		return "healthy when the operator last reported"
	}
	return p.Paint(kit.Green, "healthy") + ": the operator runs and the store answers"
}

func (p *page) pods() {
	var faulty []string
	var restarts int32
	for _, pod := range p.System.Pods {
		if restarts += pod.Restarts; pod.Fault != "" {
			faulty = append(faulty, pod.Name+" "+pod.Fault)
		}
	}
	if all := len(p.System.Pods); all > 0 {
		text := fmt.Sprintf("%d of %d ready, %s", all-len(faulty), all, board.Count(restarts, "restart"))
		if len(faulty) > 0 {
			text += p.Paint(kit.Red, ": "+some(faulty, len(faulty), fewNames))
		}
		p.field("Pods", text)
	}
}

func (p *page) groups(every bool) {
	groups := p.Groups
	if len(groups) == 0 {
		if p.Namespace != "" && p.Group == "" {
			p.say("There are no groups in the namespace ", p.Namespace, ". Try -n NAMESPACE, or -A.")
		} else {
			p.say("There is no ", cmp.Or(p.Group, "group yet"), ".")
		}
		return
	}
	if !every {
		groups = groups[:min(len(groups), fewGroups)]
	}
	rows := [][]string{{"GROUP", "STATE", "AFFILIATED", "CALL", "CONFIGURATION"}}
	for i, title := range rows[0] {
		rows[0][i] = p.Paint(kit.Dim, title)
	}
	for _, g := range groups {
		configuration := "Ready"
		if g.Fault != "" {
			configuration = p.Paint(kit.Yellow, g.Fault)
		}
		style := kit.Red
		if g.State == v1alpha1.StateNormal || g.State == "" {
			style = kit.Plain
		}
		rows = append(rows, []string{
			p.Short(g.Name), p.Paint(style, cmp.Or(string(g.State), "Unknown")), fmt.Sprint(g.Affiliated, " of ", g.Members), p.traffic(g), configuration,
		})
	}
	var table strings.Builder
	kit.Table(&table, rows)
	p.lines = append(p.lines, strings.Split(strings.TrimSuffix(table.String(), "\n"), "\n")...)
	if more := len(p.Groups) - len(groups); more > 0 {
		p.say(p.Paint(kit.Dim, fmt.Sprintf("and %d more: see --all-groups", more)))
	}
}

func (p *page) traffic(g board.Group) string {
	switch {
	case g.Call != nil:
		return p.call(g.Call)
	case g.Broadcasts > 0:
		return "broadcast"
	}
	return "-"
}

func (p *page) call(call *v1alpha1.Call) string {
	return board.Count(call.Participants, "radio") + " for " + p.Age(call.Since)
}
