package roster

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gosimple/unidecode"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

const (
	maxName = 63  // so that a name fits in a label's key
	maxText = 128 // of v1alpha1.Text
	maxURI  = 255
)

var (
	numberForm    = regexp.MustCompile(`^\+?\d+([.,]\d+)?([Ee]\+?\d+)?$`)
	thousands     = regexp.MustCompile(`^\d[.,]000$`) // or one digit: there is no telling
	floatedNumber = regexp.MustCompile(`^(\d+)\.0$`)
	lostDigits    = regexp.MustCompile(`^\d([.,]\d+)?E\+[1-9]\d+$`)
	lostLetter    = regexp.MustCompile(`\?\pL|\pL\?`) // Excel saves ? for what its code page lacks
	formulaError  = regexp.MustCompile(`^#(N/A|NAME\?|REF!|VALUE!|DIV/0!|NULL!|NUM!|#+)$`)
	// uriForm is the rule of v1alpha1.URI.
	uriForm = regexp.MustCompile(`^(sips?:([-A-Za-z0-9_.!~*()&=+$]|%[0-9A-Fa-f]{2})+@([A-Za-z0-9]([-A-Za-z0-9.]*[A-Za-z0-9])?|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?|tel:[+][0-9][-0-9.()]*)$`)
)

// slug is text as a resource's name: "Zoë O'Neill" is zoe-oneill.
func slug(text string) string {
	plain := strings.ReplaceAll(strings.ToLower(unidecode.Unidecode(text)), "'", "")
	return strings.Trim(notAlphanumeric.ReplaceAllString(plain, "-"), "-")
}

func parseName(cell string) (string, error) {
	switch name := slug(cell); {
	case name == "":
		return "", fmt.Errorf("%s has no letter or digit to make a name of", quoted(cell))
	case len(name) > maxName:
		return "", fmt.Errorf("%s makes a name of %d characters, and at most %d fit", quoted(cell), len(name), maxName)
	default:
		return name, nil
	}
}

// checkCell finds what no column may hold.
func checkCell(cell string) error {
	switch {
	case formulaError.MatchString(cell):
		return fmt.Errorf("%s is a spreadsheet's error, not a value", quoted(cell))
	case lostDigits.MatchString(cell):
		return fmt.Errorf("%s is a number that the spreadsheet has shortened: format the column as text, and type it again", quoted(cell))
	case strings.ContainsRune(cell, utf8.RuneError), lostLetter.MatchString(cell):
		return fmt.Errorf("%s has a character that was lost in saving: type it again, or give --encoding", quoted(cell))
	case strings.ContainsFunc(cell, func(r rune) bool { return unicode.IsControl(r) && r != '\n' || r == 0xfffe || r == 0xffff }):
		return fmt.Errorf("%s has a control character", quoted(cell))
	case strings.ContainsAny(cell, "ÃÄÅ"):
		if meant, err := charmap.Windows1252.NewEncoder().String(cell); err == nil && utf8.ValidString(meant) {
			return fmt.Errorf("%s is %s read in the wrong encoding: type it again", quoted(cell), quoted(meant))
		}
	}
	return nil
}

func checkText(cell string) error {
	if n := utf8.RuneCountInString(cell); n > maxText {
		return fmt.Errorf("%s has %d characters, and at most %d fit", quoted(cell), n, maxText)
	}
	return nil
}

// parsePriority gives the number in its one spelling.
func parsePriority(cell string) (string, error) {
	if text := norm.NFKC.String(cell); numberForm.MatchString(text) && !thousands.MatchString(text) {
		if n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil && n <= math.MaxUint8 && n == math.Trunc(n) {
			return strconv.Itoa(int(n)), nil
		}
	}
	return "", fmt.Errorf("%s is not a whole number from 0 to 255", quoted(cell))
}

var roles = map[string]v1alpha1.ParticipantType{
	"firstresponder": v1alpha1.FirstResponder, "1stresponder": v1alpha1.FirstResponder, "responder": v1alpha1.FirstResponder,
	"secondresponder": v1alpha1.SecondResponder, "2ndresponder": v1alpha1.SecondResponder,
	"dispatcher": v1alpha1.Dispatcher, "dispatch": v1alpha1.Dispatcher,
	"dispatchsupervisor": v1alpha1.DispatchSupervisor, "supervisor": v1alpha1.DispatchSupervisor,
	"administrator": v1alpha1.Administrator, "admin": v1alpha1.Administrator,
}

