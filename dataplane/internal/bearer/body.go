package bearer

import (
	"fmt"
	"net/netip"
)

const (
	// supportedFeatures has the bits of IMS_SBI (5), MCPTT (9), MCPTT-Preemption (12) and PatchCorrection (28).
	supportedFeatures = "8000910"
	// mcpttID marks an MCPTT request by its Resource-Priority namespace (RFC 8101).
	mcpttID = "mcpttp"
	// audioRate is AMR-WB's highest mode in 20 ms packets, with RTP, UDP and IPv6 headers.
	audioRate = "49 Kbps"
	floorRate = "16 Kbps"

	allocationSucceeded = "SUCCESSFUL_RESOURCES_ALLOCATION"
	allocationFailed    = "FAILED_RESOURCES_ALLOCATION"
)

// appSessionContext is the body of a create and, without the members that cannot change, of an update.
type appSessionContext struct {
	AscReqData requestData `json:"ascReqData"`
}

type requestData struct {
	NotifURI      string                  `json:"notifUri,omitempty"`
	SuppFeat      string                  `json:"suppFeat,omitempty"`
	UEIPv4        netip.Addr              `json:"ueIpv4,omitzero"`
	UEIPv6        netip.Addr              `json:"ueIpv6,omitzero"`
	MCPTTID       string                  `json:"mcpttId"`
	ResPrio       string                  `json:"resPrio"`
	EvSubsc       subscription            `json:"evSubsc"`
	MedComponents map[int]*mediaComponent `json:"medComponents"` // nil removes one
}

type subscription struct {
	NotifURI string  `json:"notifUri"`
	Events   []event `json:"events"`
}

type event struct {
	Event string `json:"event"`
}

type mediaComponent struct {
	MedCompN    int                       `json:"medCompN"`
	MedType     string                    `json:"medType"`
	FStatus     string                    `json:"fStatus"`
	MarBwUl     string                    `json:"marBwUl"`
	MarBwDl     string                    `json:"marBwDl"`
	ResPrio     string                    `json:"resPrio"`
	PreemptCap  string                    `json:"preemptCap"`
	PreemptVuln string                    `json:"preemptVuln"`
	MedSubComps map[int]mediaSubComponent `json:"medSubComps"`
}

type mediaSubComponent struct {
	FNum   int      `json:"fNum"`
	FDescs []string `json:"fDescs"`
}

// body states the whole wish even in an update. So it is right whatever the app session held, and an adopter's
// first update draws the event notifications to it.
func (r request) body(notifyURI string) appSessionContext {
	const audio, floor = 1, 2
	leg := r.want
	data := requestData{
		MCPTTID:       mcpttID,
		ResPrio:       leg.reservationPriority(),
		EvSubsc:       subscription{NotifURI: notifyURI, Events: []event{{allocationSucceeded}, {allocationFailed}}},
		MedComponents: map[int]*mediaComponent{audio: leg.component(audio, "AUDIO", audioRate, leg.Audio)},
	}
	if leg.Floor.valid() {
		data.MedComponents[floor] = leg.component(floor, "APPLICATION", floorRate, leg.Floor)
	}
	if r.op == opUpdate {
		if r.dropFloor {
			data.MedComponents[floor] = nil
		}
		return appSessionContext{data}
	}
	data.NotifURI, data.SuppFeat = notifyURI, supportedFeatures
	if ue := plain(leg.UE); ue.Is4() {
		data.UEIPv4 = ue
	} else {
		data.UEIPv6 = ue
	}
	return appSessionContext{data}
}

func (l Leg) reservationPriority() string { return fmt.Sprintf("PRIO_%d", l.ResourcePriority+1) }

func (l Leg) component(number int, mediaType, rate string, flow Flow) *mediaComponent {
	c := &mediaComponent{
		MedCompN: number, MedType: mediaType, FStatus: "ENABLED", MarBwUl: rate, MarBwDl: rate,
		ResPrio: l.reservationPriority(), PreemptCap: "NOT_PREEMPT", PreemptVuln: "NOT_PREEMPTABLE",
		MedSubComps: map[int]mediaSubComponent{1: {FNum: 1, FDescs: flow.descriptions()}},
	}
	if l.MayPreempt {
		c.PreemptCap = "MAY_PREEMPT"
	}
	if l.Preemptable {
		c.PreemptVuln = "PREEMPTABLE"
	}
	return c
}

// descriptions are the packet filters of the downlink ("out") and the uplink ("in"), as in TS 29.214 5.3.8.
func (f Flow) descriptions() []string {
	local, remote := endpoint(f.Local), endpoint(f.Remote)
	return []string{"permit out 17 from " + local + " to " + remote, "permit in 17 from " + remote + " to " + local}
}

func endpoint(at netip.AddrPort) string {
	if plain(at.Addr()).IsUnspecified() {
		return fmt.Sprintf("any %d", at.Port())
	}
	return fmt.Sprintf("%s %d", plain(at.Addr()), at.Port())
}

// plain strips what only this host's sockets add to an address.
func plain(a netip.Addr) netip.Addr { return a.Unmap().WithZone("") }
