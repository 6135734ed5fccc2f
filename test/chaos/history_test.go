package main

import (
	"net/netip"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// A run that passes says something only if its judges can find fault.

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func shown(id string, since time.Time) []v1alpha1.Initiator {
	return []v1alpha1.Initiator{{ID: id, User: "ann", Since: metav1.NewTime(since)}}
}

func raised(t *testing.T) *history {
	h := &history{}
	h.press(noon)
	h.acknowledged = noon
	if h.settle(nil, "ann") == nil || h.settle(shown("a-1", noon.Add(time.Hour)), "ann") == nil || h.settle(shown("a-1", noon), "bob") == nil {
		t.Error("a status passes that lacks the press, its time or its user")
	}
	if err := h.settle(shown("a-1", noon), "ann"); err != nil {
		t.Fatal(err)
	}
	return h
}

func TestAnEmergencyThatIsLostOrAlteredIsFound(t *testing.T) {
	for _, status := range [][]v1alpha1.Initiator{nil, shown("b-1", noon), shown("a-1", noon.Add(time.Second))} {
		h := raised(t)
		if h.see(status); h.broken == nil {
			t.Errorf("%v passes", status)
		}
	}
}

func TestAnEmergencyThatComesBackIsFound(t *testing.T) {
	h := raised(t)
	h.press(noon)
	h.see(shown("a-1", noon)) // status may be behind the cancel
	if h.settle(shown("a-1", noon), "ann") == nil || h.settle(nil, "ann") != nil || h.broken != nil {
		t.Fatalf("the cancel has left %+v", h)
	}
	if h.see(shown("a-1", noon)); h.broken == nil {
		t.Error("it passes")
	}
}

func TestTwoHoldersAreFoundUnlessApart(t *testing.T) {
	at := func(pod, from, to int) hold {
		return hold{edge: address(pod), lastEdge: address(pod), from: noon.Add(time.Duration(from)), to: noon.Add(time.Duration(to))}
	}
	apart := func(a, b netip.Addr, _ time.Time) bool { return a != b }
	if err := twoHolders([]hold{at(1, 5, 9), at(1, 0, 5), at(2, 0, 9)}, apart); err != nil {
		t.Error(err)
	}
	if twoHolders([]hold{at(1, 7, 8), at(2, 1, 2), at(1, 0, 9)}, apart) == nil {
		t.Error("an overlap passes")
	}
}

func TestAnEarFindsEachFaultOfVoice(t *testing.T) {
	type packet struct{ talker, frame, at int }
	for name, c := range map[string]struct {
		packets []packet
		want    hearing
	}{
		"whole":     {[]packet{{1, 0, 0}, {1, 1, 1}, {2, 0, 2}, {2, 1, 3}}, hearing{gap: radio.FrameTime}},
		"lost":      {[]packet{{1, 0, 0}, {1, 5, 5}}, hearing{gap: 5 * radio.FrameTime, lost: 4}},
		"overtaken": {[]packet{{1, 0, 0}, {1, 2, 1}, {1, 1, 2}}, hearing{gap: radio.FrameTime}},
		"twice":     {[]packet{{1, 0, 0}, {1, 0, 0}, {1, 1, 1}, {1, 1, 1}}, hearing{gap: radio.FrameTime, repeated: 2}},
		"two":       {[]packet{{1, 0, 0}, {2, 0, 0}, {1, 1, 1}, {2, 1, 1}}, hearing{gap: radio.FrameTime, interleaved: 2}},
	} {
		e := newEar()
		for _, p := range c.packets {
			e.hear(radio.Packet{
				SSRC: uint32(p.talker), Sequence: uint16(p.frame), Timestamp: uint32(p.frame * samplesPerFrame), Marker: p.frame == 0,
				Time: noon.Add(time.Duration(p.at) * radio.FrameTime),
			})
		}
		if got := e.take(); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
