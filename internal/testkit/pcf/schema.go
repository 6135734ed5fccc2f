package pcf

import (
	"math"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// The schema is the part of TS 29.514 V17.0.0 that a voice service has use for. It is stricter than the API, which
// leaves room for later releases: enumerations are closed, and any other member is refused.
var (
	anyText  = text("", func(string) bool { return true })
	bitRate  = pattern("a BitRate", `[0-9]+(\.[0-9]+)? [KMGT]?bps`)
	priority = pattern("a ReservPriority", `PRIO_([1-9]|1[0-6])`)
	status   = enum("ENABLED", "ENABLED-UPLINK", "ENABLED-DOWNLINK", "DISABLED", "REMOVED")
	callback = text("an http or https URI", func(s string) bool {
		u, err := url.Parse(s)
		return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != ""
	})
	event = object(members{
		"event": enum("ACCESS_TYPE_CHANGE", "ANI_REPORT", "CHARGING_CORRELATION", "EPS_FALLBACK",
			"FAILED_RESOURCES_ALLOCATION", "OUT_OF_CREDIT", "PLMN_CHG", "QOS_MONITORING", "QOS_NOTIF", "RAN_NAS_CAUSE",
			"REALLOCATION_OF_CREDIT", "SUCCESSFUL_RESOURCES_ALLOCATION", "TSN_BRIDGE_INFO", "USAGE_REPORT"),
		"notifMethod": enum("EVENT_DETECTION", "ONE_TIME", "PERIODIC", "PDU_SESSION_RELEASE"),
	}, "event")
	subscription = object(members{"events": array(event, 1, math.MaxInt), "notifUri": callback, "notifCorreId": anyText}, "events")

	createBody = object(members{"ascReqData": all(
		object(changeable(func(r rule) rule { return r }).with(members{
			"notifUri": callback,
			"suppFeat": pattern("hexadecimal", `[[:xdigit:]]*`),
			"ueIpv4":   address("an Ipv4Addr", netip.Addr.Is4),
			"ueIpv6":   address("an Ipv6Addr", func(a netip.Addr) bool { return a.Is6() && !a.Is4In6() }),
			"ueMac":    pattern("a MacAddr48", `[[:xdigit:]]{2}(-[[:xdigit:]]{2}){5}`),
			"dnn":      anyText,
			"ipDomain": anyText,
		}), "notifUri", "suppFeat"),
		exactlyOne("ueIpv4", "ueIpv6", "ueMac"),
	)}, "ascReqData")

	patchBody = object(members{"ascReqData": object(changeable(nullable))})
)

// changeable gives the members that both a create and a PATCH may have. Only a PATCH may set the removable ones to null.
func changeable(removable func(rule) rule) members {
	subComponent := object(members{
		"fNum":      integer,
		"fDescs":    removable(array(text("a flow description", flowDescription), 1, 2)),
		"fStatus":   status,
		"flowUsage": enum("NO_INFO", "RTCP", "AF_SIGNALLING"),
		"marBwDl":   removable(bitRate),
		"marBwUl":   removable(bitRate),
	}, "fNum")
	component := object(members{
		"medCompN":       integer,
		"medType":        enum("AUDIO", "VIDEO", "DATA", "APPLICATION", "CONTROL", "TEXT", "MESSAGE", "OTHER"),
		"medSubComps":    numbered("fNum", removable(subComponent)),
		"codecs":         array(anyText, 1, 2),
		"fStatus":        status,
		"marBwDl":        removable(bitRate),
		"marBwUl":        removable(bitRate),
		"mirBwDl":        removable(bitRate),
		"mirBwUl":        removable(bitRate),
		"resPrio":        priority,
		"preemptCap":     removable(enum("MAY_PREEMPT", "NOT_PREEMPT")),
		"preemptVuln":    removable(enum("PREEMPTABLE", "NOT_PREEMPTABLE")),
		"prioSharingInd": enum("ENABLED", "DISABLED"),
	}, "medCompN")
	return members{
		"afAppId":            anyText,
		"mcpttId":            anyText,
		"resPrio":            priority,
		"evSubsc":            removable(subscription),
		"medComponents":      numbered("medCompN", removable(component)),
		"preemptControlInfo": removable(enum("MOST_RECENT", "LEAST_RECENT", "HIGHEST_BW")),
	}
}

// address accepts only the canonical spelling, without a zone.
func address(kind string, family func(netip.Addr) bool) rule {
	return text(kind, func(s string) bool {
		a, err := netip.ParseAddr(s)
		return err == nil && family(a) && a.WithZone("").String() == s
	})
}

// flowDescription accepts "permit DIRECTION PROTOCOL from ADDRESS [PORT] to ADDRESS [PORT]": an IPFilterRule
// (RFC 6733 4.3.1) that permits, without options, negation, or lists and ranges of ports.
func flowDescription(s string) bool {
	head, rest, _ := strings.Cut(s, " from ")
	from, to, _ := strings.Cut(rest, " to ")
	words := strings.Split(head, " ")
	if len(words) != 3 || words[0] != "permit" || (words[1] != "in" && words[1] != "out") {
		return false
	}
	_, err := strconv.ParseUint(words[2], 10, 8)
	return (err == nil || words[2] == "ip") && flowEnd(from) && flowEnd(to)
}

func flowEnd(s string) bool {
	host, port, hasPort := strings.Cut(s, " ")
	if _, err := strconv.ParseUint(port, 10, 16); hasPort && err != nil {
		return false
	}
	a, addrErr := netip.ParseAddr(host)
	_, prefixErr := netip.ParsePrefix(host)
	return host == "any" || (addrErr == nil && a.Zone() == "") || prefixErr == nil
}
