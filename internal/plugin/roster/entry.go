package roster

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// key names a resource. Without a namespace, whoever applies it chooses one.
type key struct{ namespace, name string }

func (k key) compare(other key) int {
	return cmp.Or(cmp.Compare(k.namespace, other.namespace), cmp.Compare(k.name, other.name))
}

// from is how a resource in a namespace refers to it.
func (k key) from(namespace string) v1alpha1.Reference {
	if k.namespace == namespace {
		return v1alpha1.Reference(k.name)
	}
	return v1alpha1.Reference(k.namespace + "/" + k.name)
}

// value is what a cell says, checked and in its one spelling.
type value struct {
	text   string
	row    int
	column *column
}

// entry is what one row says of a user.
type entry struct {
	key
	spelt  value // what the name was made of
	values map[meaning]value
	labels map[string]value
	groups []value
	// rest is the cells that are ignored, which may yet tell two people of one name apart.
	rest string
}

// rowReader makes an entry of a row.
type rowReader struct {
	*remarks
	options
	entry
}

// readEntry is false for a row that names nobody.
func readEntry(r row, columns []*column, o options, say *remarks) (entry, bool) {
	in := rowReader{say, o, entry{values: map[meaning]value{}, labels: map[string]value{}}}
	for i, cell := range r.cells {
		if i >= len(columns) && cell != "" {
			say.fault(r.number, &column{index: i}, "%s is beyond the header's last column: put quotes around a cell that holds the separator", quoted(cell))
			break
		}
		if isNothing(cell) || i >= len(columns) {
			continue
		}
		if columns[i].meaning == ignored {
			in.rest += cell + "\n"
		} else if err := cmp.Or(checkCell(cell), in.take(value{cell, r.number, columns[i]})); err != nil {
			say.fault(r.number, columns[i], "%v", err)
		}
	}
	if !in.chooseName(columns) {
		if isNothing(cellAt(r, in.spelt.column)) { // or else it has a fault already
			say.fault(r.number, in.spelt.column, "it is empty, and every row must name its user")
		}
		return entry{}, false
	}
	return in.entry, in.chooseNamespace() && in.makeName()
}

func cellAt(r row, c *column) string {
	if c.index < len(r.cells) {
		return r.cells[c.index]
	}
	return ""
}

func (in *rowReader) take(v value) (err error) {
	m := v.column.meaning
	switch m {
	case groups, labels:
		return in.takeList(v)
	case inGroup:
		return in.takeTick(v)
	}
	switch v.text = floatedNumber.ReplaceAllString(oneLine(v.text), "$1"); m {
	case label:
		return in.takeLabel(v.column.label, v)
	case priority:
		v.text, err = parsePriority(v.text)
	case role:
		var found v1alpha1.ParticipantType
		found, err = parseRole(v.text, in.roles)
		v.text = string(found)
	case mcpttID:
		var id v1alpha1.URI
		id, err = parseID(v.text)
		v.text = string(id)
	case disabled, enabled:
		var yes bool
		yes, err = parseYes(v.text)
		v.text, m = strconv.FormatBool(yes == (m == disabled) || in.values[disabled].text == "true"), disabled
	case firstName, lastName: // Dito and Idem are names too
		err = checkText(v.text)
	default:
		err = checkText(v.text)
		err = cmp.Or(err, checkSpelling(v.text))
	}
	if err == nil {
		in.values[m] = v
	}
	return err
}

func (in *rowReader) takeTick(v value) error {
	member, err := parseYes(v.text)
	if v.text = v.column.group; member {
		in.groups = append(in.groups, v)
	}
	return err
}

func (in *rowReader) takeList(list value) error {
	for _, item := range items(list.text) {
		v := value{floatedNumber.ReplaceAllString(item, "$1"), list.row, list.column}
		if list.column.meaning == groups {
			if err := checkSpelling(item); err != nil {
				return err
			}
			in.groups = append(in.groups, v)
			continue
		}
		name, text, _ := strings.Cut(strings.Replace(item, ":", "=", 1), "=")
		v.text = strings.TrimSpace(text)
		if err := in.takeLabel(strings.TrimSpace(name), v); err != nil {
			return err
		}
	}
	return nil
}

func (in *rowReader) takeLabel(name string, v value) (err error) {
	if v.text, err = parseLabel(name, v.text); err == nil {
		in.labels[name] = v
	}
	return err
}

// chooseName takes the best column that the file has, whatever the row: a cell that is filled in later must rename nobody.
func (in *rowReader) chooseName(columns []*column) bool {
	whole := in.values[lastName]
	if first, ok := in.values[firstName]; ok {
		whole = value{strings.TrimSpace(first.text + " " + whole.text), first.row, first.column}
	}
	for _, m := range nameSources {
		at := slices.IndexFunc(columns, func(c *column) bool { return c.meaning == m })
		if at < 0 {
			continue
		}
		switch in.spelt = in.values[m]; m {
		case firstName, lastName:
			in.spelt = whole
		case mcpttID:
			in.spelt.text = directory.UserPart(in.spelt.text)
		}
		in.spelt.column = columns[at]
		break
	}
	for _, v := range []value{in.values[displayName], in.values[plainName], whole, in.values[callSign], in.spelt} {
		if v.text != "" && (v.text != slug(in.spelt.text) || v.column.meaning == displayName) {
			in.values[displayName] = v
			break
		}
	}
	return in.spelt.text != ""
}

func (in *rowReader) chooseNamespace() bool {
	in.entry.namespace = in.namespace
	v, ok := in.values[namespace]
	if !ok && in.namespace == "" {
		v, ok = in.values[organization]
	}
	if !ok {
		return true
	}
	var err error
	if in.entry.namespace, err = parseName(v.text); err != nil {
		in.fault(v.row, v.column, "%v", err)
	}
	return err == nil
}

func (in *rowReader) makeName() bool {
	var err error
	if in.name, err = parseName(in.spelt.text); err == nil {
		err = checkText(in.values[displayName].text) // two columns may be too long together
	}
	if err != nil {
		in.fault(in.spelt.row, in.spelt.column, "%v", err)
	}
	return err == nil
}
