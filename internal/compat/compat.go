// Package compat is the JSON of the store and the mesh, which neighbouring releases share. What a newer release has
// added to a value must survive its passing through an older one, or a rollout could not be undone.
package compat

import (
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
)

// Unknown is embedded in a struct to carry the fields that this release does not know. They are never changed.
type Unknown struct {
	Fields *jsontext.Value `json:",embed"` //nolint:staticcheck // it knows only the options of encoding/json
}

// options are those of encoding/json, which define the store's format, but for names, which match exactly: a newer
// release's "Id" is not this one's "id".
var options = json.JoinOptions(jsonv1.DefaultOptionsV1(), json.MatchCaseInsensitiveNames(false))

// onePass spares a decoder the pass in which it would check all of the syntax before it sets anything.
var onePass = json.JoinOptions(options, jsonv1.ReportErrorsWithLegacySemantics(false))

// Marshal encodes plain data, which cannot fail.
func Marshal[T any](value T) []byte {
	data, err := json.Marshal(value, options)
	if err != nil {
		panic(fmt.Sprintf("a %T must be plain data: %v", value, err))
	}
	return data
}

// Unmarshal does not keep data. After an error, value may hold a part of it.
func Unmarshal[T any](data []byte, value *T) error {
	before := *value
	if json.Unmarshal(data, value, onePass) == nil {
		return nil
	}
	*value = before // onePass is the stricter, so the format's own rules have the last word
	return json.Unmarshal(data, value, options)
}
