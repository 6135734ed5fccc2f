package body

import (
	"reflect"
	"strings"
	"testing"
)

func usageDocument(inner string) string {
	return declaration + `<mcptt-mbms-usage-info xmlns="urn:3gpp:ns:mcpttMbmsUsage:1.0">` + inner + `<version>1</version></mcptt-mbms-usage-info>`
}

func listeningStatus(status, rest string) string {
	return "<mbms-listening-status><mbms-listening-status>" + status + "</mbms-listening-status>" + rest + "</mbms-listening-status>"
}

func TestUsage(t *testing.T) {
	for inner, usage := range map[string]Usage{
		"<announcement><TMGI>00000100f110</TMGI><QCI>65</QCI><mbms-service-areas><mbms-service-area-id>0001</mbms-service-area-id>" +
			"<mbms-service-area-id>ffff</mbms-service-area-id></mbms-service-areas><GPMS>2</GPMS></announcement>" +
			"<announcement><TMGI>0000ab</TMGI></announcement>": {
			Bearers: []AnnouncedBearer{{"00000100f110", 65, []uint16{1, 65535}, 2}, {TMGI: "0000ab"}},
		},
		listeningStatus("listening", "<general-purpose>true</general-purpose><TMGI>000001</TMGI><TMGI>000002</TMGI>"): {
			Report: &ListeningReport{Listening: true, General: true, TMGIs: []string{"000001", "000002"}},
		},
		listeningStatus("not-listening", "<session-id>sip:a&amp;b@127.0.0.1;gr</session-id><TMGI>000001</TMGI>"): {
			Report: &ListeningReport{Session: "sip:a&b@127.0.0.1;gr", TMGIs: []string{"000001"}},
		},
	} {
		if got := string(usage.Part().Data); got != usageDocument(inner) {
			t.Errorf("got\n%s\nwant\n%s", got, usageDocument(inner))
		}
		if got, err := ParseUsage([]byte(usageDocument(inner))); err != nil || !reflect.DeepEqual(got, usage) {
			t.Errorf("%s is read as %+v, %v", inner, got, err)
		}
	}
}

func TestBadUsage(t *testing.T) {
	for inner, want := range map[string]string{
		listeningStatus("maybe", "<TMGI>000001</TMGI>"):                         "neither listening nor not-listening",
		listeningStatus("listening", ""):                                        "0 TMGIs",
		listeningStatus("listening", "<TMGI>0001</TMGI>"):                       "6 or 12 hexadecimal digits",
		listeningStatus("listening", strings.Repeat("<TMGI>000001</TMGI>", 65)): "65 TMGIs",
		"<announcement/>": "6 or 12 hexadecimal digits",
		"<announcement><TMGI>000001</TMGI><mbms-service-area-id>10000</mbms-service-area-id></announcement>": "not two bytes",
		strings.Repeat("<announcement><TMGI>000001</TMGI></announcement>", 65):                               "more than 64",
	} {
		if _, err := ParseUsage([]byte(usageDocument(inner))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", inner, err, want)
		}
	}
}
