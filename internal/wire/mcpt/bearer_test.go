package mcpt_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mb2u"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt/tsharktest"
)

func mapTo(ip string) mcpt.BearerMessage {
	addr := netip.MustParseAddr(ip)
	return mcpt.BearerMessage{Type: mcpt.MapGroup, SSRC: 2, Group: "sip:g@x", TMGI: "00000100f110", Subchannel: mcpt.Subchannel{
		AudioLine: 1, FloorLine: 2, Audio: netip.AddrPortFrom(addr, 5004), Floor: netip.AddrPortFrom(addr, 5006),
	}}
}

var bearerVectors = []struct {
	message mcpt.BearerMessage
	hex     string
}{
	{mapTo("233.252.0.1"), "80cc000b 00000002 4d434d43 02077369 703a6740 78000000 01060000 0100f110 000e1200 0000138e 0000138c e9fc0001"},
	{mapTo("ff01::db8:0:1"), "80cc000e 00000002 4d434d43 02077369 703a6740 78000000 01060000 0100f110 001a1210 0000138e 0000138c ff010000 00000000 00000db8 00000001"},
	{mcpt.BearerMessage{Type: mcpt.UnmapGroup, SSRC: 2, Group: "sip:g@x"}, "81cc0005 00000002 4d434d43 02077369 703a6740 78000000"},
	{
		mcpt.BearerMessage{Type: mcpt.GroupNotify, Group: "sip:g@x", Status: mcpt.StatusEmergency, ChangedBy: "sip:a@x", CallOngoing: true},
		"80cc000a 00000000 4d434e43 00020000 01077369 703a6140 78000000 02010100 05077369 703a6740 78000000",
	},
	{
		mcpt.BearerMessage{Type: mcpt.GroupNotify, Group: "sip:g@x", Status: mcpt.StatusImminentPeril},
		"80cc0007 00000000 4d434e43 00020001 02010000 05077369 703a6740 78000000",
	},
	{mcpt.BearerMessage{Type: mcpt.GroupNotify, Group: "sip:g@x"}, "80cc0006 00000000 4d434e43 02010000 05077369 703a6740 78000000"},
}

func words(t *testing.T, text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestBearerMessages(t *testing.T) {
	for _, v := range bearerVectors {
		want := words(t, v.hex)
		if got := v.message.Append([]byte{1})[1:]; !bytes.Equal(got, want) {
			t.Errorf("%+v is written as\n%x, want\n%x", v.message, got, want)
		}
		if got, err := mcpt.DecodeBearer(want); err != nil || got != v.message {
			t.Errorf("%x is read as %+v, %v", want, got, err)
		}
		if _, _, err := mcpt.Decode(want); !errors.Is(err, mcpt.ErrNoMessage) {
			t.Errorf("%x as floor control: %v", want, err)
		}
	}
}

func TestBadBearerMessages(t *testing.T) {
	for text, want := range map[string]error{
		"80cc0002 00000002 4d435054":                                     mcpt.ErrNoMessage, // Floor Request
		"82cc0002 00000002 4d434d43":                                     mcpt.ErrNoMessage, // Application Paging
		"80cc0002 00000002 4d434d43":                                     mcpt.ErrMalformed, // a Map to nowhere
		"80cc0003 00000002 4d434d43":                                     mcpt.ErrMalformed,
		"80cc0003 00000002 4d434d43 00021200":                            mcpt.ErrMalformed,
		"80cc0006 00000002 4d434d43 000e1210 0000138e 0000138c e9fc0001": mcpt.ErrMalformed, // IPv6 in four bytes
		"80cc0006 00000002 4d434d43 000e1200 0001138e 0000138c e9fc0001": mcpt.ErrMalformed, // a port of 17 bits
		"80cc0003 00000002 4d434e43 00010000":                            mcpt.ErrMalformed,
		"80cc0003 00000002 4d434e43 02000000":                            mcpt.ErrMalformed,
	} {
		if _, err := mcpt.DecodeBearer(words(t, text)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", text, err, want)
		}
	}
}

// Wireshark 4.0 knows only Release 13's form, with the name MCCP and the group in field 3. The other fields are the same.
func TestTsharkReadsSubchannelControl(t *testing.T) {
	var packets [][]byte
	for _, v := range bearerVectors[:3] {
		old := v.message.Append(nil)
		old[12] = 3
		if got, err := mcpt.DecodeBearer(old); err != nil || got != v.message {
			t.Errorf("%x is read as %+v, %v", old, got, err)
		}
		copy(old[8:], "MCCP")
		packets = append(packets, mb2u.Packet{
			From: netip.MustParseAddrPort("127.0.0.1:5000"), To: netip.MustParseAddrPort("233.252.0.1:5000"), Payload: old,
		}.Append(nil))
	}
	fields := []string{"rtcp.app.subtype"}
	for name := range strings.FieldsSeq("mcptt_grp_id tmgi audio_m_line_no floor_m_line_no ip_version floor_port_no media_port_no ipv4 ipv6") {
		fields = append(fields, "rtcp.app_data.mccp."+name)
	}
	got := tsharktest.Fields(t, packets, []string{"udp.port==5000,rtcp"}, fields...)
	want := []string{"0 sip:g@x 00000100f110 1 2 0 5006 5004 233.252.0.1", "0 sip:g@x 00000100f110 1 2 1 5006 5004 ff01::db8:0:1", "1 sip:g@x"}
	if !slices.Equal(got, want) {
		t.Errorf("tshark reads\n%q, want\n%q", got, want)
	}
}
