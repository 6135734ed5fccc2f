package manifest

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"slices"
	"sync"

	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/defaulting"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/listtype"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
)

// Memo remembers the values that were found valid. The zero value is ready for use.
type Memo struct{ valid sync.Map }

// check runs a value's check, unless an equal value has passed it.
func (m *Memo) check(s *schema, value any, check func() field.ErrorList) field.ErrorList {
	text, _ := json.Marshal(value) // the converter gives nothing that JSON cannot hold
	key := struct {
		*schema
		sum [sha256.Size]byte
	}{s, sha256.Sum256(text)}
	if _, known := m.valid.Load(key); known {
		return nil
	}
	faults := check()
	if len(faults) == 0 {
		m.valid.Store(key, true)
	}
	return faults
}

// judge checks objects of one kind.
type judge struct {
	*schema
	memo *Memo
}

// check fills in defaults.
func (s judge) check(ctx context.Context, object map[string]any) field.ErrorList {
	defaulting.PruneNonNullableNullsWithoutDefaults(object, s.structural)
	defaulting.Default(object, s.structural)
	return s.memo.check(s.schema, object, func() field.ErrorList {
		faults := listtype.ValidateListSetsAndMaps(nil, s.structural, object)
		spec, _ := object["spec"].(map[string]any)
		if entries, listed := spec[members].([]any); listed && s.member != nil {
			for i, entry := range entries {
				faults = append(faults, s.memo.check(s.member, entry, func() field.ErrorList {
					return s.member.validate(ctx, field.NewPath("spec", members).Index(i), entry, nil)
				})...)
			}
		}
		return s.validate(ctx, nil, object, faults)
	})
}

var misshapen = []field.ErrorType{field.ErrorTypeNotSupported, field.ErrorTypeRequired, field.ErrorTypeTooLong, field.ErrorTypeTooMany, field.ErrorTypeTypeInvalid}

// validate adds to the faults. Like the server, it runs no rule over a value of the wrong shape.
func (s *schema) validate(ctx context.Context, path *field.Path, value any, faults field.ErrorList) field.ErrorList {
	faults = append(faults, validation.ValidateCustomResource(path, value, s.openAPI)...)
	if s.rules == nil || slices.ContainsFunc(faults, func(e *field.Error) bool { return slices.Contains(misshapen, e.Type) }) {
		return faults
	}
	broken, _ := s.rules.Validate(ctx, path, s.structural, value, nil, celconfig.RuntimeCELCostBudget)
	return append(faults, broken...)
}
