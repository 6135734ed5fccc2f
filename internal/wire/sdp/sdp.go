// Package sdp reads and writes the session descriptions of MCPTT calls: AMR-WB speech (RFC 4867) and floor control
// (TS 24.380 clause 12). It has its own parser because general ones refuse the standard line "m=application 5000 udp MCPTT".
package sdp

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

// Session is an offer or an answer.
type Session struct {
	ID      uint64 `json:"id,omitzero"`
	Version uint64 `json:"version,omitzero"`
	Audio   Audio  `json:"audio,omitzero"`
	Floor   Floor  `json:"floor,omitzero"`
	// Lines are the m= lines in order. An answer takes those of the offer. Nil means speech, then floor control if any.
	Lines []Line `json:"lines,omitzero"`
	// MIKEY is for the other radio, and may hold a key, so it is not stored.
	MIKEY MIKEY `json:"-"`

	compat.Unknown
}

// MIKEY has the values of a=key-mgmt (RFC 4567) as they were written, each at its level.
type MIKEY struct {
	Session string `json:"session,omitzero"`
	Audio   string `json:"audio,omitzero"`
}

// Audio is the speech stream.
type Audio struct {
	// Addr has an unspecified IP if the peer holds the call in the manner of RFC 2543; Direction then does not receive.
	Addr         netip.AddrPort `json:"addr,omitzero"`
	PayloadType  uint8          `json:"payloadType,omitzero"`
	OctetAligned bool           `json:"octetAligned,omitzero"`
	ModeSet      string         `json:"modeSet,omitzero"` // such as "0,1,2"; empty: every mode
	SSRC         uint32         `json:"ssrc,omitzero"`
	Direction    Direction      `json:"direction,omitzero"`
	// Secure says that the profile is RTP/SAVP. Keys without it are an offer that may be ignored (RFC 8643).
	Secure bool        `json:"secure,omitzero"`
	Keys   sdes.Keying `json:"keys,omitzero"`
	// EndToEnd says that the radios encrypt for each other. Parse sets it for RTP/SAVP without a=crypto.
	EndToEnd bool `json:"endToEnd,omitzero"`

	compat.Unknown
}

// Floor is the floor control stream.
type Floor struct {
	Addr            netip.AddrPort `json:"addr,omitzero"` // invalid: no floor control
	Queueing        bool           `json:"queueing,omitzero"`
	ImplicitRequest bool           `json:"implicitRequest,omitzero"`
	Granted         bool           `json:"granted,omitzero"`
	HasPriority     bool           `json:"hasPriority,omitzero"`
	Priority        uint8          `json:"priority,omitzero"`
	FloorSSRC       uint32         `json:"floorSSRC,omitzero"` // mc_floor_ssrc: wanted in floor packets sent to the writer
	AudioSSRC       uint32         `json:"audioSSRC,omitzero"` // mc_ssrc: for the speech that follows an implicit request
	Keys            sdes.Keying    `json:"keys,omitzero"`

	compat.Unknown
}

// Direction says which way speech flows, as the writer of the description sees it.
type Direction uint8

// The directions of RFC 3264.
const (
	SendRecv Direction = iota
	SendOnly
	RecvOnly
	Inactive
)

var directionNames = [...]string{"sendrecv", "sendonly", "recvonly", "inactive"}

func (d Direction) String() string { return directionNames[min(d, Inactive)] }

// Receives tells whether the writer wants speech sent to it.
func (d Direction) Receives() bool { return d == SendRecv || d == RecvOnly }

// Reverse gives the direction that answers d.
func (d Direction) Reverse() Direction {
	switch d {
	case SendOnly:
		return RecvOnly
	case RecvOnly:
		return SendOnly
	}
	return d
}

// Line is an m= line without its port.
type Line struct {
	Use    Use    `json:"use,omitzero"`
	Media  string `json:"media,omitzero"`
	Proto  string `json:"proto,omitzero"`
	Format string `json:"format,omitzero"` // an unwanted line's first, which its refusal must name
}

// Use is what a Line serves.
type Use uint8

// A session has at most one line for speech and one for floor control.
const (
	Unwanted Use = iota
	Speech
	FloorControl
)

