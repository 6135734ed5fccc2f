package controllers

import (
	"slices"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestOnlyAnUnbrokenAbsenceCounts(t *testing.T) {
	var a absences
	start, both := time.Now(), []directory.Key{"ems/gone", "ems/back"}
	a.note(both, start)
	if early := a.note(both[:1], start.Add(forgetAfter-time.Second)); len(early) > 0 {
		t.Errorf("%v are forgotten early", early)
	}
	if got := a.note(both, start.Add(forgetAfter)); !slices.Equal(got, both[:1]) {
		t.Errorf("%v are forgotten", got)
	}
}
