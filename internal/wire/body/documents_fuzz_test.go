package body

import (
	"bytes"
	"testing"
)

// FuzzOtherDocuments is FuzzParse for the documents that it leaves out.
func FuzzOtherDocuments(f *testing.F) {
	for _, seed := range []string{
		`<mcptt-regroup><regroup-action>create</regroup-action><mcptt-regroup-uri>sip:r@a</mcptt-regroup-uri><preconfigured-group>sip:p@a</preconfigured-group><groups-for-regroup><entry uri="sip:g@a"/></groups-for-regroup><anyExt/></mcptt-regroup>`,
		`<conference-info entity="sip:g@a" state="full" version="1"><users><user entity="sip:u@a"><endpoint><status>connected</status></endpoint></user></users></conference-info>`,
		`<command-list><affiliate><group>sip:g@a</group></affiliate><de-affiliate><group>sip:h@a</group></de-affiliate></command-list>`,
		`<mcptt-mbms-usage-info><mbms-listening-status><mbms-listening-status>listening</mbms-listening-status><general-purpose>true</general-purpose><TMGI>00000100F110</TMGI></mbms-listening-status><announcement><TMGI>00000100F110</TMGI><GPMS>2</GPMS></announcement></mcptt-mbms-usage-info>`,
		`<xcap-diff xcap-root="http://127.0.0.1/"><document sel="a/b" previous-etag="1" new-etag="2"/></xcap-diff>`,
		string(Reporting{Every: 60e9, EmergencyEvery: 10e9}.Part().Data),
		`<presence entity="sip:g@a"><tuple id="sip:u@a"><status><affiliation client="urn:uuid:1"/></status></tuple><p-id>1</p-id></presence>`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		readsBack(t, ParseRegroup, data)
		readsBack(t, ParseConference, data)
		readsBack(t, ParseAffiliationCommand, data)
		readsBack(t, ParseUsage, data)
		readsBack(t, ParseDiff, data)
		readsBack(t, ParseReporting, data)
		readsBack(t, func(data []byte) (GroupPresence, error) {
			return ParseGroupPresence(data, func(string) bool { return true })
		}, data)
	})
}

// readsBack holds that what was read is written in a form that reads back, and is then stable.
func readsBack[T interface{ Part() Part }](t *testing.T, parse func([]byte) (T, error), data []byte) {
	read, err := parse(data)
	if err != nil {
		return
	}
	written := read.Part().Data
	if again, err := parse(written); err != nil || !bytes.Equal(again.Part().Data, written) {
		t.Errorf("%s reads back as %+v, %v", written, again, err)
	}
}
