package store

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
)

// closed are the types that can get no new field within a format: they are compared whole, or converted to others.
var closed = []string{
	"device.Flow", "device.SessionTimer", "directory.Announcement", "directory.Login", "emergency.Delivery", "emergency.Delta",
	"emergency.ID", "pod.Term", "regroup.Delta", "sdp.Line",
}

func TestEveryTypeThatPassesThroughAPodCarriesUnknownFields(t *testing.T) {
	var check func(reflect.Type)
	check = func(typ reflect.Type) {
		switch typ.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Map:
			check(typ.Elem())
		case reflect.Struct:
			if !strings.Contains(typ.PkgPath(), "mcptt") || typ == reflect.TypeFor[compat.Unknown]() {
				return
			}
			if _, carries := typ.FieldByName("Unknown"); carries == slices.Contains(closed, typ.String()) {
				t.Errorf("%s must either embed compat.Unknown or be listed as closed", typ)
			}
			for field := range typ.Fields() {
				if !field.Anonymous && field.Tag.Get("json") != "-" {
					check(field.Type)
				}
			}
		}
	}
	check(reflect.TypeFor[directory.Entry]())
	check(reflect.TypeFor[device.Device]())
	check(reflect.TypeFor[emergency.Delta]())
	check(reflect.TypeFor[regroup.Delta]())
}

// addFields adds what a newer release might to each object that has one of these keys.
func addFields(value any, keys ...string) {
	switch value := value.(type) {
	case []any:
		for _, element := range value {
			addFields(element, keys...)
		}
	case map[string]any:
		for _, member := range value {
			addFields(member, keys...)
		}
		if slices.ContainsFunc(keys, func(key string) bool { return value[key] != nil }) {
			value["newer"], value["ID"] = map[string]any{"list": []any{json.Number("18446744073709551615"), "<&>"}}, true
		}
	}
}

func TestANewerReleasesFieldsAreKept(t *testing.T) {
	fixture := format1(t)
	for key, text := range fixture.JSON {
		value := tree(t, text)
		addFields(value, "key", "domain", "users", "realm", "clientID", "callID", "dialog", "kind", "by", "latitude", "payloadType")
		var err error
		fixture.JSON[key], err = json.Marshal(value)
		must(t, err)
	}
	s := fixture.open(t)

	// This release counts a delivery of each record, and so writes it again.
	all, err := s.Emergencies.List(t.Context())
	must(t, err)
	var counted emergency.Delta
	for _, piece := range all.Entries {
		for _, r := range piece.Value.Records {
			counted.Records = append(counted.Records, emergency.Record{ID: r.ID, Deliveries: map[pod.ID]emergency.Delivery{"older": {Notified: 1}}})
		}
	}
	opensWhole(t, s.Directory, fixture.JSON)
	opensWhole(t, s.Devices, fixture.JSON)
	opensWhole(t, s.Emergencies, fixture.JSON)
	must(t, s.MergeEmergencies(t.Context(), counted, nil))
	if len(counted.Records) == 0 {
		t.Fatal("the fixture has no record")
	}
	for _, r := range counted.Records {
		stored, err := s.etcd.Get(t.Context(), s.Emergencies.prefix+recordPieces+r.ID.String())
		must(t, err)
		if text := string(stored.Kvs[0].Value); !strings.Contains(text, `"older"`) || !strings.Contains(text, `"newer"`) {
			t.Errorf("%s has become %s", r.ID, text)
		}
	}
}
