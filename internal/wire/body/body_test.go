package body

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
)

var fullInfo = Info{
	SessionType: "prearranged", RequestURI: "sip:a@example.org;x=1&y", CallingUserID: "sip:b@example.org", CalledPartyID: "tel:+1",
	CallingGroupID: "sip:g@example.org", Emergency: True, Alert: False, ImminentPeril: False, Organization: `Zoë's "Fire" & <Rescue>`,
	OriginatedBy: "sip:c@example.org", ClientID: "urn:uuid:1", AlertReceived: True, EmergencyReceived: True, MultipleDevices: False,
	PersonDown: true, NearbyRadiusMeters: 500, Unverified: true, Escalated: true, Announce: Announcement{AnnounceSilent, true},
	Settings: EmergencySettings{"sip:g@example.org;a&b", "sip:d@example.org", "sip:p@example.org", Announcement{AnnounceVisual, false}, Announcement{AnnounceBoth, true}},
}

func check(t *testing.T, got any, err error, want any) {
	t.Helper()
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, %v\nwant %+v", got, err, want)
	}
}

func info(params string) Part {
	return Part{TypeInfo, []byte("<mcpttinfo><mcptt-Params>" + params + "</mcptt-Params></mcpttinfo>")}
}

func location(point string) Part {
	return Part{TypeLocation, []byte("<location-info><Report><CurrentLocation>" + point + "</CurrentLocation></Report></location-info>")}
}

func coordinate(latitude, longitude string) string {
	return "<CurrentCoordinate><longitude>" + longitude + "</longitude><latitude>" + latitude + "</latitude></CurrentCoordinate>"
}

func document(contentType, text string) Part { return Part{contentType, []byte(text)} }

var readable = map[string]struct {
	part Part
	want any
}{
	"all of info":            {fullInfo.Part(), fullInfo},
	"true wins":              {info("<alert-ind>0</alert-ind><alert-ind>1</alert-ind><alert-ind>false</alert-ind>"), Info{Alert: True}},
	"white space":            {info("<alert-ind>\n <mcpttBoolean> TRUE </mcpttBoolean>\n</alert-ind><emergency-ind/>"), Info{Alert: True}},
	"receipt is no alert":    {info("<alert-ind-rcvd>true</alert-ind-rcvd>"), Info{AlertReceived: True}},
	"outside anyExt":         {info("<emergency-ind-rcvd>true</emergency-ind-rcvd>"), Info{EmergencyReceived: True}},
	"inside unknown element": {info("<other><alert-ind>true</alert-ind></other><!-- <alert-ind>true</alert-ind> -->"), Info{}},
	"prefix and BOM":         {document(TypeInfo, "\ufeff<m:mcpttinfo xmlns:m='x'><m:mcptt-Params><m:mc-org><![CDATA[a<b]]></m:mc-org></m:mcptt-Params></m:mcpttinfo>\x00"), Info{Organization: "a<b"}},
	"Latin-1":                {document(TypeInfo, "<?xml version='1.0' encoding='ISO-8859-1'?><mcpttinfo><mc-org>Zo\xeb</mc-org></mcpttinfo>"), Info{Organization: "Zoë"}},
	"markup stays text":      {Info{Organization: "</mc-org><alert-ind>true</alert-ind>\r\n\x00\xff"}.Part(), Info{Organization: "</mc-org><alert-ind>true</alert-ind>\r\n\ufffd\ufffd"}},
	"broken extensions": {
		info(`<alert-ind>true</alert-ind><anyExt><person-down>maybe</person-down><nearby-radius-meters>-5</nearby-radius-meters>` +
			`<nearby-radius-meters>99999999999</nearby-radius-meters><announcement user-may-change="true">Loud</announcement><escalated type="Encrypted"/>` +
			`<emergency-settings><alert-target>` + strings.Repeat("x", MaxText+1) + `</alert-target><sending/></emergency-settings><new/></anyExt>`),
		Info{Alert: True},
	},
	"extension by local name": {info(`<anyExt><person-down xmlns="x">1</person-down></anyExt>`), Info{PersonDown: true}},
	"resource list":           {ResourceList("sip:a@example.org", `"/><entry uri="b`), []string{"sip:a@example.org", `"/><entry uri="b`}},
	"bare codes":              {location(coordinate("12582912", "15728640")), Location{Latitude: -45, Longitude: -22.5}},
	"degrees":                 {location(coordinate("48.5", "2")), Location{Latitude: 48.5, Longitude: 2}},
	"whole degrees":           {location("<Point><latitude>48</latitude><longitude>2</longitude></Point>"), Location{Latitude: 48, Longitude: 2}},
	"bad extras":              {location(coordinate("0", "0") + "<locTimestamp>noon</locTimestamp><horizontalaccuracy>200</horizontalaccuracy>"), Location{}},
	"accuracy and time": {
		Location{AccuracyMeters: 12, Time: time.Date(2030, 1, 2, 4, 4, 5, 0, time.FixedZone("", 3600))}.Part(),
		Location{AccuracyMeters: 14, Time: time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)},
	},
	"presence": {
		Presence{`sip:"&@x`, []Client{{"a<", []Affiliation{{`g"/>`, "affiliated"}, {"h", ""}}}, {ID: "b"}}, "1&2"}.Part(),
		Presence{`sip:"&@x`, []Client{{"a<", []Affiliation{{`g"/>`, "affiliated"}, {"h", ""}}}, {ID: "b"}}, "1&2"},
	},
	"settings":      {Settings{`"c`, true}.Part(), Settings{`"c`, true}},
	"nested lists":  {document(TypeResourceLists, `<resource-lists><list><entry uri="a"/><list><entry uri="b"/></list></list></resource-lists>`), []string{"a", "b"}},
	"manual-answer": {document(TypePocSettings, `<poc-settings><entity id="c"><answer-mode>manual-answer</answer-mode></entity></poc-settings>`), Settings{"c", true}},
}

