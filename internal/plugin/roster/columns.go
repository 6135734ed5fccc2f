package roster

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/gosimple/unidecode"
)

// meaning is what a column holds. Its value is the word for it in --column.
type meaning string

const (
	ignored        meaning = "ignore"
	userName       meaning = "username"
	callSign       meaning = "call-sign"
	plainName      meaning = "name"
	displayName    meaning = "display-name"
	firstName      meaning = "first-name"
	lastName       meaning = "last-name"
	groups         meaning = "groups"
	inGroup        meaning = "in-group"
	role           meaning = "role"
	priority       meaning = "priority"
	organization   meaning = "organization"
	namespace      meaning = "namespace"
	mcpttID        meaning = "mcptt-id"
	emergencyGroup meaning = "emergency-group"
	labels         meaning = "labels"
	label          meaning = "label"
	disabled       meaning = "disabled"
	enabled        meaning = "enabled"
)

// spellings are headers as squash leaves them, besides the meaning's own word.
var spellings = map[meaning]string{
	ignored:        "",
	userName:       "user users userid login resourcename account benutzer benutzername utilisateur usuario",
	callSign:       "callsigns radiocallsign radioname rufname funkrufname indicatif indicativo roepnaam",
	plainName:      "names member membername person employee employeename nom nombre nome naam",
	displayName:    "display fullname alias anzeigename nomcomplet nomaffiche nombrecompleto",
	firstName:      "first givenname forename vorname prenom voornaam",
	lastName:       "last surname familyname nachname nomdefamille apellido apellidos achternaam",
	groups:         "group groupname groupnames talkgroup talkgroups memberof membership memberships gruppe gruppen groupe groupes grupo grupos groep groepen sprechgruppe sprechgruppen gespreksgroep gespreksgroepen",
	role:           "roles participanttype usertype type rolle rol",
	priority:       "prio userpriority prioritat prioritaet priorite prioridad prioriteit",
	organization:   "organisation org agency organizacion organisatie",
	namespace:      "ns",
	mcpttID:        "mcptturi sipuri sipid sipaddress sip uri",
	emergencyGroup: "emergencytalkgroup emergency emerggroup alertgroup notrufgruppe groupedurgence",
	labels:         "label tags",
	label:          "",
	inGroup:        "",
	disabled:       "inactive inaktiv gesperrt inactif inactivo inactief",
	enabled:        "active aktiv actif activo actief",
}

var meanings = func() map[string]meaning {
	all := map[string]meaning{}
	for m, others := range spellings {
		for _, spelling := range strings.Fields(others) {
			all[spelling] = m
		}
		if m != label && m != inGroup && m != ignored {
			all[squash(string(m))] = m
		}
	}
	return all
}()

var (
	notAlphanumeric = regexp.MustCompile(`[^a-z0-9]+`)
	aside           = regexp.MustCompile(`\(.*?\)|\[.*?\]`) // as in: Priority (0-255)
	labelHeader     = regexp.MustCompile(`^(?i)labels?[:. ] ?([^(\s].*)$`)
)

// squash drops case, accents, spaces and punctuation.
func squash(text string) string {
	return notAlphanumeric.ReplaceAllString(strings.ToLower(unidecode.Unidecode(text)), "")
}

type column struct {
	index   int
	header  string
	meaning meaning
	label   string // the key, if that is the meaning
	group   string // whose members it ticks, if that is the meaning
}

// String is the column's letters in a spreadsheet, with its header.
func (c *column) String() string {
	letters := ""
	for n := c.index + 1; n > 0; n = (n - 1) / 26 {
		letters = string(rune('A'+(n-1)%26)) + letters
	}
	if c.header == "" {
		return letters
	}
	return letters + " (" + c.header + ")"
}

