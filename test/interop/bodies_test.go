package interop

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// awkward is text that means something in XML or in a SIP header.
const awkward = `Süd & <Nord> "救急" 'x' \ ]]> &amp; 🚑`

func withAwkwardText(object client.Object) {
	switch object := object.(type) {
	case *v1alpha1.MCPTTUser:
		object.Spec.DisplayName, object.Spec.Organization = awkward, awkward
	case *v1alpha1.MCPTTGroup:
		object.Spec.DisplayName = awkward
	}
}

func TestBodiesFitTheSchemas(t *testing.T) {
	s := newSite(t, withAwkwardText)
	s.fitTheSchemas(incident(s)...)
}

// fitTheSchemas checks the mcptt-info and location bodies of some messages.
func (s *site) fitTheSchemas(messages ...message) {
	schema := testkit.Field(s, "xsd/all.xsd")
	var documents []string
	for _, m := range messages {
		documents = append(documents, m.part(typeInfo), m.part(typeLocation))
	}
	for _, document := range slices.Compact(slices.Sorted(slices.Values(documents))) {
		if document != "" {
			s.output(document, "xmllint", "--noout", "--nonet", "--schema", schema, "-")
		}
	}
}

func TestTsharkReadsSIP(t *testing.T) {
	s := newSite(t, withAwkwardText)
	messages := incident(s)
	var dump strings.Builder
	for _, m := range messages {
		fmt.Fprintf(&dump, "000000 % x\n", m.String())
	}
	capture := filepath.Join(t.TempDir(), "sip.pcap")
	s.output(dump.String(), "text2pcap", "-4", loopback+","+loopback, "-u", "5060,5060", "-", capture)
	lines := slices.Collect(strings.Lines(s.output("", "tshark", "-n", "-r", capture, "-T", "fields", "-e", "sip.Method",
		"-e", "sip.Status-Code", "-e", "sip.Call-ID", "-e", "sdp.media.media", "-e", "_ws.malformed", "-e", "_ws.expert.message")))
	if len(lines) != len(messages) {
		t.Fatalf("tshark printed %d lines for %d messages", len(lines), len(messages))
	}
	for i, m := range messages {
		streams := ""
		if m.part(typeSDP) != "" {
			streams = "audio,application"
		}
		want := strings.Join([]string{m.method(), find(`^SIP/2.0 (\d+)`, m.start), m.header("Call-ID"), streams, "", "\n"}, "\t")
		if lines[i] != want {
			t.Errorf("tshark reads %q, want %q, in\n%s", lines[i], want, m)
		}
	}
}

// isNear allows for the resolution of TS 23.032.
func (s *site) isNear(got *body.Location, latitude, longitude float64) {
	s.Helper()
	if got == nil || math.Hypot(got.Latitude-latitude, got.Longitude-longitude) > 0.0001 {
		s.Errorf("the location is %+v, want %v, %v", got, latitude, longitude)
	}
}
