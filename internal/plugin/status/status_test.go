package status

import (
	"fmt"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

func busyBoard(alerts int) *board.Board {
	now := metav1.Now()
	b := &board.Board{Time: now, Namespace: "ems"}
	for n := range alerts {
		b.Incidents = append(b.Incidents, board.Incident{State: board.Alert, Group: fmt.Sprint("ems/g", n), Since: now, Entries: []board.Entry{{
			ID: fmt.Sprint(n), Kind: board.Alert, User: "ems/ann", DisplayName: "消防 \x1b[2J", Since: now,
			Alert: &board.Details{Notified: 30, Acknowledged: 18, Unacknowledged: []string{"ems/bob", "fire/engine-4"}, TotalUnacknowledged: 12},
		}}})
	}
	for n := range 40 {
		b.Groups = append(b.Groups, board.Group{Name: fmt.Sprint("ems/g", n)})
	}
	return b
}

func TestTextIsPlainAndBounded(t *testing.T) {
	text := look{}.text(busyBoard(1))
	for _, want := range []string{"18 of 30 radios acknowledged; not yet: bob, fire/engine-4 and 10 more", "no position in status", "and 25 more"} {
		if !strings.Contains(text, want) || strings.Contains(text, "\x1b") {
			t.Errorf("want %q and no escape in:\n%q", want, text)
		}
	}
}

func TestAStaleBoardNeverSaysAllIsWell(t *testing.T) {
	b := busyBoard(0)
	b.Stale, b.Warnings, b.System.Health = true, []board.Warning{{Reason: board.OperatorDown}}, "Healthy"
	if text := (look{}).text(b); strings.Contains(text, "No emergency.") || strings.Contains(text, "healthy") || !strings.Contains(text, "STALE") {
		t.Error(text)
	}
}

func TestFramesFitEveryTerminal(t *testing.T) {
	v := &view{look: look{paint: true, everyGroup: true}}
	v.set(busyBoard(3))
	for _, width := range []int{2, 3, 7, 20, 41, 80, 200} {
		for _, height := range []int{1, 2, 24, 100} {
			v.resize(width, height)
			for _, key := range []string{"g", " ", "G"} {
				v.press(key)
				rows := v.frame()
				for _, row := range rows {
					if len(rows) != height || kit.Width(row) > width {
						t.Fatalf("%dx%d has %d rows, among them %q", width, height, len(rows), row)
					}
				}
			}
		}
	}
}

func TestWrappingLosesNothingAndKeepsTheStyle(t *testing.T) {
	got := wrap([]string{"  who " + kit.Painter(true).Paint(kit.Red, "ann bob averyverylongname")}, 12)
	want := []string{"  who \x1b[1;31mann\x1b[0m", "    \x1b[1;31mbob\x1b[0m", "    \x1b[1;31maveryver\x1b[0m", "    \x1b[1;31mylongnam\x1b[0m", "    \x1b[1;31me\x1b[0m"}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got %q", got)
	}
}

func TestScrollingKeepsWarningsAndYieldsToANewEmergency(t *testing.T) {
	v, b := &view{look: look{everyGroup: true}}, busyBoard(1)
	b.Stale, b.Warnings = true, []board.Warning{{Message: "the store is away"}}
	v.set(b)
	v.resize(80, 10)
	v.frame()
	v.press("\x1b[F")
	if v.set(b) {
		t.Error("the same board is news")
	}
	if screen := strings.Join(v.frame(), "\n"); !strings.Contains(screen, "g39") || !strings.Contains(screen, "the store is away") || !strings.Contains(screen, "1 incident") {
		t.Errorf("at the end:\n%s", screen)
	}
	if news := v.set(busyBoard(2)); !news || !strings.Contains(strings.Join(v.frame(), "\n"), "ALERT") {
		t.Error("a new alert is out of sight")
	}
	if v.press("q") || v.press("\x03") {
		t.Error("q or Ctrl-C does not leave")
	}
}

func TestAStreamHasARecordForEachChangeAndNoneForTime(t *testing.T) {
	var out strings.Builder
	s, b := &stream{out: &out, format: kit.JSON}, busyBoard(1)
	for _, change := range []func(){func() {}, func() { b.Time.Time = b.Time.Add(time.Minute) }, func() { b.Incidents = nil }} {
		if change(); s.show(b) != nil {
			t.Fatal("it failed")
		}
	}
	if lines := strings.Count(out.String(), "\n"); lines != 2 {
		t.Errorf("%d lines", lines)
	}
}

func TestTextSaysWhatItCannotSee(t *testing.T) {
	b := busyBoard(0)
	b.Unchecked = []string{"whether the operator runs"}
	if text := (look{}).text(b); !strings.Contains(text, "No emergency, as far as you may see.") {
		t.Error(text)
	}
	b.Incidents = []board.Incident{{State: board.Alert, Group: "fire/red", Entries: []board.Entry{{Kind: board.Alert, User: "ems/ann", Group: "fire/red"}}}}
	if text := (look{}).text(b); !strings.Contains(text, "position and receipts are in the status of fire/red") {
		t.Error(text)
	}
}
