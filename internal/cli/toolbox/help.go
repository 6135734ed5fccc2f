package toolbox

import (
	"regexp"
	"slices"

	"github.com/spf13/cobra"
)

// sections order the help. A command that none lists comes last, under cobra's own heading.
var sections = []struct {
	title    string
	commands []string
}{
	{"Emergencies:", []string{"status", "cancel", "history", "drill"}},
	{"Radios and their users:", []string{"suspend", "resume", "credentials", "import", "radio"}},
	{"Checks:", []string{"validate", "why", "doctor", "load"}},
	{"A whole system on this machine:", []string{"demo", "standalone"}},
	{"Servers, as the chart runs them:", []string{"operator", "dataplane", "store"}},
}

// group puts the root's commands under headings, leaving out those with nothing to show.
func group(root *cobra.Command) {
	for _, section := range sections {
		for _, cmd := range root.Commands() {
			if cmd.Hidden || !slices.Contains(section.commands, cmd.Name()) {
				continue
			}
			if cmd.GroupID = section.title; !root.ContainsGroup(section.title) {
				root.AddGroup(&cobra.Group{ID: section.title, Title: section.title})
			}
		}
	}
}

// invocation matches the program's name at the start of a command in an example.
var invocation = regexp.MustCompile(`(?m)(^\s*|[|(&;] ?)(?:kubectl )?mcptt `)

// nameExamples has every example begin as the user began, so that it can be pasted.
func nameExamples(cmd *cobra.Command) {
	cmd.Example = invocation.ReplaceAllString(cmd.Example, "${1}"+cmd.Root().DisplayName()+" ")
	for _, child := range cmd.Commands() {
		nameExamples(child)
	}
}
