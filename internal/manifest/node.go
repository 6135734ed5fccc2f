package manifest

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	// maxDepth and maxValues bound what anchors may expand to. The largest group has a tenth of that many values.
	maxDepth  = 64
	maxValues = 1_000_000
)

var errTooLarge = fmt.Errorf("its anchors expand to more than %d values or %d levels, or contain themselves", maxValues, maxDepth)

// source is a mapping in a file.
type source struct {
	file  string
	above int // the lines before its document
	root  *yaml.Node
}

func (s source) position(n *yaml.Node) Position { return Position{s.file, s.above + n.Line, n.Column} }

func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// pair is a key with its value.
type pair struct{ key, value *yaml.Node }

// pairs lists a mapping's, with those that it merges before its own. So of two with one key the later holds.
func pairs(n *yaml.Node) []pair { return appendPairs(nil, n, map[*yaml.Node]bool{}) }

func appendPairs(all []pair, n *yaml.Node, merged map[*yaml.Node]bool) []pair {
	if n = resolved(n); n.Kind != yaml.MappingNode || merged[n] {
		return all
	}
	for i := 0; i < len(n.Content); i += 2 {
		if !isMerge(n.Content[i]) {
			continue
		}
		merged[n] = true
		from := []*yaml.Node{resolved(n.Content[i+1])}
		if from[0].Kind == yaml.SequenceNode {
			from = from[0].Content
		}
		for j := len(from) - 1; j >= 0; j-- {
			all = appendPairs(all, from[j], merged)
		}
	}
	for i := 0; i < len(n.Content); i += 2 {
		if !isMerge(n.Content[i]) {
			all = append(all, pair{resolved(n.Content[i]), resolved(n.Content[i+1])})
		}
	}
	return all
}

func isMerge(key *yaml.Node) bool { return key.Tag == "!!merge" }

// child gives nils if a mapping lacks the key.
func child(n *yaml.Node, name string) (key, value *yaml.Node) {
	for _, p := range pairs(n) {
		if p.key.Value == name {
			key, value = p.key, p.value
		}
	}
	return key, value
}

func scalar(n *yaml.Node, path ...string) string {
	for _, name := range path {
		if _, n = child(n, name); n == nil || n.Tag == "!!null" {
			return ""
		}
	}
	return n.Value
}

func items(n *yaml.Node, name string) []*yaml.Node {
	if _, list := child(n, name); list != nil && list.Kind == yaml.SequenceNode {
		return list.Content
	}
	return nil
}

// locate gives the position of a field's key, or of a list's item.
func (s source) locate(field string) Position {
	at, n := s.root, s.root
	for rest := field; rest != ""; {
		var key *yaml.Node
		if key, n, rest = step(resolved(n), strings.TrimPrefix(rest, ".")); key == nil {
			break
		}
		at = key
	}
	return s.position(at)
}

// step follows the first part of a path. Since a label's key may have dots, the longest key that fits is meant.
func step(n *yaml.Node, path string) (key, value *yaml.Node, rest string) {
	if n.Kind == yaml.SequenceNode {
		index, rest, _ := strings.Cut(strings.TrimPrefix(path, "["), "]")
		if i, err := strconv.Atoi(index); err == nil && i >= 0 && i < len(n.Content) {
			return n.Content[i], n.Content[i], rest
		}
		return nil, nil, ""
	}
	for _, p := range pairs(n) {
		for _, form := range []string{p.key.Value, "[" + p.key.Value + "]"} {
			after, fits := strings.CutPrefix(path, form)
			if fits && form != "" && (after == "" || after[0] == '.' || after[0] == '[') && (key == nil || len(after) <= len(rest)) {
				key, value, rest = p.key, p.value, after
			}
		}
	}
	return key, value, rest
}

// converter turns nodes into the values that kubectl would send.
type converter struct {
	values int
	// repeated are the keys that their mapping has had before, each with the earlier one as its value.
	repeated []pair
}

// nodeError is a value that JSON cannot hold.
type nodeError struct {
	error
	node *yaml.Node
}

var errKey = errors.New("a key must be a name, not a mapping or a list")

func (c *converter) convert(n *yaml.Node, depth int) (any, *nodeError) {
	if c.values++; c.values > maxValues || depth > maxDepth {
		return nil, &nodeError{errTooLarge, n}
	}
	switch n = resolved(n); n.Kind {
	case yaml.SequenceNode:
		list := make([]any, len(n.Content))
		for i, item := range n.Content {
			var err *nodeError
			if list[i], err = c.convert(item, depth+1); err != nil {
				return nil, err
			}
		}
		return list, nil
	case yaml.MappingNode:
		return c.convertMapping(n, depth)
	default:
		return convertScalar(n)
	}
}

func (c *converter) convertMapping(n *yaml.Node, depth int) (map[string]any, *nodeError) {
	own := map[string]*yaml.Node{}
	for i := 0; i < len(n.Content); i += 2 {
		key := n.Content[i]
		if earlier := own[key.Value]; earlier != nil && !isMerge(key) {
			c.repeated = append(c.repeated, pair{key, earlier})
		}
		own[key.Value] = key
	}
	object := make(map[string]any, len(own))
	for _, p := range pairs(n) {
		if p.key.Kind != yaml.ScalarNode {
			return nil, &nodeError{errKey, p.key}
		}
		name, err := convertScalar(p.key)
		if err == nil {
			object[fmt.Sprint(name)], err = c.convert(p.value, depth+1)
		}
		if err != nil {
			return nil, err
		}
	}
	return object, nil
}

// oldBooleans are words in YAML 1.2, which the parser reads, and booleans in the 1.1 of kubectl.
var oldBooleans = map[string]bool{
	"y": true, "Y": true, "yes": true, "Yes": true, "YES": true, "on": true, "On": true, "ON": true,
	"n": false, "N": false, "no": false, "No": false, "NO": false, "off": false, "Off": false, "OFF": false,
}

func convertScalar(n *yaml.Node) (any, *nodeError) {
	if truth, is := oldBooleans[n.Value]; is && n.Style == 0 {
		return truth, nil
	}
	if n.Tag == "!!str" || n.Tag == "!!timestamp" {
		return n.Value, nil
	}
	var value any
	if err := n.Decode(&value); err != nil {
		return nil, &nodeError{err, n}
	}
	switch number := value.(type) {
	case int:
		return int64(number), nil
	case uint64:
		return float64(number), nil
	case float64:
		if math.IsNaN(number) || math.IsInf(number, 0) {
			return nil, &nodeError{fmt.Errorf("%s is no number in JSON: put it in quotes", n.Value), n}
		}
		if number == math.Trunc(number) && math.Abs(number) < 1<<53 {
			return int64(number), nil
		}
	}
	return value, nil
}
