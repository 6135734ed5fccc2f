package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

// Limits on what is read.
const (
	MaxSize  = 16 << 10 // bytes in a description
	MaxLines = 16       // m= lines

	maxFormats = 128 // on one m= line: as many as there are payload types
	maxToken   = 64  // bytes in a word of an m= line
)

// ErrNoSpeech says that a well-formed description has no AMR-WB stream that can be used.
var ErrNoSpeech = errors.New("sdp: no usable AMR-WB stream")

// Parse reads a description. With ErrNoSpeech it still gives all but the Audio.
func Parse(data []byte) (Session, error) { return parse(data, true) }

// ParseInClear is Parse for a description that others may have read: of several lines of speech, it prefers one that needs no key.
func ParseInClear(data []byte) (Session, error) { return parse(data, false) }

// chooseSpeech gives the first line of speech that needs no more than there is, or else the first of any kind.
func chooseSpeech(sections []*section, withKeys bool) (first *section) {
	for _, m := range sections {
		if audio, ok := m.speech(); ok && (!audio.Secure || withKeys && audio.Keys.Keyed()) {
			return m
		} else if ok {
			first = cmp.Or(first, m)
		}
	}
	return first
}

func parse(data []byte, withKeys bool) (Session, error) {
	sections, err := split(data, MaxLines)
	if err != nil {
		return Session{}, fmt.Errorf("sdp: %w", err)
	}
	var s Session
	top := sections[0]
	s.MIKEY.Session = top.mikey
	if origin := strings.Fields(top.origin); len(origin) >= 3 {
		s.ID, s.Version = number(origin[1], 64), number(origin[2], 64)
	}
	speech := chooseSpeech(sections[1:], withKeys)
	for _, m := range sections[1:] {
		m.connection = cmp.Or(m.connection, top.connection)
		m.direction = cmp.Or(m.direction, top.direction)
		if m.keys == (sdes.Keying{}) && top.keys != m.keys { // one key cannot serve two lines, but it is no sign of end-to-end either
			m.keys.Unusable = true
		}
		if err := s.add(m, m == speech); err != nil {
			return Session{}, fmt.Errorf("sdp: m=%s: %w", m.media, err)
		}
	}
	if !s.Audio.Addr.IsValid() {
		return s, ErrNoSpeech
	}
	return s, nil
}

// add takes the speech stream and the first floor control stream, and notes any other as unwanted.
func (s *Session) add(m *section, isSpeech bool) (err error) {
	line := Line{Media: m.media, Proto: m.proto, Format: m.formats[0]}
	if audio, ok := m.speech(); ok && isSpeech {
		line = speechLine
		line.Proto = strings.ToUpper(m.proto)
		audio.Addr, err = m.addr()
		if audio.Addr.Addr().IsUnspecified() && !m.namesHost() {
			audio.Direction = [...]Direction{SendOnly, SendOnly, Inactive, Inactive}[audio.Direction]
		}
		s.Audio, s.MIKEY.Audio = audio, m.mikey
	} else if floor, ok := m.floor(); ok && !s.Floor.Addr.IsValid() {
		line = floorLine
		floor.Addr, err = m.addr()
		s.Floor = floor
	}
	s.Lines = append(s.Lines, line)
	return err
}

// section is the session level or one m= line, with what follows it.
type section struct {
	media, proto string
	port         uint16
	formats      []string

	origin, connection, direction, ssrc string
	rtpmap, fmtp                        map[string]string // by format; all in lower case
	mikey                               string
	keys                                sdes.Keying
}

