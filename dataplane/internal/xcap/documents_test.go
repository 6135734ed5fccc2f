package xcap

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestDocumentsAreValid(t *testing.T) {
	validate := func(schema, text string) (string, error) {
		cmd := exec.CommandContext(t.Context(), testkit.Tool(t, "xmllint"), "--nonet", "--noout", "--schema", testkit.Field(t, "xsd/rel13/"+schema), "-")
		cmd.Stdin = strings.NewReader(text)
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	full, bare := serve(t, "a", county()), serve(t, "a", entries{}.with([]*directory.User{newUser("ems/ann"), newUser("ems/bob")}))
	for _, s := range []*server{full, bare} {
		for _, user := range []directory.Key{"ems/ann", "ems/bob"} {
			_, name := user.Split()
			for schema, path := range map[string]string{
				"mcptt-user-profile.xsd": profileOf(user), "ue-config.xsd": uePath, "ue-init-config.xsd": initialPath, "Servconf.xsd": servicePath,
			} {
				text := s.get(name, path, "X-3GPP-Intended-Identity", idOf(user)).text
				if out, err := validate(schema, text); err != nil {
					t.Errorf("%s: %v\n%s\n%s", path, err, out, text)
				}
			}
		}
	}
	// The profile's schema imports one that is absent. It must judge all the same, down to the rights.
	spoilt := strings.Replace(full.get("ann", profileOf("ems/ann")).text, "<allow-regroup>true", "<allow-regroup>yes", 1)
	if out, err := validate("mcptt-user-profile.xsd", spoilt); err == nil {
		t.Errorf("a bad right passes: %s", out)
	}
}

func TestProfile(t *testing.T) {
	s, north := serve(t, "a", county()), idOf("ems/north")
	s.says("ann", profileOf("ems/ann"),
		"@XUI-URI="+idOf("ems/ann"), "MCPTTUserID/display-name="+awkward, "MissionCriticalOrganization="+awkward, "ParticipantType=Dispatcher", "/Priority=200",
		"OnNetwork/MCPTTGroupInfo/entry/uri-entry="+north, "OnNetwork/MCPTTGroupInfo/entry/display-name="+awkward, "MaxAffiliationsN2=5",
		"ImplicitAffiliations/entry/uri-entry="+north, "!ImplicitAffiliations/entry/uri-entry="+idOf("ems/talk"), "!="+idOf("ems/south"),
		"EmergencyCall/MCPTTGroupInitiation/entry@entry-info=DedicatedGroup", "EmergencyAlert/entry/uri-entry="+north,
		"ImminentPerilCall/MCPTTGroupInitiation/entry@entry-info=UseCurrentlySelectedGroup",
		"MCPTTPrivateRecipient/entry@entry-info=UsePreConfigured", "MCPTTPrivateRecipient/entry/display-name=Bob", "ProSeUserID-entry/User-Info-ID=00000000A002",
		"OffNetwork/User-Info-ID=00000000A001", "OffNetwork/MCPTTGroupInfo/entry/uri-entry="+north, "!OffNetwork/MCPTTGroupInfo/entry/uri-entry="+idOf("ems/talk"),
		"scan-list@name="+awkward, "scan-list/group@uri="+idOf("ems/talk"), "sending=Silent",
		"allow-manual-commencement=true", "allow-automatic-commencement=false", "allow-regroup=true", "allow-broadcast-call=true", "allow-system-call=false",
		"allow-emergency-group-call=true", "allow-emergency-private-call=true", "allow-offnetwork=true", "allow-private-call-media-protection=false")
	s.says("bob", profileOf("ems/bob"), "PrivateEmergencyAlert/entry/uri-entry="+idOf("ems/ann"), "!MCPTT-group-call/EmergencyAlert/entry/uri-entry="+north)
	s.says("cat", profileOf("ems/cat"),
		"ParticipantType=FirstResponder", "MCPTTPrivateRecipient/entry@entry-info=LocallyDetermined", "allow-private-call=false", "allow-offnetwork=false",
		"allow-activate-emergency-alert=false", "allow-emergency-group-call=false", "allow-cancel-emergency-alert=true")
}

func TestGroupDocument(t *testing.T) {
	s, ann := serve(t, "a", county()), idOf("ems/ann")
	s.says("ann", groupAt("ems/north"),
		"list-service@uri="+idOf("ems/north"), "list-service/display-name="+awkward, "owner="+ann,
		"entry@uri="+ann, "entry/user-priority=200", "entry/participant-type=Dispatcher", "entry/participant-type=FirstResponder", "entry/on-network-required=",
		"entry@uri=sip:zed@partner.example", "entry/on-network-recvonly=", "!*@partner.example",
		"allow-MCPTT-emergency-alert=true", "allow-cancel-any-alert=false", "allow-cancel-any-alert=true", "identity/one@id="+ann, "!identity/one@id="+idOf("ems/bob"),
		"invite-members=true", "max-participant-count=12", "on-network-maximum-duration=PT5400S", "on-network-hang-timer=PT30S",
		"minimum-number-to-start=2", "required-members=PT2.5S", "required-members=abandon", "on-network-in-progress-imminent-peril-state-cancellation-timeout=PT60S",
		"list-service/protect-media=false", "list-service/protect-floor-control-signalling=false",
		"layer-2-group-id=00B001", "PDN-type=IPv6", "relay-service-code=00A001", "ProSe-media-PPPP=06", "emergency-call-media-PPPP=01",
		"on-network-regrouped@temporary-MCPTT-group-ID="+idOf("ems/storm"), "on-network-regrouped@temporary-MCPTT-group-requestor="+ann)
	s.says("ann", groupAt("ems/talk"), "invite-members=false", "!required-members=proceed")
	s.says("bob", groupAt("ems/storm"), "security-level=3", "on-network-temporary/constituent-MCPTT-group-IDs/constituent-MCPTT-group-ID="+idOf("ems/south"))
}

func TestARegroupFromARadioClaimsNothingOfOthers(t *testing.T) {
	all := county()
	storm := all[directory.GroupEntry("ems/storm")].Group
	storm.Provisioning = all[directory.GroupEntry("ems/north")].Group.Provisioning // its template's
	s := serve(t, "a", all)
	s.says("bob", groupAt("ems/storm"), "!layer-2-group-id=00B001", "!relay-service-code=00A001", "!participant-type=FirstResponder")

	declared := *storm
	declared.Regroup = &directory.Regroup{}
	s.Configure(entries{}.with(nil, &declared), false)
	s.says("bob", groupAt("ems/storm"), "layer-2-group-id=00B001", "relay-service-code=00A001")
}

func TestConfigurations(t *testing.T) {
	s := serve(t, "a", county())
	s.says("ann", uePath, "Relay-Service=true", "Relayed-MCPTT-Group/MCPTT-Group-ID="+idOf("ems/south"), "Relay-Service-Code=00A001",
		"!Relayed-MCPTT-Group/MCPTT-Group-ID="+idOf("ems/talk"), "MCPTT-Group-Priority/MCPTT-Group-ID="+idOf("ems/talk"), "group-priority-hierarchy=3")
	s.says("cat", uePath, "Relay-Service=false")
	s.says("cat", servicePath, "confidentiality-protection=false", "integrity-protection=false", "max-duration-with-floor-control=PT3600S",
		"T1-end-of-rtp-media=PT4S", "emergency-resource-priority/resource-priority-priority=15", "mcptt-private-call-media=6")
	s.says("nobody", "xcap-root/"+initialPath, "CMS-XCAP-root-URI="+s.root+"xcap-root/", "Server-URI=sip:mcptt@mcptt.internal",
		"HPLMN@PLMN=00101", "MCPTT-to-con-ref=mcptt.example", "TFG1=150", "confidentiality-protection-enabled=false")

	system := directory.DefaultSystem()
	system.Provisioning.XCAPRoot = "https://localhost/"
	s.Configure(entries{directory.SystemEntry: {System: system}}, false)
	s.says("nobody", initialPath, "GMS-XCAP-root-URI=https://localhost/", "!TFG1=0")
	if root, _ := s.ETags("ems/ann", nil, nil); root != "https://localhost/" {
		t.Errorf("notifications name %s", root)
	}
}
