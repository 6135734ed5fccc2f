package call

import (
	"encoding/hex"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// checkCompact fails if a message has a compact form that does not give all of it back.
func checkCompact(m Message, fatalf func(string, ...any)) {
	if data := m.Compact(); data != nil {
		if got, err := ParseCompact(data); err != nil || !reflect.DeepEqual(*got, m) {
			fatalf("%+v came back from its compact form as %+v, with %v", m, got, err)
		}
	}
}

// The values are made by reflection, so a field that is added to these types and not to the form fails here.
func TestTheCompactFormKeepsEveryField(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		call, term, text := rapid.String().Draw(t, "call"), rapid.Make[pod.Term]().Draw(t, "term"), rapid.String().Draw(t, "text")
		message, grant := rapid.Make[mcpt.Message]().Draw(t, "floor"), rapid.Make[floor.Grant]().Draw(t, "grant")
		for _, m := range []Message{
			{Kind: kindFloor, Leg: text, Floor: message}, {Kind: kindSend, Leg: text, Floor: message}, {Kind: kindBroadcast, Leg: text, Floor: message},
			{Kind: kindMedia, Leg: text}, {Kind: kindTalker, Talker: text}, {Kind: kindGrant, Grant: grant}, {Kind: kindWitness, Grant: grant},
		} {
			m.Call, m.Term = call, term
			checkCompact(m, t.Fatalf)
			data := m.Compact()
			if _, err := ParseCompact(data[:rapid.IntRange(0, len(data)-1).Draw(t, "cut")]); err == nil {
				t.Fatalf("a part of %x was taken", data)
			}
			if got, err := ParseCompact(append(data, 1, 2, 3)); err != nil || !reflect.DeepEqual(*got, m) {
				t.Fatalf("with a later release's fields %+v came back as %+v, with %v", m, got, err)
			}
		}
	})
}

var compactSamples = map[string]Message{
	"02" + "016e" + "010161" + "0203" + "014c0149040206" + "05" + "014d014a070108" + "0a": {
		Kind: kindGrant, Call: "n", Term: pod.Term{N: 1, Pod: "a"}, Grant: floor.Grant{
			Number: 2, Priority: 3,
			Holder:     Participant{Leg: "L", MCPTTID: "I", Priority: 4, Level: Emergency, SSRC: 6, Negotiated: true, ReceiveOnly: true},
			Overridden: Participant{Leg: "M", MCPTTID: "J", Priority: 7, Level: ImminentPeril, SSRC: 8, Queueing: true, HearsOverridden: true},
		},
	},
	"05" + "016e" + "010161" + "014c" + "0102" + "03040506070809" + "0149" + "0a0b0c0d0e": {
		Kind: kindSend, Call: "n", Term: pod.Term{N: 1, Pod: "a"}, Leg: "L", Floor: mcpt.Message{
			Type: 1, Permission: true, SSRC: 3, Has: 4, Priority: 5, Duration: 6, Cause: 7, QueuePosition: 8, QueuePriority: 9,
			GrantedParty: "I", Sequence: 10, Source: 11, Acked: 12, Indicator: 13, AudioSSRC: 14,
		},
	},
}

func TestTheCompactFormStaysAsNeighbouringReleasesReadIt(t *testing.T) {
	for want, m := range compactSamples {
		if got := hex.EncodeToString(m.Compact()); got != want {
			t.Errorf("a %s is %s, want %s", m.Kind, got, want)
		}
	}
}

func FuzzCompact(f *testing.F) {
	for _, m := range compactSamples {
		f.Add(m.Compact())
	}
	f.Add([]byte{byte(len(urgentKinds))})
	f.Add([]byte{0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1})
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := ParseCompact(data); err == nil {
			checkCompact(*m, t.Fatalf)
		}
	})
}
