package credentials

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// maxShown bounds each list on a terminal. With -o, all is shown.
const maxShown = 50

// Outcome is what became of a user's password, or how it stands if it was left alone.
type Outcome string

// The outcomes.
const (
	Generated Outcome = "Generated"
	Started   Outcome = "RotationStarted"
	Finished  Outcome = "RotationFinished"
	Aborted   Outcome = "RotationAborted"
	Rotating  Outcome = "Rotating"
	Unchanged Outcome = "Unchanged"
	Missing   Outcome = "Missing"
	NoSecret  Outcome = "NoSecretRef"
)

var inWords = []struct {
	Outcome
	words string
}{
	{Generated, "with a new password"}, {Started, "starting a rotation"}, {Finished, "finishing a rotation"}, {Aborted, "back to the old password"},
	{Rotating, "already in a rotation"}, {Missing, "without a password yet"}, {NoSecret, "without a passwordSecretRef"}, {Unchanged, "unchanged"},
}

// Report is the command's result. It holds no password.
type Report struct {
	DryRun bool   `json:"dryRun,omitempty"`
	Users  []User `json:"users"`
	// Stranded are the radios whose password ends, or would.
	Stranded []Radio `json:"stranded,omitempty"`
	// Unseen are the users whose password ends, or would, while no radio of theirs is on the air.
	Unseen []string `json:"unseen,omitempty"`
	// CSV is the file that was written.
	CSV string `json:"csv,omitempty"`
}

// User is one that was chosen.
type User struct {
	Name    string  `json:"name"`
	Secret  string  `json:"secret,omitempty"`
	Outcome Outcome `json:"outcome"`
	// OnOld and OnNew count the registered radios in a rotation.
	OnOld int `json:"radiosOnOld,omitempty"`
	OnNew int `json:"radiosOnNew,omitempty"`
}

func (r request) users(have secrets, did map[client.ObjectKey]Outcome) (users []User) {
	for _, u := range r.chosen {
		at := slotsOf(u)
		user := User{Name: nameOf(u), Secret: at[0].secret.Name, Outcome: Unchanged}
		switch current, next := have.passwords(at); {
		case user.Secret == "":
			user.Outcome = NoSecret
		case current == "":
			user.Outcome = Missing
		case next != "":
			user.Outcome, user.OnOld, user.OnNew = Rotating, len(radiosWith(u, directory.Password)), len(radiosWith(u, directory.SecondPassword))
		}
		user.Outcome = cmp.Or(did[client.ObjectKeyFromObject(u)], user.Outcome)
		users = append(users, user)
	}
	return users
}

func (r Report) count(outcomes ...Outcome) (n int) {
	for _, u := range r.Users {
		if slices.Contains(outcomes, u.Outcome) {
			n++
		}
	}
	return n
}

func (r Report) print(out io.Writer) {
	rows := [][]string{{"USER", "SECRET", "PASSWORD", "RADIOS"}}
	for _, u := range r.Users {
		radios := ""
		if u.OnOld+u.OnNew > 0 {
			radios = fmt.Sprintf("%d on the old, %d on the new", u.OnOld, u.OnNew)
		}
		if u.Outcome != Unchanged {
			rows = append(rows, []string{u.Name, u.Secret, string(u.Outcome), radios})
		}
	}
	if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[3] != "" }) {
		rows[0][3] = ""
	}
	table(out, rows)
	var parts []string
	for _, kind := range inWords {
		if n := r.count(kind.Outcome); n > 0 {
			parts = append(parts, fmt.Sprint(n, " ", kind.words))
		}
	}
	fmt.Fprintf(out, "%s: %s.\n", plural(len(r.Users), "user"), strings.Join(parts, ", "))
	if r.DryRun {
		fmt.Fprintln(out, "That was a dry run: nothing was changed.")
	}
}

// table shows a header and its first rows, if there are any.
func table(out io.Writer, rows [][]string) {
	if len(rows) > 1 {
		kit.Table(out, rows[:min(len(rows), maxShown+1)])
	}
	if more := len(rows) - 1 - maxShown; more > 0 {
		fmt.Fprintf(out, "and %d more, which -o yaml shows\n", more)
	}
}

func printStranded(out io.Writer, radios []Radio) {
	paint := kit.PainterFor(out)
	rows := [][]string{{"USER", "RADIO WHOSE PASSWORD WOULD END"}}
	for _, emergency := range []bool{true, false} {
		for _, r := range radios {
			if row := []string{r.User, kit.Printable(r.ClientID)}; r.InEmergency && emergency {
				rows = append(rows, append(row, paint.Paint(kit.Alarm, "IN EMERGENCY")))
			} else if !r.InEmergency && !emergency {
				rows = append(rows, row)
			}
		}
	}
	table(out, rows)
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// abridged joins the first of a list.
func abridged(list []string, separator string) string {
	if len(list) > maxShown {
		return strings.Join(list[:maxShown], separator) + fmt.Sprintf("%sand %d more", separator, len(list)-maxShown)
	}
	return strings.Join(list, separator)
}
