package mcpt

import (
	"encoding/hex"
	"fmt"
	"math"
	"net/netip"
)

// BearerMessage is what the server says on a multicast bearer besides floor control: subchannel control (TS 24.380
// clause 8.4) or a notification (8.5). Both are packets like a Message, under other names.
type BearerMessage struct {
	Type  BearerType
	SSRC  uint32
	Group string // its ID

	// For MapGroup.
	TMGI       string // in hexadecimal, lower case
	Subchannel Subchannel

	// For GroupNotify.
	Status      GroupStatus
	ChangedBy   string // an MCPTT ID, or empty
	CallOngoing bool
}

// BearerType is a BearerMessage's name and subtype.
type BearerType uint8

// Map Group To Bearer, Unmap Group To Bearer and Group Dynamic Data Notify.
const (
	MapGroup BearerType = iota
	UnmapGroup
	GroupNotify
)

// Subchannel is where one call is on a bearer.
type Subchannel struct {
	// AudioLine and FloorLine number the m= lines of the announcement that give the formats, from 1.
	AudioLine, FloorLine uint8
	// Audio and Floor have one IP.
	Audio, Floor netip.AddrPort
}

// GroupStatus is a group's emergency state.
type GroupStatus uint8

// The standard has no value for StatusNormal, which is sent by leaving the field out.
const (
	StatusNormal GroupStatus = iota
	StatusImminentPeril
	StatusEmergency
)

func (s GroupStatus) String() string {
	return [...]string{"normal", "imminent-peril", "emergency"}[min(s, StatusEmergency)]
}

const (
	nameControl = "MCMC"
	nameNotify  = "MCNC"

	idSubchannel = 0
	idTMGI       = 1
	idGroup      = 2
	idGroupRel13 = 3

	idStatus        = 0
	idChangedBy     = 1
	idCallOngoing   = 2
	idNotifiedGroup = 5

	valueEmergency, valueImminentPeril = 0, 1
)

var errSubchannel = fmt.Errorf("%w: the subchannel field has no address and ports", ErrMalformed)

// Append adds the message to buf. An identity over MaxIdentity is left out.
func (m BearerMessage) Append(buf []byte) []byte {
	start := len(buf)
	field := func(id byte, value []byte) {
		if n := len(value); n > 0 && n <= MaxIdentity {
			buf = append(append(buf, id, byte(n)), value...)
			buf = append(buf, make([]byte, padded(2+n)-(2+n))...)
		}
	}
	switch m.Type {
	case MapGroup:
		tmgi, _ := hex.DecodeString(m.TMGI) // the resource's schema lets in nothing else
		buf = appendHeader(buf, 0, m.SSRC, nameControl)
		field(idGroup, []byte(m.Group))
		field(idTMGI, tmgi)
		field(idSubchannel, m.Subchannel.value())
	case UnmapGroup:
		buf = appendHeader(buf, 1, m.SSRC, nameControl)
		field(idGroup, []byte(m.Group))
	case GroupNotify:
		buf = appendHeader(buf, 0, m.SSRC, nameNotify)
		field(idStatus, [...][]byte{StatusImminentPeril: {0, valueImminentPeril}, StatusEmergency: {0, valueEmergency}}[m.Status])
		field(idChangedBy, []byte(m.ChangedBy))
		ongoing := []byte{0}
		if m.CallOngoing {
			ongoing[0] = 1
		}
		field(idCallOngoing, ongoing)
		field(idNotifiedGroup, []byte(m.Group))
	}
	return setLength(buf, start)
}

func (s Subchannel) value() []byte {
	value := []byte{s.AudioLine<<4 | s.FloorLine&0x0f, 0}
	if s.Audio.Addr().Is6() {
		value[1] = 1 << 4
	}
	value = be.AppendUint32(be.AppendUint32(value, uint32(s.Floor.Port())), uint32(s.Audio.Port()))
	return append(value, s.Audio.Addr().AsSlice()...)
}

func (s *Subchannel) decode(value []byte) error {
	const fixed = 10
	if len(value) < fixed {
		return errSubchannel
	}
	floor, audio := be.Uint32(value[2:]), be.Uint32(value[6:])
	ip, ok := netip.AddrFromSlice(value[fixed:])
	if !ok || ip.Is6() != (value[1]>>4 == 1) || max(floor, audio) > math.MaxUint16 {
		return errSubchannel
	}
	*s = Subchannel{value[0] >> 4, value[0] & 0x0f, netip.AddrPortFrom(ip, uint16(audio)), netip.AddrPortFrom(ip, uint16(floor))}
	return nil
}

// DecodeBearer reads the first packet of a datagram. It gives ErrNoMessage for any that is not a BearerMessage.
func DecodeBearer(datagram []byte) (m BearerMessage, err error) {
	packet, _, err := cutPacket(datagram)
	if err != nil {
		return m, err
	}
	if len(packet) < headerSize || packet[1] != rtcpApp {
		return m, ErrNoMessage
	}
	decodeField := m.decodeControlField
	switch name, subtype := string(packet[8:headerSize]), packet[0]&(ackBit|typeMask); {
	case name == nameControl && subtype <= 1:
		m.Type = BearerType(subtype)
	case name == nameNotify && subtype == 0:
		m.Type, decodeField = GroupNotify, m.decodeNotifyField
	default:
		return m, ErrNoMessage
	}
	m.SSRC = be.Uint32(packet[4:])
	if err := eachField(packet, decodeField); err != nil {
		return BearerMessage{}, err
	}
	if m.Type == MapGroup && !m.Subchannel.Audio.IsValid() {
		return BearerMessage{}, errSubchannel
	}
	return m, nil
}

func (m *BearerMessage) decodeControlField(id byte, value []byte) error {
	switch id {
	case idSubchannel:
		return m.Subchannel.decode(value)
	case idTMGI:
		m.TMGI = hex.EncodeToString(value)
	case idGroup, idGroupRel13:
		m.Group = string(value)
	}
	return nil
}

func (m *BearerMessage) decodeNotifyField(id byte, value []byte) error {
	switch {
	case id == idStatus && len(value) < 2, id == idCallOngoing && len(value) < 1:
		return errValueShort
	case id == idStatus && be.Uint16(value) == valueEmergency:
		m.Status = StatusEmergency
	case id == idStatus && be.Uint16(value) == valueImminentPeril:
		m.Status = StatusImminentPeril
	case id == idChangedBy:
		m.ChangedBy = string(value)
	case id == idCallOngoing:
		m.CallOngoing = value[0] != 0
	case id == idNotifiedGroup:
		m.Group = string(value)
	}
	return nil
}
