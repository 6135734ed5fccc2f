package compile

import (
	"net/netip"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestPartnersUsersAreMembersOfWhatIsShared(t *testing.T) {
	w := newWorld()
	w.set(User, "ems/ann", "")
	w.set(Group, "ems/north", `spec: {members: [{user: ann}, {partnerUser: "sip:chief@fire.county.example", participantType: Dispatcher, priority: 200},
		{partner: county, receiveOnly: true}, {partnerUser: "sip:late@county.example"}, {partner: state}, {partnerUser: "sip:x@nowhere.example"}]}`)
	declare := func(shared string) {
		w.set(System, theSystem.Key, `spec: {partners: [{name: county, domain: county.example, addresses: ["127.0.0.3:5060"], sharedGroups: [`+shared+`]}]}`)
		w.compile()
	}
	declare("ems/north")
	north := w.group("ems/north")
	chief, _ := north.Member("sip:chief@fire.county.example")
	want(t, []bool{chief.Priority == 200, chief.ReceiveOnly, chief.Rights.Has(directory.CancelAlert)}, []bool{true, false, true})
	late, _ := north.Member("sip:late@county.example")
	want(t, []bool{late.ReceiveOnly, late.Rights.Has(directory.RaiseAlert), late.Rights.Has(directory.CancelAlert)}, []bool{true, true, false})
	want(t, []bool{north.Has("sip:any@ems.county.example"), north.Has("sip:any@notcounty.example")}, []bool{true, false})
	want(t, w.problems("ems/north"), []string{
		"PartnerNotFound: members[4]: the MCPTTSystem has no partner state",
		"PartnerNotFound: members[5]: sip:x@nowhere.example is in the domain of none of the MCPTTSystem's partners",
	})
	want(t, w.outcomes[Ref{Group, "ems/north"}].Members, 2)
	want(t, w.outcomes[Ref{User, "ems/ann"}].Reach.Reason, v1alpha1.ReasonReachable)
	county := w.entries[directory.SystemEntry].System.Partners[0]
	want(t, []bool{county.Trusts(netip.MustParseAddr("127.0.0.3")), county.Trusts(netip.MustParseAddr("127.0.0.4"))}, []bool{true, false})

	declare("")
	want(t, w.group("ems/north").Has("sip:chief@fire.county.example"), false)
	want(t, w.problems("ems/north")[0], "GroupNotShared: members[1]: the MCPTTSystem does not list ems/north in the sharedGroups of the partner county")
	want(t, w.outcomes[Ref{User, "ems/ann"}].Reach.Reason, v1alpha1.ReasonNobodyToTell)
}