func TestReading(t *testing.T) {
	for name, c := range readable {
		t.Run(name, func(t *testing.T) {
			got, err := parsed(c.part)
			check(t, got, err, c.want)
		})
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for want, part := range map[string]Part{
		"empty":                  document(TypeInfo, " "),
		"malformed XML":          document(TypeInfo, "<mcpttinfo><a></mcpttinfo>"),
		"unexpected EOF":         document(TypeInfo, "<mcpttinfo>"),
		"DTD":                    document(TypeInfo, `<!DOCTYPE x [<!ENTITY a "b">]><mcpttinfo/>`),
		"use UTF-8":              document(TypeInfo, `<?xml version="1.0" encoding="EBCDIC"?><mcpttinfo/>`),
		`root element is "mcdat`: document(TypeInfo, "<mcdatainfo><alert-ind>true</alert-ind></mcdatainfo>"),
		"nested more than 32":    info(strings.Repeat("<a>", 40)),
		"more than 16384":        info(strings.Repeat("<a/>", maxElements)),
		"the limit is 262144":    info(strings.Repeat(" ", MaxSize)),
		"mc-org has 2049 bytes":  info("<mc-org>" + strings.Repeat("x", MaxText+1) + "</mc-org>"),
		`alert-ind is "yes"`:     info("<alert-ind>yes</alert-ind>"),
		"alert-ind: the value":   info(`<alert-ind type="Encrypted"><EncryptedData/></alert-ind>`),
		"no report":              location(""),
		`latitude "NaN"`:         location(coordinate("NaN", "1")),
		`latitude "91.0"`:        location(coordinate("91.0", "1")),
		`latitude "16777216"`:    location(coordinate("<threebytes>16777216</threebytes>", "<threebytes>1</threebytes>")),
		"names no group":         document(TypePresence, "<presence><tuple><affiliation/></tuple></presence>"),
		"1024 tuples":            document(TypePresence, "<presence>"+strings.Repeat("<tuple/>", MaxEntries+1)+"</presence>"),
		"1024 affiliations":      document(TypePresence, "<presence><tuple>"+strings.Repeat(`<affiliation group="g"/>`, MaxEntries+1)+"</tuple></presence>"),
		"no uri":                 document(TypeResourceLists, "<resource-lists><entry/></resource-lists>"),
		"1024 entries":           document(TypeResourceLists, "<resource-lists>"+strings.Repeat(`<entry uri="u"/>`, MaxEntries+1)+"</resource-lists>"),
		`answer-mode is "never"`: document(TypePocSettings, "<poc-settings><entity><answer-mode>never</answer-mode></entity></poc-settings>"),
	} {
		if _, err := parsed(part); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := parsed(info(`<mcptt-request-uri type="Encrypted"/>`)); !errors.Is(err, ErrEncrypted) {
		t.Errorf("got %v, want ErrEncrypted", err)
	}
}

func TestReporting(t *testing.T) {
	for written, want := range map[Reporting]Reporting{
		{}:                             {},
		{time.Minute, 5 * time.Second}: {time.Minute, 5 * time.Second},
		{0, 1500 * time.Millisecond}:   {0, 2 * time.Second},
	} {
		got, err := ParseReporting(written.Part().Data)
		check(t, got, err, want)
	}
	got, err := ParseReporting([]byte(`<location-info><Configuration>
		<NonEmergencyLocationInformation><minimumIntervalLength>30</minimumIntervalLength></NonEmergencyLocationInformation>
		<TriggeringCriteria><PeriodicReport>10</PeriodicReport></TriggeringCriteria>
		<anyExt><EmergencyTriggeringCriteria><PeriodicReport>-1</PeriodicReport></EmergencyTriggeringCriteria></anyExt>
		</Configuration></location-info>`))
	check(t, got, err, Reporting{Every: 30 * time.Second})
	if _, err := ParseReporting(Location{}.Part().Data); err == nil {
		t.Error("a report was read as a Configuration")
	}
}

func TestOnlyAReportIsALocation(t *testing.T) {
	for _, data := range [][]byte{
		Reporting{Every: time.Minute}.Part().Data,
		[]byte(`<location-info><Request RequestId="1"/></location-info>`),
		[]byte("<location-info><Configuration>" + coordinate("1", "2") + "</Configuration></location-info>"),
	} {
		if _, err := ParseLocation(data); !errors.Is(err, ErrNotReport) {
			t.Errorf("%s: got %v, want ErrNotReport", data, err)
		}
	}
}

func TestCoordinateCodes(t *testing.T) {
	got := []int{latitudeCode(48), latitudeCode(-48), longitudeCode(2), longitudeCode(-2), latitudeCode(90), longitudeCode(180)}
	check(t, got, nil, []int{4473924, 12862532, 93206, 16684009, signBit - 1, signBit})
	for code := range uint32(codes) {
		if latitudeCode(latitudeOf(code)) != int(code) || longitudeCode(longitudeOf(code)) != int(code) {
			t.Fatalf("code %d does not survive decoding and encoding", code)
		}
	}
	for code := range maxAccuracyCode + 1 {
		check(t, accuracyCode(accuracyMeters(code)), nil, code)
	}
}

func TestWritingInfoAllocatesOnce(t *testing.T) {
	notice := Info{RequestURI: "sip:medic-1@ems.example.org", CallingUserID: "sip:medic-2@ems.example.org", CallingGroupID: "sip:north@ems.example.org", Emergency: True, Alert: True, Organization: "North County EMS"}
	var part Part
	if n := testing.AllocsPerRun(100, func() { part = notice.Part() }); n > 1 {
		t.Fatalf("%v allocations for %d bytes", n, len(part.Data))
	}
}

func TestSplit(t *testing.T) {
	const a, b = "Content-Type: A/a; charset=x\r\n\r\n1", "content-type: b/b\r\n\r\n2"
	wrap := func(boundary string, parts ...string) string {
		return "--" + boundary + "\r\n" + strings.Join(parts, "\r\n--"+boundary+"\r\n") + "\r\n--" + boundary + "--"
	}
	nest := func(boundary, part string) string {
		return "Content-Type: multipart/mixed;boundary=" + boundary + "\r\n\r\n" + wrap(boundary, part)
	}
	const mixed, both = "multipart/mixed;boundary=x", "[{a/a 1} {b/b 2}]"
	for _, c := range []struct{ contentType, data, want string }{
		{"", "\r\n", "[]"},
		{"Application/SDP; x=y", "v=0", "[{application/sdp v=0}]"},
		{mixed, "preamble\r\n" + wrap("x", a, b) + "\r\nepilogue", both},
		{mixed, strings.ReplaceAll(wrap("x", a, b), "\r", ""), both},
		{`Multipart/Mixed; Boundary="x y"`, wrap("x y", a, b), both},
		{"multipart/mixed; boundary=--=_1", wrap("--=_1", a, b), both},
		{mixed, wrap("x", a, nest("y", b)), both},
		{mixed, "--x \r\n" + a + "\n--x\t\n" + b + "\r\n--x--", both},
		{mixed, "--x\n" + a + "\r\n--x--", "[{a/a 1\r}]"},
		{mixed, wrap("x", a+"\r\n--xy\r\n--x--y"), "[{a/a 1\r\n--xy\r\n--x--y}]"},
		{mixed, wrap("x", a, "no header\r\nc :\r\n\tb/b\r\n\r\n2"), both},
		{mixed, wrap("x", "no header", "", a), "[{ } { } {a/a 1}]"},
		{`multipart/mixed;boundary*1="b";boundary*0*=us-ascii'en'a%20`, wrap("a b", a, b), both},
		{"multipart/mixed;boundary*=''%78", wrap("x", a, b), both},
		{"", "v=0", "no Content-Type"},
		{"multipart/mixed", "x", "no boundary"},
		{mixed, "--x\r\n" + a, "closing boundary"},
		{mixed, "text", "closing boundary"},
		{mixed, wrap("x", nest("y", nest("z", nest("w", a)))), "nested more than 3"},
		{mixed, strings.Repeat("--x\r\n"+a+"\r\n", MaxParts) + wrap("x", a), "more than 16 parts"},
		{TypeSDP, strings.Repeat("x", MaxSize+1), "the limit is"},
	} {
		parts, err := Split(c.contentType, []byte(c.data))
		if got := fmt.Sprintf("%s %v", parts, err); !strings.Contains(got, c.want) || (err == nil) != (c.want[0] == '[') {
			t.Errorf("%s %.80q: got %s, want %s", c.contentType, c.data, got, c.want)
		}
	}
}

func FuzzJoin(f *testing.F) {
	f.Add([]byte("v=0\r\n"), []byte("\r\n--mcptt-boundary--\r\n"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		parts, err := Split(Join(Part{TypeSDP, first}, Part{TypeInfo, second}))
		if len(first)+len(second) < MaxSize/2 && (err != nil || !bytes.Equal(parts.Find(TypeSDP), first) || !bytes.Equal(parts.Find(TypeInfo), second)) {
			t.Fatalf("got %q, %v", parts, err)
		}
	})
}

func FuzzSplit(f *testing.F) {
	contentType, data := Join(fullInfo.Part(), Location{}.Part())
	f.Add(contentType, data)
	f.Fuzz(func(t *testing.T, contentType string, data []byte) {
		if parts, err := Split(contentType, data); len(parts) > MaxParts || err != nil && parts != nil {
			t.Fatalf("got %d parts and %v", len(parts), err)
		}
	})
}

// FuzzParse holds that whatever was read is written in a form that reads back, and is then stable.
func FuzzParse(f *testing.F) {
	for _, c := range readable {
		f.Add(c.part.Data)
	}
	type encoder interface{ Part() Part }
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, contentType := range []string{TypeInfo, TypeLocation, TypePresence, TypeResourceLists, TypePocSettings} {
			value, err := parsed(Part{contentType, data})
			if value, ok := value.(encoder); ok && err == nil {
				again, err := parsed(value.Part())
				check(t, string(again.(encoder).Part().Data), err, string(value.Part().Data))
			}
		}
	})
}