// split takes at most maxLines m= lines.
func split(data []byte, maxLines int) ([]*section, error) {
	if len(data) > MaxSize {
		return nil, limit.Errorf("the description has %d bytes; the limit is %d", len(data), MaxSize)
	}
	text := strings.Trim(string(data), " \t\r\n\x00")
	if !strings.HasPrefix(text, "v=0") {
		return nil, errors.New("the description does not begin with v=0")
	}
	sections := []*section{{}}
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		current := sections[len(sections)-1]
		switch kind, value, ok := strings.Cut(line, "="); {
		case line == "":
		case !ok || len(kind) != 1:
			return nil, fmt.Errorf("%.40q is not a line of SDP", withoutKey(line))
		case kind == "o":
			current.origin = value
		case kind == "c":
			current.connection = value
		case kind == "a":
			current.attribute(value)
		case kind == "m":
			if len(sections) > maxLines {
				return nil, limit.Errorf("more than %d m= lines", maxLines)
			}
			m, err := mediaSection(value)
			if err != nil {
				return nil, fmt.Errorf("%.60q: %w", line, err)
			}
			sections = append(sections, m)
		}
	}
	return sections, nil
}

// withoutKey cuts a line short of anything as long as a key, for it may be the rest of an a=crypto that was folded.
func withoutKey(line string) string {
	if at := keyLike.FindStringIndex(line); at != nil {
		return line[:at[0]] + "..."
	}
	return line
}

var keyLike = regexp.MustCompile(`[A-Za-z0-9+/]{20}`)

func mediaSection(value string) (*section, error) {
	words := strings.Fields(value)
	if len(words) < 4 {
		return nil, errors.New("an m= line needs a media type, a port, a protocol and a format")
	}
	if len(words[3:]) > maxFormats {
		return nil, limit.Errorf("more than %d formats", maxFormats)
	}
	for _, word := range words { // They come back in the answer.
		if len(word) > maxToken || strings.ContainsFunc(word, func(r rune) bool { return r < '!' || r > '~' }) {
			return nil, limit.Errorf("each word must be at most %d characters of printable ASCII", maxToken)
		}
	}
	portText, _, _ := strings.Cut(words[1], "/")
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return nil, errors.New("the port is not a number from 0 to 65535")
	}
	return &section{
		media: words[0], port: uint16(port), proto: words[2], formats: words[3:],
		rtpmap: map[string]string{}, fmtp: map[string]string{},
	}, nil
}

func (m *section) attribute(text string) {
	name, value, _ := strings.Cut(text, ":")
	name, exact := strings.ToLower(name), strings.TrimSpace(value)
	value = strings.Join(strings.Fields(strings.ToLower(value)), " ")
	subject, rest, _ := strings.Cut(value, " ")
	switch {
	case slices.Contains(directionNames[:], name):
		m.direction = name
	case name == "key-mgmt" && subject == "mikey" && !strings.ContainsFunc(exact, func(r rune) bool { return r < ' ' || r > '~' }):
		m.mikey = cmp.Or(m.mikey, exact)
	case name == "crypto":
		m.keys.Add(exact)
	case m.media == "": // The others mean nothing at the session level.
	case name == "rtpmap":
		m.rtpmap[subject] = rest
	case name == "fmtp":
		m.fmtp[subject] += ";" + rest
	case name == "ssrc":
		m.ssrc = cmp.Or(m.ssrc, subject)
	}
}

func (m *section) addr() (netip.AddrPort, error) {
	words := strings.Fields(m.connection)
	if len(words) != 3 {
		return netip.AddrPort{}, errors.New("there is no c= line with an address")
	}
	if m.namesHost() { // no name is looked up: the address is learnt from the radio's packets, as behind NAT
		return netip.AddrPortFrom(netip.IPv4Unspecified(), m.port), nil
	}
	ip, err := netip.ParseAddr(strings.Trim(words[2], "[]"))
	if ip = ip.WithZone("").Unmap(); err != nil || ip.IsMulticast() || ip == netip.AddrFrom4([4]byte{255, 255, 255, 255}) {
		return netip.AddrPort{}, fmt.Errorf("%.60q is not a unicast IP address", words[2])
	}
	return netip.AddrPortFrom(ip, m.port), nil
}

