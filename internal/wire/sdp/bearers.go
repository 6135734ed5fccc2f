package sdp

import (
	"fmt"
	"net/netip"
	"strings"
)

// Bearers is the description in an announcement of multicast bearers (TS 24.379 clause 14.2.2). It has no offer or
// answer. Lines are numbered from 1, as the announcement and Map Group To Bearer refer to them.
type Bearers struct {
	// Speech are formats, whose addresses come with Map Group To Bearer.
	Speech map[int]Audio
	// General are the addresses of general purpose subchannels.
	General map[int]netip.AddrPort
}

// What MarshalBearers writes.
const (
	BearerSpeechLine  = 1
	FirstGeneralLine  = 2
	BearerPayloadType = 96 // bandwidth-efficient
)

const (
	discardPort = 9
	// maxBearerLines bounds what is read.
	maxBearerLines = 64
)

// MarshalBearers describes speech, and then each general purpose subchannel.
func MarshalBearers(general ...netip.AddrPort) []byte {
	anywhere := netip.IPv4Unspecified()
	if len(general) > 0 && general[0].Addr().Is6() {
		anywhere = netip.IPv6Unspecified()
	}
	b := Session{Audio: Audio{Addr: netip.AddrPortFrom(anywhere, discardPort), PayloadType: BearerPayloadType}}.Marshal()
	for _, addr := range general {
		b = fmt.Appendf(b, "m=application %d udp MCPTT\r\nc=%s", addr.Port(), connection(addr.Addr()))
		if addr.Addr().Is4() {
			b = append(b, "/64"...) // RFC 8866 5.7 asks for the time to live
		}
		b = append(b, "\r\n"...)
	}
	return b
}

// ParseBearers passes over the lines that are neither AMR-WB nor MCPTT at a multicast address.
func ParseBearers(data []byte) (Bearers, error) {
	sections, err := split(data, maxBearerLines)
	if err != nil {
		return Bearers{}, fmt.Errorf("sdp: %w", err)
	}
	b := Bearers{Speech: map[int]Audio{}, General: map[int]netip.AddrPort{}}
	for i, m := range sections[1:] {
		if audio, ok := m.speech(); ok {
			b.Speech[i+1] = audio
		} else if _, ok := m.floor(); ok {
			host, _, _ := strings.Cut(m.connection[strings.LastIndexByte(m.connection, ' ')+1:], "/")
			if ip, err := netip.ParseAddr(host); err == nil && ip.IsMulticast() {
				b.General[i+1] = netip.AddrPortFrom(ip, m.port)
			}
		}
	}
	return b, nil
}
