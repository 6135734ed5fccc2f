package roster

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

const (
	maxBytes   = 64 << 20
	maxColumns = 16384 // as in Excel
	// headerWithin is how many rows that are not blank may come before the header.
	headerWithin = 50
)

// row is one that is not blank.
type row struct {
	number int // as a spreadsheet counts
	cells  []string
	// apart says that a blank row comes before it.
	apart bool
}

func (r row) filled() []string {
	return slices.DeleteFunc(slices.Clone(r.cells), func(cell string) bool { return cell == "" })
}

// sheet is a file's table: its header, and the rows below.
type sheet struct {
	header  row
	columns []*column
	rows    []row
}

// decode gives a file's text. A byte order mark outranks the encoding.
func decode(data []byte, encoding string, say *remarks) (string, error) {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return "", errors.New(`this is a workbook (.xlsx, .xls, .ods or .numbers), not CSV: save its sheet as "CSV UTF-8", and import that`)
	case encoding == "" && utf8.Valid(data):
		encoding = "utf-8"
	case encoding == "":
		encoding = "windows-1252"
		if data[0] < 0xfe { // not the mark of UTF-16
			say.notice(0, "read as Windows-1252, since it is not UTF-8, as in %s: if that looks wrong, give --encoding, such as windows-1250 or macintosh", quoted(accentedWords(data)))
		}
	}
	charset, err := htmlindex.Get(encoding)
	if err != nil {
		return "", fmt.Errorf("--encoding %s is unknown: try utf-8, utf-16le, windows-1250 or macintosh", quoted(encoding))
	}
	text, _, err := transform.Bytes(utf.BOMOverride(charset.NewDecoder()), data)
	if err != nil || bytes.IndexByte(text, 0) >= 0 {
		return "", errors.New(`this is not text in a known encoding: save it as "CSV UTF-8", or give --encoding, such as utf-16le`)
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "").Replace(string(text)), nil
}

var accentedWord = regexp.MustCompile(`\w*[^[:ascii:]](\w|[^[:ascii:]])*`)

// accentedWords are the first few of a file, by which a person can tell whether it is in Windows-1252.
func accentedWords(data []byte) string {
	text, _ := charmap.Windows1252.NewDecoder().Bytes(data) // it takes any byte
	return strings.Join(slices.Compact(accentedWord.FindAllString(string(text), 5)), " ")
}

// separatorLine is Excel's way to name the separator.
var separatorLine = regexp.MustCompile(`^(?i)"?sep=([^\n"])"?[,;\t ]*\n`)

// readSheet takes the separator and the row that give the most known columns for the file's own.
func readSheet(text string, given map[string]meaning, say *remarks) (*sheet, error) {
	separators := ",;\t|"
	if m := separatorLine.FindStringSubmatch(text); m != nil {
		separators, text = m[1], text[len(m[0])-1:]
	}
	var best sheet
	var separator rune
	most := 0
	for _, candidate := range separators {
		for _, r := range readRows(text, candidate, headerWithin) {
			columns := columnsOf(r, given)
			if n := known(columns); n > most || n == most && n > 0 && len(r.filled()) > len(best.header.filled()) {
				best, separator, most = sheet{header: r, columns: columns}, candidate, n
			}
		}
	}
	if most == 0 {
		return nil, errors.New(`found no header: a row near the top must have a column such as "Name" or "Call sign". ` +
			`To use another, give --column 'ITS HEADER=name'`)
	}
	checkQuotes(text, separator, say)
	for _, r := range readRows(text, separator, len(text)) {
		if r.number > best.header.number {
			best.rows = append(best.rows, r)
		}
	}
	return &best, nil
}

func newReader(text string, separator rune) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, !unicode.IsSpace(separator)
	return reader
}

func readRows(text string, separator rune, limit int) (rows []row) {
	reader := newReader(text, separator)
	reader.LazyQuotes = true // as in: Robert "Bob" Lee
	for folded, last := 0, 0; len(rows) < limit; {
		cells, err := reader.Read()
		if err != nil { // With lazy quotes, only the end and an unusable separator are errors.
			break
		}
		line, _ := reader.FieldPos(0)
		r := row{number: line - folded, cells: cells[:min(len(cells), maxColumns)]}
		for i, cell := range cells {
			folded += strings.Count(cell, "\n")
			cells[i] = tidy(cell)
		}
		if len(r.filled()) > 0 {
			r.apart, last = r.number > last+1, r.number
			rows = append(rows, r)
		}
	}
	return rows
}

// checkQuotes finds a quote that is never closed, which would swallow the rows after it.
func checkQuotes(text string, separator rune, say *remarks) {
	for reader := newReader(text, separator); ; {
		_, err := reader.Read()
		if bad, ok := errors.AsType[*csv.ParseError](err); ok && errors.Is(err, csv.ErrQuote) {
			say.fault(bad.StartLine, nil, `a cell begins with " and does not end with one: close the quote, or remove it`)
		} else if errors.Is(err, io.EOF) {
			return
		}
	}
}

// tidy leaves one spelling of what looks the same in a spreadsheet. Line ends stay, since they separate a list's items.
func tidy(cell string) string {
	cell = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) && !unicode.Is(unicode.Join_Control, r) { // joiners are spelling in Persian
			return -1
		}
		return r
	}, cell)
	var lines []string
	for line := range strings.SplitSeq(norm.NFC.String(cell), "\n") {
		if line = oneLine(line); line != "" {
			lines = append(lines, line)
		}
	}
	cell = strings.Join(lines, "\n")
	if len(cell) > 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) { // how exports keep leading zeros
		return cell[2 : len(cell)-1]
	}
	return cell
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

var (
	comment  = regexp.MustCompile(`^(#|//)(\D|$)`)
	total    = regexp.MustCompile(`^(?i)((grand |sub)?totals?|sum|count|summe|gesamt|anzahl|totaal)\b[^\pL]*(users|rows)?[^\pL]*$`)
	footnote = regexp.MustCompile(`^(?i)(\*|\(?\d+ (rows|records|users)|(notes?|source|exported|generated|printed|updated|last updated|end of|confidential|page \d)\b)|: |^(\S+ ){3,}\S+[.!]$`)
)

// dropNotes leaves the rows that are users, and says which others it passed over.
func (s *sheet) dropNotes(say *remarks) {
	header := s.header.filled()
	lastFull := -1
	for i, r := range s.rows {
		if filled := r.filled(); len(filled) > 1 && !total.MatchString(filled[0]) && !footnote.MatchString(filled[0]) {
			lastFull = i
		}
	}
	var kept []row
	below := false // the table has ended, with a blank row
	for i, r := range s.rows {
		filled := r.filled()
		below = i > lastFull && (below || r.apart)
		switch first := filled[0]; {
		case slices.EqualFunc(filled, header, strings.EqualFold): // once for each printed page
		case comment.MatchString(first) && !formulaError.MatchString(first), i > lastFull && total.MatchString(first), (below || len(filled) == 1) && footnote.MatchString(first):
			say.notice(r.number, "passed over as a note: %s", quoted(strings.Join(filled, " ")))
		case below && lastFull >= 0:
			say.fault(r.number, nil, "%s stands alone below the table: begin it with # if it is a note, or remove the blank row above if it is a user", quoted(first))
		default:
			kept = append(kept, r)
		}
	}
	s.rows = kept
}