func columnsOf(header row, given map[string]meaning) (columns []*column) {
	for i, cell := range header.cells {
		c := &column{index: i, header: oneLine(cell), meaning: ignored}
		word := squash(aside.ReplaceAllString(c.header, ""))
		if m, ok := given[strings.ToLower(c.header)]; ok {
			c.meaning, c.label, c.group = m, slug(c.header), c.header
		} else if m := labelHeader.FindStringSubmatch(c.header); m != nil {
			c.meaning, c.label = label, strings.ReplaceAll(strings.ToLower(m[1]), " ", "-")
		} else if kind, name, _ := strings.Cut(c.header, ":"); meanings[squash(kind)] == groups && squash(aside.ReplaceAllString(name, "")) != "" {
			c.meaning, c.group = inGroup, strings.TrimSpace(name)
		} else if m, ok := meanings[word]; ok {
			c.meaning = m
		} else if meanings[strings.TrimRight(word, "0123456789")] == groups { // Group 1, Group 2
			c.meaning = groups
		}
		columns = append(columns, c)
	}
	return columns
}

// nameSources can name a user, the best first.
var nameSources = []meaning{userName, callSign, plainName, displayName, lastName, firstName, mcpttID}

// known counts a header's meanings. It is 0 unless one of them names a user.
func known(columns []*column) int {
	found := map[meaning]bool{}
	for _, c := range columns {
		found[c.meaning] = true
	}
	delete(found, ignored)
	if !slices.ContainsFunc(nameSources, func(m meaning) bool { return found[m] }) {
		return 0
	}
	return len(found)
}

// parseColumns reads the values of --column.
func parseColumns(flags []string) (map[string]meaning, error) {
	given := map[string]meaning{}
	for _, flag := range flags {
		at := strings.LastIndexByte(flag, '=')
		m := meaning(strings.ToLower(strings.TrimSpace(flag[at+1:])))
		if _, ok := spellings[m]; !ok {
			m = meanings[squash(string(m))]
		}
		if at < 1 || m == "" {
			return nil, fmt.Errorf("--column %s: want HEADER=MEANING, with one of the meanings %v", quoted(flag), slices.Sorted(maps.Keys(spellings)))
		}
		given[strings.ToLower(oneLine(tidy(flag[:at])))] = m
	}
	return given, nil
}

// pairNames makes a column "Name" the half of a name that the file lacks.
func (s *sheet) pairNames(name, first, last *column) {
	switch {
	case name == nil:
	case first != nil && last == nil: // Name and Vorname, Nom and Prénom
		name.meaning = lastName
	case first == nil && last != nil: // Nombre and Apellidos, unless the name is whole already
		if !slices.ContainsFunc(s.rows, func(r row) bool {
			return cellAt(r, last) != "" && strings.HasSuffix(cellAt(r, name), " "+cellAt(r, last))
		}) {
			name.meaning = firstName
		}
	}
}

// checkColumns refuses two columns with one meaning, and says which go unused.
func (s *sheet) checkColumns(given map[string]meaning, say *remarks) {
	first := map[meaning]*column{}
	for _, c := range s.columns {
		if other := first[c.meaning]; other == nil {
			first[c.meaning] = c
		} else if !slices.Contains([]meaning{ignored, groups, inGroup, labels, label}, c.meaning) {
			say.fault(s.header.number, c, "column %s is the %s too: leave one out with --column 'HEADER=ignore'", other, c.meaning)
		}
	}
	s.pairNames(first[plainName], first[firstName], first[lastName])
	for _, header := range slices.Sorted(maps.Keys(given)) {
		if !slices.ContainsFunc(s.columns, func(c *column) bool { return strings.ToLower(c.header) == header }) {
			say.fault(s.header.number, nil, "--column names %s, which is not in this header", quoted(header))
		}
	}
	var unused []string
	for _, c := range s.columns {
		holds := func(r row) bool { return c.index < len(r.cells) && r.cells[c.index] != "" }
		if c.meaning == ignored && (c.header != "" || slices.ContainsFunc(s.rows, holds)) {
			unused = append(unused, c.String())
		}
	}
	if len(unused) > 0 {
		say.notice(0, "ignored %s: %s. To use one, give --column 'HEADER=MEANING'", count(len(unused), "column"), strings.Join(unused, ", "))
	}
}
