package directory

import (
	"strings"
	"testing"
)

func TestWhoMayUseAnID(t *testing.T) {
	s := &System{
		Domain:   "mcptt.example",
		Partners: []Partner{{Name: "next", Domain: "next.example", PSI: "sip:gate@free.example"}},
		IDDomains: IDDomains{
			"county.example": {"ems", "fire"}, "ems.county.example": {"ems"}, "closed.example": nil, "lent.next.example": {"fire"},
			"fire.mcptt.example": {"police"}, "+1555": {"ems"}, "+155501": {"fire"}, "127.0.0.9": {"ems"},
		},
	}
	check := func(cases map[string]string) {
		t.Helper()
		for id, want := range cases {
			var got []string
			for _, namespace := range []string{"ems", "fire", "police"} {
				if s.MayUse(namespace, id) == nil {
					got = append(got, namespace)
				}
			}
			if strings.Join(got, " ") != want {
				t.Errorf("%s may be used by %q, want %q", id, got, want)
			}
		}
	}
	const all = "ems fire police"
	check(map[string]string{
		"sip:a@county.example": "ems fire", "sip:a@x.county.example": "ems fire", "sip:a@notcounty.example": all, "sip:a@closed.example": "",
		"sip:a@ems.county.example": "ems", "sips:a@EMS.County.example:5061": "ems", "sip:a@ems.county.example.": "ems",
		"sip:a%40free.example@ems.county.example": "ems",
		"sip:a@ems.mcptt.example":                 "ems", "sip:a@x.ems.mcptt.example": "ems", "sip:a@fire.mcptt.example": "fire police",
		"sip:a@unborn.mcptt.example": "", "sip:a@mcptt.example": "", "sip:mcptt@mcptt.example:5060": "", "sip:mcptt@ems.mcptt.example": "ems",
		"sip:mcptt@balancer.example": "", "sip:a@127.0.0.1:5060": "", "sip:a@[::1]": "", "sip:a@[::1]:5060": "", "sip:a@127.0.0.9": "ems",
		"sip:a@next.example": "", "sip:a@x.next.example": "", "sip:a@lent.next.example": "fire", "sip:gate@free.example": "",
		"tel:+1-555-9": "ems", "tel:+1(555)01.00": "fire", "tel:+1556": all,
	})
	s.IDDomains["*"] = []string{"police"}
	check(map[string]string{"sip:a@free.example": "police", "tel:+1556": "police", "sip:a@ems.mcptt.example": "ems", "sip:a@next.example": ""})
	s.IDDomains = nil
	check(map[string]string{"sip:a@ems.mcptt.example": all, "sip:a@next.example": all})
}
