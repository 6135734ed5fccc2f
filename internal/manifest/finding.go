package manifest

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Position is a place in a file. Lines and columns count from 1, and are 0 for the file as a whole.
type Position struct {
	File   string `json:"file,omitempty"`
	Line   int    `json:"line,omitempty"`
	Column int    `json:"column,omitempty"`
}

// String is what editors and compilers use.
func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return p.File + ":" + strconv.Itoa(p.Line) + ":" + strconv.Itoa(p.Column)
}

// Severity says whether a finding fails the check.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
)

// The reasons of what reading finds.
const (
	ReasonUnreadable        = "Unreadable"
	ReasonSyntax            = "Syntax"
	ReasonDuplicateKey      = "DuplicateKey"
	ReasonUnknownKind       = "UnknownKind"
	ReasonUnknownField      = "UnknownField"
	ReasonInvalid           = "Invalid"
	ReasonDuplicateResource = "DuplicateResource"
	ReasonNotChecked        = "NotChecked"
	ReasonKustomization     = "Kustomization"
	ReasonNotListed         = "NotListed"
)

// Finding is one fault.
type Finding struct {
	Position
	Severity Severity `json:"severity"`
	// Reason is for programs. Where a condition would have one for the fault, it is that.
	Reason   string `json:"reason"`
	Resource string `json:"resource,omitempty"`
	Field    string `json:"field,omitempty"`
	Message  string `json:"message"`
}

func finding(at Position, severity Severity, reason, format string, args ...any) Finding {
	return Finding{Position: at, Severity: severity, Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// Text is the finding without its position and severity.
func (f Finding) Text() string {
	text := f.Message
	for _, part := range []string{f.Field, f.Resource} {
		if part != "" {
			text = part + ": " + text
		}
	}
	return text
}

// Sorted orders findings by position, and drops repetitions.
func Sorted(findings []Finding) []Finding {
	slices.SortFunc(findings, func(a, b Finding) int {
		if by := cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column)); by != 0 {
			return by
		}
		return cmp.Compare(a.Text(), b.Text())
	})
	return slices.Compact(findings)
}

// Closest gives the name that a misspelt one most likely stands for, or nothing.
func Closest(misspelt string, names []string) (closest string) {
	least := min(2, len(misspelt)/3) + 1
	for _, name := range names {
		if gap := len(name) - len(misspelt); gap > least || -gap > least || name == misspelt {
			continue
		}
		if d := levenshtein.ComputeDistance(strings.ToLower(misspelt), strings.ToLower(name)); d < least || d == least && name < closest {
			closest, least = name, d
		}
	}
	return closest
}

// Suggest is Closest as the end of a message.
func Suggest(misspelt string, names []string) string {
	if name := Closest(misspelt, names); name != "" {
		return "; did you mean " + name + "?"
	}
	return ""
}