// parseRole guesses at no job title, since a role gives the right to cancel emergencies.
func parseRole(cell string, given map[string]v1alpha1.ParticipantType) (v1alpha1.ParticipantType, error) {
	for _, table := range []map[string]v1alpha1.ParticipantType{given, roles} {
		if found, ok := table[squash(cell)]; ok {
			return found, nil
		}
	}
	return "", fmt.Errorf("%s is not FirstResponder, SecondResponder, Dispatcher, DispatchSupervisor or Administrator: say which with --role %s",
		quoted(cell), quoted(cell+"=FirstResponder"))
}

// parseRoles reads the values of --role.
func parseRoles(flags []string) (map[string]v1alpha1.ParticipantType, error) {
	given := map[string]v1alpha1.ParticipantType{}
	for _, flag := range flags {
		title, word, _ := strings.Cut(flag, "=")
		if given[squash(title)] = roles[squash(word)]; roles[squash(word)] == "" {
			return nil, fmt.Errorf("--role %s: want TITLE=ROLE, with FirstResponder, SecondResponder, Dispatcher, DispatchSupervisor or Administrator", quoted(flag))
		}
	}
	return given, nil
}

func parseID(cell string) (v1alpha1.URI, error) {
	id := strings.TrimPrefix(strings.Trim(cell, "<>'"), "mailto:") // a spreadsheet makes a link of whatever has an @
	if scheme, rest, _ := strings.Cut(id, ":"); slices.Contains([]string{"sip", "sips", "tel"}, strings.ToLower(scheme)) {
		id = strings.ToLower(scheme) + ":" + rest
	} else if strings.HasPrefix(id, "+") && !strings.Contains(id, "@") {
		id = "tel:" + strings.ReplaceAll(id, " ", "-")
	} else {
		id = "sip:" + id
	}
	if len(id) > maxURI || !uriForm.MatchString(id) {
		return "", fmt.Errorf("%s is not an ID such as sip:medic-1@example.org or tel:+1-555-0100", quoted(cell))
	}
	return v1alpha1.URI(id), nil
}

func parseYes(cell string) (bool, error) {
	switch word := squash(cell); {
	case slices.Contains(strings.Fields("yes y true 1 x ja oui si wahr vrai verdadero waar"), word), slices.Contains(strings.Fields("✓ ✔ ☑ √"), cell):
		return true, nil
	case slices.Contains(strings.Fields("no n false 0 nein non nee falsch faux falso onwaar"), word), slices.Contains(strings.Fields("✗ ✘ ☐"), cell):
		return false, nil
	}
	return false, fmt.Errorf("%s is neither yes nor no", quoted(cell))
}

// parseLabel keeps a value that is valid as it is, and makes a name of any other.
func parseLabel(key, value string) (string, error) {
	if len(validation.IsQualifiedName(key)) > 0 || strings.Contains(key, groupLabels) {
		return "", fmt.Errorf("%s cannot be a label's key: use up to 63 letters, digits, dots, - and _", quoted(key))
	}
	if len(validation.IsValidLabelValue(value)) == 0 {
		return value, nil
	}
	return parseName(value)
}

// noItems say that a list is empty. Elsewhere such a word may be a surname.
var noItems = strings.Fields("none n/a n.a. null tbd keine aucun aucune ninguno geen")

// items splits a cell that is a list.
func items(cell string) (list []string) {
	for item := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune(",;|\n", r) }) {
		if item = strings.TrimSpace(item); !isNothing(item) && !slices.Contains(noItems, strings.ToLower(item)) {
			list = append(list, item)
		}
	}
	return list
}

// isNothing knows what people and exports put in a cell that has no value.
func isNothing(cell string) bool {
	return slices.Contains([]string{"", "-", "--", "---", "–", "—", "n/a", "N/A", "NULL", "NaN", "none", "None", "(none)"}, cell)
}
