package manifest

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"regexp"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxFileBytes is several times what the largest system takes in one file.
const maxFileBytes = 256 << 20

// DisplayName is a path as findings give it.
func DisplayName(path string) string {
	if path == Stdin {
		return "<stdin>"
	}
	return path
}

// readText takes UTF-8, and UTF-16 with a byte order mark, as kubectl does.
func readText(path string, stdin io.Reader) ([]byte, *Finding) {
	at, in := Position{File: DisplayName(path)}, stdin
	if path != Stdin {
		f, err := os.Open(path)
		if err != nil {
			return nil, new(finding(at, Error, ReasonUnreadable, "the file cannot be read: %v", cause(err)))
		}
		defer f.Close()
		in = f
	}
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(in, unicode.BOMOverride(encoding.Nop.NewDecoder())), maxFileBytes+1))
	switch {
	case err != nil:
		return nil, new(finding(at, Error, ReasonUnreadable, "the file cannot be read: %v", cause(err)))
	case len(text) > maxFileBytes:
		return nil, new(finding(at, Error, ReasonUnreadable, "the file has more than %d MiB: split it, or leave it out with --exclude", maxFileBytes>>20))
	}
	at.Column = 1
	for line := range bytes.Lines(text) {
		if at.Line++; !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, new(finding(at, Error, ReasonSyntax, "this line is not UTF-8 text: save the file as UTF-8"))
		}
	}
	return text, nil
}

// document is a part of a file that can be parsed by itself, so that a fault in one hides none in another.
type document struct {
	*use
	text []byte
	// above counts the file's lines before it.
	above int
}

func split(u *use, text []byte) (documents []document) {
	cuts, isJSON := jsonCuts(text)
	if !isJSON {
		cuts = yamlCuts(text)
	}
	start, above := 0, 0
	for _, end := range append(cuts, len(text)) {
		part := text[start:end]
		d := document{u, part, above}
		if isJSON {
			d.text = jsonEscapes.ReplaceAllFunc(part, yamlEscape)
		}
		documents, start, above = append(documents, d), end, above+bytes.Count(part, []byte("\n"))
	}
	return documents
}

// yamlCuts are where kubectl would cut: at each line that begins with ---.
func yamlCuts(text []byte) (cuts []int) {
	offset, inDirectives := 0, false
	for line := range bytes.Lines(text) {
		rest, marks := bytes.CutPrefix(line, []byte("---"))
		if marks && (len(rest) == 0 || rest[0] <= ' ') {
			if !inDirectives {
				cuts = append(cuts, offset)
			}
			inDirectives = false
		} else if bytes.HasPrefix(line, []byte("%YAML")) {
			inDirectives = true
		}
		offset += len(line)
	}
	return cuts
}

// jsonCuts are between the objects of a stream, such as jq writes. It is false for what is not JSON throughout.
func jsonCuts(text []byte) (cuts []int, isJSON bool) {
	if begun := bytes.TrimSpace(text); len(begun) == 0 || begun[0] != '{' && begun[0] != '[' {
		return nil, false
	}
	for decoder := json.NewDecoder(bytes.NewReader(text)); ; {
		var object json.RawMessage
		if err := decoder.Decode(&object); err != nil {
			return cuts, err == io.EOF
		}
		cuts = append(cuts, int(decoder.InputOffset()))
	}
}

// jsonEscapes are those that the YAML parser refuses: a slash, and a pair of surrogates. An escaped backslash matches so
// as to be passed over.
var jsonEscapes = regexp.MustCompile(`\\[\\/]|\\u[dD][89abAB][[:xdigit:]]{2}\\u[[:xdigit:]]{4}`)

func yamlEscape(escape []byte) []byte {
	var text string
	if json.Unmarshal([]byte(`"`+string(escape)+`"`), &text) != nil || text == `\` {
		return escape
	}
	return []byte(text)
}

var parserMessage = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)

// unseenSpace is white space that looks right and that YAML does not take: in the indentation, or after a key.
var unseenSpace = regexp.MustCompile(`^[ -]*\t|^[ -]*(?:[\w./-]+:)?\x{A0}`)

var conflictMarker = regexp.MustCompile(`(?m)^(<{7}|>{7}) `)

// syntaxFault is for a text that has so many lines above it. The parser tells no column, and a line at or before the fault's.
func syntaxFault(file string, text []byte, above int, err error) Finding {
	if found := conflictMarker.FindIndex(text); found != nil {
		return finding(Position{file, above + 1 + bytes.Count(text[:found[0]], []byte("\n")), 1}, Error, ReasonSyntax, "not valid YAML: a merge conflict is not resolved here")
	}
	parts := parserMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1]) // none is the first
	at := Position{File: file, Line: above}
	for content := range bytes.Lines(text) {
		if at.Line++; at.Line > above+line+1 {
			break
		}
		if found := unseenSpace.Find(content); found != nil && at.Line >= above+line-1 {
			at.Column = utf8.RuneCount(found)
			return finding(at, Error, ReasonSyntax, "not valid YAML: this is a tab or a no-break space, where a plain space must be")
		}
	}
	return finding(Position{file, above + max(line, 1), 1}, Error, ReasonSyntax, "not valid YAML, here or just below: %s", parts[2])
}
