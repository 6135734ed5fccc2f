package interop

import "testing"

func usage(inner string) part {
	return part{
		"application/vnd.3gpp.mcptt-mbms-usage-info+xml",
		`<mcptt-mbms-usage-info xmlns="urn:3gpp:ns:mcpttMbmsUsage:1.0">` + inner + `<version>1</version></mcptt-mbms-usage-info>`,
	}
}

// TS 24.379 14.2.3.
func TestListeningReports(t *testing.T) {
	s := newSite(t)
	p := s.member(medic, udp, 0)
	report := usage(`<mbms-listening-status><mbms-listening-status>listening</mbms-listening-status>` +
		`<general-purpose>true</general-purpose><TMGI>00000100F110</TMGI></mbms-listening-status>`)
	from := func(user string, body part) message { return p.request("MESSAGE").carrying(p.info(s.id(user)), body) }
	inCall := func(session string) part {
		return report.replace("<general-purpose>true</general-purpose>", "<session-id>"+session+"</session-id>")
	}

	// Either may have crossed the end of its bearer or call.
	p.expect(200, from(medic, report))
	p.expect(200, from(medic, inCall("sip:call-over@127.0.0.1;gr")))

	for name, c := range map[string]struct {
		request message
		status  int
	}{
		"an announcement":           {from(medic, usage("<announcement><TMGI>000001</TMGI></announcement>")), 403},
		"an empty announcement":     {from(medic, usage("<announcement/>")), 403},
		"a report for another user": {from(engine, report), 403},
		"no report":                 {from(medic, usage("")), 400},
		"a short TMGI":              {from(medic, report.replace("00000100F110", "01")), 400},
		"an unknown status":         {from(medic, report.replace(">listening<", ">dozing<")), 400},
		"a session that is no URI":  {from(medic, inCall("mine")), 400},
	} {
		s.refused(name, p.exchange(c.request), c.status)
	}
}