var hostName = regexp.MustCompile(`^([A-Za-z0-9-]+\.)*[A-Za-z][A-Za-z0-9-]*\.?$`)

func (m *section) namesHost() bool {
	words := strings.Fields(m.connection)
	return len(words) == 3 && hostName.MatchString(words[2])
}

// speech finds the first AMR-WB format that has one channel and none of the framing options of RFC 4867.
func (m *section) speech() (Audio, bool) {
	profile := strings.TrimSuffix(strings.ToUpper(m.proto), "F")
	secure := profile == "RTP/SAVP"
	if m.port == 0 || !strings.EqualFold(m.media, "audio") || profile != "RTP/AVP" && !secure {
		return Audio{}, false
	}
	for _, format := range m.formats {
		payloadType, err := strconv.ParseUint(format, 10, 7)
		if err != nil || strings.TrimSuffix(m.rtpmap[format], "/1") != "amr-wb/16000" {
			continue
		}
		params := parameters(m.fmtp[format])
		if params["crc"] == "1" || params["robust-sorting"] == "1" || number(params["interleaving"], 32) > 0 {
			continue
		}
		return Audio{
			PayloadType:  uint8(payloadType),
			OctetAligned: params.flag("octet-align"),
			ModeSet:      modeSet(params["mode-set"]),
			SSRC:         uint32(number(m.ssrc, 32)),
			Direction:    Direction(max(0, slices.Index(directionNames[:], m.direction))),
			Secure:       secure,
			Keys:         m.keys,
			EndToEnd:     secure && m.keys == sdes.Keying{},
		}, true
	}
	return Audio{}, false
}

// modeSet keeps the modes that AMR-WB has, each once.
func modeSet(list string) string {
	var modes []string
	for mode := range strings.SplitSeq(list, ",") {
		if len(mode) == 1 && mode >= "0" && mode <= "8" && !slices.Contains(modes, mode) {
			modes = append(modes, mode)
		}
	}
	return strings.Join(modes, ",")
}

func (m *section) floor() (Floor, bool) {
	if m.port == 0 || !strings.EqualFold(m.media+" "+m.proto+" "+m.formats[0], "application udp MCPTT") {
		return Floor{}, false
	}
	params := parameters(m.fmtp["mcptt"])
	if params.flag("mc_no_floor_ctrl") {
		return Floor{}, false
	}
	f := Floor{
		Queueing:        params.flag("mc_queueing") || params.flag("mc_queing"),
		ImplicitRequest: params.flag("mc_implicit_request"),
		Granted:         params.flag("mc_granted"),
		FloorSSRC:       uint32(number(params["mc_floor_ssrc"], 32)),
		AudioSSRC:       uint32(number(params["mc_ssrc"], 32)),
		Keys:            m.keys,
	}
	if priority, err := strconv.ParseUint(params["mc_priority"], 10, 8); err == nil {
		f.HasPriority, f.Priority = true, uint8(priority)
	}
	return f, true
}

type formatParameters map[string]string

var closeUp = strings.NewReplacer(" = ", "=", " =", "=", "= ", "=", " , ", ",", " ,", ",", ", ", ",")

// parameters reads an fmtp line, whose parameters peers part with semicolons or with spaces.
func parameters(text string) formatParameters {
	params := formatParameters{}
	for param := range strings.FieldsFuncSeq(closeUp.Replace(text), func(r rune) bool { return r == ';' || r == ' ' }) {
		name, value, _ := strings.Cut(param, "=")
		params[name] = value
	}
	return params
}

func (p formatParameters) flag(name string) bool {
	value, present := p[name]
	return present && value != "0" && value != "false"
}

// number reads an optional value, which counts as 0 if it is malformed or too large.
func number(text string, bits int) uint64 {
	n, err := strconv.ParseUint(text, 10, bits)
	if err != nil {
		return 0
	}
	return n
}
