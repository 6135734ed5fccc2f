package validate

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
	"github.com/mcptt-operator/mcptt-operator/internal/rights"
)

// report is all that the command found.
type report struct {
	Valid    bool `json:"valid"`
	Errors   int  `json:"errors"`
	Warnings int  `json:"warnings"`
	Files    int  `json:"files"`
	// Resources counts ours by kind, and Ignored the documents of other kinds.
	Resources map[string]int     `json:"resources"`
	Ignored   int                `json:"ignored"`
	Findings  []manifest.Finding `json:"findings"`
	// Losses is nil without --against.
	Losses []loss   `json:"losses,omitzero"`
	Notes  []string `json:"notes,omitempty"`
}

// loss has the position of the field that decides it, where there is one.
type loss struct {
	rights.Loss
	manifest.Position
}

func newReport(files *rights.Files, path string, elsewhere []string) *report {
	set, c := files.Set, check(files, elsewhere)
	r := &report{Files: set.Files, Ignored: set.Foreign, Resources: map[string]int{}}
	for _, resource := range set.Resources {
		r.Resources[resource.Kind]++
	}
	r.Findings = manifest.Sorted(append(append([]manifest.Finding{}, set.Findings...), c.findings...))
	if len(set.Resources) == 0 && !slices.ContainsFunc(r.Findings, isError) { // a pipeline that looks in the wrong place must not pass
		r.Findings = append(r.Findings, manifest.Finding{
			Position: manifest.Position{File: manifest.DisplayName(path)}, Severity: manifest.Error, Reason: reasonNothing,
			Message: "no resource of mcptt.io was found in its .yaml, .yml and .json files",
		})
	}
	for _, f := range r.Findings {
		if isError(f) {
			r.Errors++
		} else {
			r.Warnings++
		}
	}
	if set.Incomplete && len(c.findings) > 0 {
		r.Notes = append(r.Notes, "some documents could not be read, and what they define counts as missing")
	}
	if len(c.passwordless) > 0 {
		r.Notes = append(r.Notes, "these users have no passwordSecretRef, so they need a token provider or a trusted proxy to log in: "+some(sets.List(c.passwordless)))
	}
	if len(c.refusing) > 0 {
		r.Notes = append(r.Notes, "these users have the labels for another namespace's group, and their allowGroupsFrom keeps them out: "+some(sets.List(c.refusing)))
	}
	if len(c.absentSecrets) > 0 {
		r.Notes = append(r.Notes, "these Secrets are not in the files, so their keys are not checked: "+some(sets.List(c.absentSecrets)))
	}
	return r
}

func isError(f manifest.Finding) bool { return f.Severity == manifest.Error }

func (r *report) compare(before, after *rights.Files, step func(done, total int)) {
	r.Losses = []loss{}
	for _, l := range rights.Losses(before.World, after.World, step) {
		r.Losses = append(r.Losses, loss{l, after.Locate(l.DecidedBy)})
	}
	switch {
	case len(before.Set.Resources) == 0:
		r.Notes = append(r.Notes, "--against has no resource of mcptt.io, so there is nothing to lose")
	case before.Set.Incomplete || slices.ContainsFunc(before.Set.Findings, isError):
		r.Notes = append(r.Notes, "--against has faults of its own, so the list of losses may be short")
	}
	if len(r.Losses) > 0 && (after.Set.Incomplete || slices.ContainsFunc(after.Set.Resources, func(r *manifest.Resource) bool { return r.Partial })) {
		r.Notes = append(r.Notes, "what is invalid counts as left out, so some losses may go when the errors do")
	}
}

// maxNames is how many a line of text spells out.
const maxNames = 50

func some[S ~string](all []S) string {
	var names []string
	for _, name := range all[:min(len(all), maxNames)] {
		names = append(names, string(name))
	}
	if len(all) > maxNames {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(all)-maxNames)
	}
	return strings.Join(names, ", ")
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}

func (r *report) tally() string {
	text := count(r.Errors, "error", "errors") + ", " + count(r.Warnings, "warning", "warnings")
	if r.Losses != nil {
		text += ", " + count(len(r.Losses), "loss", "losses")
	}
	return text
}

// what is the object of "would lose".
func (l loss) what() string {
	switch l.Lost {
	case rights.LostService:
		return "the service, with every group and the emergency button"
	case rights.LostID:
		return "the MCPTT ID that their radios log in with"
	case rights.LostButton:
		return "a working emergency button"
	case rights.LostGroup:
		return "the group " + string(l.Group)
	default:
		return some(l.Rights) + " in " + string(l.Group)
	}
}

func (l loss) headline() string { return some(l.Users) + " would lose " + l.what() }

func (l loss) cause() string {
	if l.DecidedBy == (rights.Source{}) {
		return l.Reason
	}
	return l.DecidedBy.String() + ": " + l.Reason
}