var (
	speechLine = Line{Use: Speech, Media: "audio", Proto: "RTP/AVP"}
	floorLine  = Line{Use: FloorControl, Media: "application", Proto: "udp"}
)

// Marshal writes the description, with port 0 on every line that is unwanted or has no address.
func (s Session) Marshal() []byte {
	lines := s.Lines
	if lines == nil {
		lines = []Line{speechLine}
		if s.Audio.Secure {
			lines[0].Proto = "RTP/SAVP"
		}
		if s.Floor.Addr.IsValid() {
			lines = append(lines, floorLine)
		}
	}
	host := connection(s.Audio.Addr.Addr())
	b := fmt.Appendf(make([]byte, 0, 448), "v=0\r\no=- %d %d %s\r\ns=-\r\nc=%s\r\nt=0 0\r\n", s.ID, s.Version, host, host)
	b = appendKeyManagement(b, s.MIKEY.Session)
	for _, line := range lines {
		switch line.Use {
		case Speech:
			b = appendKeyManagement(s.Audio.append(b, line.Proto), s.MIKEY.Audio)
		case FloorControl:
			b = s.Floor.append(b, s.Audio.Addr.Addr())
		default:
			b = fmt.Appendf(b, "m=%s 0 %s %s\r\n", line.Media, line.Proto, line.Format)
		}
	}
	return b
}

func appendKeyManagement(b []byte, value string) []byte {
	if value == "" {
		return b
	}
	return fmt.Appendf(b, "a=key-mgmt:%s\r\n", value)
}

func connection(ip netip.Addr) string {
	switch ip = ip.Unmap().WithZone(""); {
	case ip.Is4():
		return "IN IP4 " + ip.String()
	case ip.Is6():
		return "IN IP6 " + ip.String()
	}
	return "IN IP4 0.0.0.0"
}

func (a Audio) append(b []byte, proto string) []byte {
	b = fmt.Appendf(b, "m=audio %d %s %d\r\ni=speech\r\na=rtpmap:%[3]d AMR-WB/16000\r\na=fmtp:%[3]d ", a.Addr.Port(), proto, a.PayloadType)
	if a.OctetAligned {
		b = append(b, "octet-align=1;"...)
	}
	if a.ModeSet != "" {
		b = fmt.Appendf(b, "mode-set=%s;", a.ModeSet)
	}
	b = append(b, "mode-change-capability=2;max-red=0\r\na=ptime:20\r\na=maxptime:240\r\n"...)
	if a.SSRC != 0 {
		b = fmt.Appendf(b, "a=ssrc:%d cname:%[1]d\r\n", a.SSRC)
	}
	if a.Direction != SendRecv {
		b = fmt.Appendf(b, "a=%s\r\n", a.Direction)
	}
	return a.Keys.Append(b)
}

func (f Floor) append(b []byte, sessionIP netip.Addr) []byte {
	if !f.Addr.IsValid() {
		return append(b, "m=application 0 udp MCPTT\r\n"...)
	}
	b = fmt.Appendf(b, "m=application %d udp MCPTT\r\n", f.Addr.Port())
	if f.Addr.Addr() != sessionIP {
		b = fmt.Appendf(b, "c=%s\r\n", connection(f.Addr.Addr()))
	}
	params := make([]string, 0, 6)
	add := func(present bool, param string) {
		if present {
			params = append(params, param)
		}
	}
	add(f.Queueing, "mc_queueing")
	add(f.HasPriority, "mc_priority="+strconv.Itoa(int(f.Priority)))
	add(f.Granted, "mc_granted")
	add(f.ImplicitRequest, "mc_implicit_request")
	add(f.AudioSSRC != 0, "mc_ssrc="+strconv.FormatUint(uint64(f.AudioSSRC), 10))
	add(f.FloorSSRC != 0, "mc_floor_ssrc="+strconv.FormatUint(uint64(f.FloorSSRC), 10))
	if len(params) > 0 {
		b = fmt.Appendf(b, "a=fmtp:MCPTT %s\r\n", strings.Join(params, ";"))
	}
	return f.Keys.Append(b)
}
