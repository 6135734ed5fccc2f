package body

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const (
	sampleClient = "urn:uuid:00000000-0000-4000-8000-000000000001"
	sampleUser   = "sip:user1.mcptt@example.org"
)

// parsed is what a part says, whatever its type.
func parsed(p Part) (any, error) {
	switch p.Type {
	case TypeInfo:
		return ParseInfo(p.Data)
	case TypeLocation:
		return ParseLocation(p.Data)
	case TypePresence:
		return ParsePresence(p.Data)
	case TypeResourceLists:
		return ParseResourceList(p.Data)
	case TypePocSettings:
		return ParseSettings(p.Data)
	}
	return p.Type, nil
}

func sample(t *testing.T, name string) []byte {
	data, err := os.ReadFile(testkit.Field(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

var samplePublish = Presence{sampleUser, []Client{{sampleClient, []Affiliation{{Group: "sip:operations@example.org"}}}}, "made-up-p-id-1"}

func TestDocumentsOfOtherImplementations(t *testing.T) {
	const group = "sip:group1@example.org"
	for name, want := range map[string]any{
		"info-cims-bare-alert":               Info{RequestURI: "tel:g005", CallingUserID: "tel:+12025550113", Alert: True, ClientID: "urn:uuid:1"},
		"info-cims-no-namespace":             Info{Alert: True},
		"info-handset-bare-uri":              Info{SessionType: "prearranged", RequestURI: "tel:g006"},
		"info-mcop-emergency-out-of-order":   Info{SessionType: "prearranged", RequestURI: group, ClientID: sampleClient, Alert: False, Emergency: True},
		"info-mcop-imminent-duplicate-alert": Info{SessionType: "prearranged", RequestURI: group, ClientID: sampleClient, Alert: False, ImminentPeril: True},
		"info-openmcx-prearranged":           Info{SessionType: "prearranged", RequestURI: "sip:operations@example.org", ClientID: sampleClient},
		"info-vectorcore-alert-receipt":      Info{RequestURI: "sip:user1@example.org", CallingGroupID: group, Alert: True, AlertReceived: True, ClientID: sampleClient},
		"location-standard-emergency":        Location{Latitude: 45, Longitude: 22.5, Emergency: true},
		"location-vectorcore-decimal":        Location{Latitude: 38.5, Longitude: -121.5},
		"pidf-openmcx-publish":               samplePublish,
		"pidf-openmcx-notify": Presence{
			sampleUser, []Client{{sampleClient, []Affiliation{{"sip:operations-chat@example.org", "affiliated"}}}}, "made-up-p-id-2",
		},
	} {
		t.Run(name, func(t *testing.T) {
			contentType := map[string]string{"info": TypeInfo, "loca": TypeLocation, "pidf": TypePresence}[name[:4]]
			got, err := parsed(Part{contentType, sample(t, "xml/"+name+".xml")})
			check(t, got, err, want)
		})
	}
}

func TestMessagesOfOtherImplementations(t *testing.T) {
	for name, want := range map[string][]any{
		"cims-invite-rejoin":          {TypeSDP, Info{SessionType: "prearranged", RequestURI: "tel:g101", ClientID: sampleClient}},
		"cims-publish-poc-settings":   {Info{ClientID: sampleClient, AccessToken: "made-up-access-token"}, Settings{ClientID: sampleClient, Manual: true}},
		"cims-subscribe-conference":   {Info{RequestURI: "tel:g101"}},
		"ims-invite-no-sdp":           nil,
		"ims-third-party-register":    {"message/sip"},
		"kamailio-relayed-ack":        nil,
		"openmcx-invite-private":      {TypeSDP, Info{SessionType: "private", ClientID: sampleClient}, []string{"sip:user2.mcptt@example.org"}},
		"openmcx-publish-affiliation": {Info{RequestURI: sampleUser, ClientID: sampleClient}, samplePublish},
		"openmcx-register":            nil,
		"openmcx-subscribe-presence":  {Info{RequestURI: sampleUser}, "application/simple-filter+xml"},
		"sipp-invite-plain-sdp":       {TypeSDP},
		"kamailio-relayed-invite": {TypeSDP, Info{
			SessionType: "prearranged", RequestURI: "sip:u2@mcptt.example.org", CallingUserID: "sip:u1@mcptt.example.org", CallingGroupID: "grp:alpha",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			msg, err := sip.ParseMessage(sample(t, "sip/"+name+".sip"))
			if err != nil {
				t.Fatal(err)
			}
			var contentType string
			for _, h := range msg.GetHeaders("Content-Type") {
				contentType = h.Value()
			}
			parts, err := Split(contentType, msg.Body())
			check(t, len(parts), err, len(want))
			for i, part := range parts {
				got, err := parsed(part)
				check(t, got, err, want[i])
			}
		})
	}
}

func TestWhatWeWriteFollowsTheSchemas(t *testing.T) {
	xmllint, schema := testkit.Tool(t, "xmllint"), testkit.Field(t, filepath.Join("xsd", "all.xsd"))
	for _, part := range []Part{
		Info{}.Part(),
		fullInfo.Part(),
		Info{Organization: "<&\"\x00\xff]]>"}.Part(),
		Reporting{}.Part(),
		Reporting{Every: time.Minute, EmergencyEvery: time.Millisecond}.Part(),
		Location{}.Part(),
		Location{Latitude: -90, Longitude: 180, AccuracyMeters: 1 << 30, Time: time.Now(), Emergency: true}.Part(),
	} {
		cmd := exec.Command(xmllint, "--noout", "--nonet", "--schema", schema, "-")
		cmd.Stdin = bytes.NewReader(part.Data)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%s\n%s", part.Data, out)
		}
	}
}
