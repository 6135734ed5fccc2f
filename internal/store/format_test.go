package store

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"reflect"
	"strings"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func everything(t *testing.T, s *Store) *clientv3.GetResponse {
	t.Helper()
	all, err := s.etcd.Get(t.Context(), "/", clientv3.WithPrefix())
	must(t, err)
	return all
}

// opensWhole takes the table's entries out of stored, and fails if one would not be written back as it is.
func opensWhole[T any](t *testing.T, table Table[T], stored map[string]json.RawMessage) {
	t.Helper()
	all, err := table.List(t.Context())
	must(t, err)
	if len(all.Entries) == 0 {
		t.Errorf("nothing was read under %s", table.prefix)
	}
	for _, entry := range all.Entries {
		op := table.Put(entry.Name, entry.Value)
		if !reflect.DeepEqual(tree(t, op.value), tree(t, stored[op.key])) {
			t.Errorf("%s was\n%s\nand becomes\n%s", op.key, stored[op.key], op.value)
		}
		delete(stored, op.key)
	}
}

func tree(t *testing.T, text []byte) (value any) {
	t.Helper()
	decoder := json.NewDecoder(strings.NewReader(string(text)))
	decoder.UseNumber()
	must(t, decoder.Decode(&value))
	return value
}

// The fixture is the store of a running system with config/samples. It stands for stores in the field: never edit it.
func format1(t *testing.T) (f fixture) {
	text, err := os.ReadFile("testdata/format-1.json")
	must(t, err)
	must(t, json.Unmarshal(text, &f))
	return f
}

type fixture struct {
	Text map[string]string
	JSON map[string]json.RawMessage
}

func (f fixture) open(t *testing.T) *Store {
	s := open(t)
	for key, value := range f.JSON {
		_, err := s.etcd.Put(t.Context(), key, string(value))
		must(t, err)
	}
	for key, value := range f.Text {
		_, err := s.etcd.Put(t.Context(), key, value)
		must(t, err)
	}
	return s
}

func TestFormat1OpensWhole(t *testing.T) {
	fixture := format1(t)
	s := fixture.open(t)
	opensWhole(t, s.Directory, fixture.JSON)
	opensWhole(t, s.Devices, fixture.JSON)
	opensWhole(t, s.Calls, fixture.JSON)
	opensWhole(t, s.Pods, fixture.JSON)
	opensWhole(t, s.Emergencies, fixture.JSON)
	for key := range fixture.JSON {
		t.Errorf("%s was not read", key)
	}

	_, err := s.etcd.Delete(t.Context(), formatKey)
	must(t, err)
	if identity, err := s.Identity(t.Context()); err != nil || identity != fixture.Text[IdentityKey] {
		t.Errorf("without its marker the store is %q, %v", identity, err)
	}
	if marker := everything(t, s).Kvs[0]; string(marker.Key) != formatKey || string(marker.Value) != "1" {
		t.Errorf("the first key is %v", marker)
	}
}

func TestANewerFormatIsRefusedAndLeftUntouched(t *testing.T) {
	for name, wasInUse := range map[string]bool{"from the start": false, "while in use": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, ctx := open(t), t.Context()
			var log strings.Builder
			s.log = slog.New(slog.NewTextHandler(&log, nil))
			w := s.NewWriter()
			if wasInUse {
				_, err := s.Commit(ctx, s.Calls.Put("old", &Call{}))
				must(t, err)
			}
			converted, err := s.etcd.Put(ctx, formatKey, "2")
			must(t, err)

			record := emergency.Record{ID: emergency.ID{Pod: "a", N: 1}}
			w.Write(s.Calls.Put("behind", &Call{}))
			for what, try := range map[string]func() error{
				"identity": func() error { _, err := s.Identity(ctx); return err },
				"list":     func() error { _, err := s.Calls.List(ctx); return err },
				"put":      func() error { _, err := s.Commit(ctx, s.Calls.Put("new", &Call{})); return err },
				"delete":   func() error { _, err := s.Commit(ctx, s.Calls.Put("old", nil)); return err },
				"merge": func() error {
					return s.MergeEmergencies(ctx, emergency.Delta{Records: []emergency.Record{record}}, nil)
				},
				"lease": func() error { return w.runLease(ctx) },
				"flush": func() error { return w.flush(ctx, false) },
			} {
				if err := try(); !errors.Is(err, ErrFormat) || !strings.Contains(err.Error(), `format "2", and this release knows only format "1"`) {
					t.Errorf("%s: got %v", what, err)
				}
			}
			leases, err := s.etcd.Leases(ctx)
			must(t, err)
			if now := everything(t, s).Header.Revision; now != converted.Header.Revision || len(leases.Leases) > 0 {
				t.Errorf("the revision went from %d to %d, with %d leases", converted.Header.Revision, now, len(leases.Leases))
			}
			if strings.Count(log.String(), "level=ERROR") != 1 {
				t.Errorf("want the refusal logged once, got:\n%s", &log)
			}

			_, err = s.etcd.Put(ctx, formatKey, format)
			must(t, err)
			must(t, w.flush(ctx, false))
			if got := names(t, s.Calls); !strings.Contains(got, "behind") {
				t.Errorf("back at format 1, the store has %q", got)
			}
		})
	}
}

func TestAFollowerLetsGoOfAConvertedStore(t *testing.T) {
	t.Parallel()
	s := open(t)
	all, err := s.Calls.List(t.Context())
	must(t, err)
	_, err = s.etcd.Put(t.Context(), formatKey, "2")
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	if err := s.Calls.watch(ctx, all.Store, all.Revision, func(Update[Call]) {}); !errors.Is(err, errReplaced) {
		t.Errorf("got %v", err)
	}
}
