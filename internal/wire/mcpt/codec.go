package mcpt

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// A message on the wire:
//
//	byte 0     version 2 (2 bits), padding (1), acknowledgement wanted (1), type (4)
//	byte 1     204, for APP
//	bytes 2-3  length in 32-bit words, less one
//	bytes 4-7  the sender's SSRC
//	bytes 8-11 "MCPT"
//	then       fields: ID, length of the value, value, zeros up to a multiple of 4
const (
	version     = 0x80
	versionMask = 0xc0
	paddingBit  = 0x20
	ackBit      = 0x10
	typeMask    = 0x0f
	rtcpApp     = 204
	name        = "MCPT"
	wordSize    = 4
	headerSize  = 12
)

// Field IDs.
const (
	idPriority     = 0
	idDuration     = 1
	idCause        = 2
	idQueueInfo    = 3
	idGrantedParty = 4
	idPermission   = 5
	idSequence     = 8
	idSource       = 10
	idAcked        = 12
	idIndicator    = 13
	idAudioSSRC    = 14
	idFirstLong    = 192 // from here on a field's length takes two bytes
)

// MaxIdentity is the longest GrantedParty, in bytes, that fits its field.
const MaxIdentity = 255

var (
	// ErrMalformed is wrapped by the error for bytes that break the format.
	ErrMalformed = errors.New("malformed floor control packet")
	// ErrNoMessage says that the bytes are sound RTCP, but hold no message of a known type.
	ErrNoMessage = errors.New("no floor control message of a known type")

	errNotRTCP     = fmt.Errorf("%w: not RTCP version 2", ErrMalformed)
	errPacketShort = fmt.Errorf("%w: the datagram ends inside a packet", ErrMalformed)
	errPadding     = fmt.Errorf("%w: the padding count does not fit the packet", ErrMalformed)
	errFieldShort  = fmt.Errorf("%w: the packet ends inside a field", ErrMalformed)
	errValueShort  = fmt.Errorf("%w: a field is too short for its value", ErrMalformed)
)

var be = binary.BigEndian

// Append adds the message to buf. A GrantedParty over MaxIdentity is left out: cut short, it could name someone else.
func (m Message) Append(buf []byte) []byte {
	subtype := byte(m.Type) & typeMask
	if m.AckWanted && m.Type.acknowledgeable() {
		subtype |= ackBit
	}
	return setLength(m.appendFields(appendHeader(buf, subtype, m.SSRC, name)), len(buf))
}

func appendHeader(buf []byte, subtype byte, ssrc uint32, name string) []byte {
	return append(be.AppendUint32(append(buf, version|subtype, rtcpApp, 0, 0), ssrc), name...)
}

// setLength completes the packet that runs from start to the end of buf.
func setLength(buf []byte, start int) []byte {
	be.PutUint16(buf[start+2:], uint16((len(buf)-start)/wordSize-1))
	return buf
}

func (m Message) appendFields(buf []byte) []byte {
	short := func(field Fields, id byte, value uint16) {
		if m.Has&field != 0 {
			buf = be.AppendUint16(append(buf, id, 2), value)
		}
	}
	short(HasDuration, idDuration, m.Duration)
	short(HasPriority, idPriority, uint16(m.Priority)<<8)
	short(HasCause, idCause, uint16(m.Cause))
	short(HasQueueInfo, idQueueInfo, uint16(m.QueuePosition)<<8|uint16(m.QueuePriority))
	if n := len(m.GrantedParty); m.Has&HasGrantedParty != 0 && n <= MaxIdentity {
		var zeros [wordSize]byte
		buf = append(append(buf, idGrantedParty, byte(n)), m.GrantedParty...)
		buf = append(buf, zeros[:padded(2+n)-(2+n)]...)
	}
	var permission uint16
	if m.Permission {
		permission = 1
	}
	short(HasPermission, idPermission, permission)
	short(HasSequence, idSequence, m.Sequence)
	if m.Has&HasAudioSSRC != 0 {
		buf = append(be.AppendUint32(append(buf, idAudioSSRC, 6), m.AudioSSRC), 0, 0)
	}
	short(HasSource, idSource, uint16(m.Source))
	short(HasAcked, idAcked, uint16(m.Acked)<<8)
	short(HasIndicator, idIndicator, uint16(m.Indicator))
	return buf
}

func padded(size int) int { return (size + wordSize - 1) / wordSize * wordSize }

// Decode reads the first message of a datagram; call it again on rest until that is empty. It passes over unknown
// fields, unknown types and other RTCP packets. After an error rest is empty.
func Decode(datagram []byte) (m Message, rest []byte, err error) {
	for rest = datagram; len(rest) > 0; {
		var packet []byte
		if packet, rest, err = cutPacket(rest); err != nil {
			return Message{}, nil, err
		}
		if !isMessage(packet) {
			continue
		}
		if err = m.decode(packet); err != nil {
			return Message{}, nil, err
		}
		return m, rest, nil
	}
	return Message{}, nil, ErrNoMessage
}

func cutPacket(datagram []byte) (packet, rest []byte, err error) {
	if len(datagram) < wordSize || datagram[0]&versionMask != version {
		return nil, nil, errNotRTCP
	}
	size := (int(be.Uint16(datagram[2:])) + 1) * wordSize
	if size > len(datagram) {
		return nil, nil, errPacketShort
	}
	return datagram[:size], datagram[size:], nil
}

func isMessage(packet []byte) bool {
	return len(packet) >= headerSize && packet[1] == rtcpApp && string(packet[8:headerSize]) == name &&
		Type(packet[0]&typeMask).known()
}

func (m *Message) decode(packet []byte) error {
	m.Type = Type(packet[0] & typeMask)
	m.AckWanted = packet[0]&ackBit != 0 && m.Type.acknowledgeable()
	m.SSRC = be.Uint32(packet[4:])
	return eachField(packet, func(id byte, value []byte) error { return m.decodeField(currentID(id), value) })
}

func eachField(packet []byte, take func(id byte, value []byte) error) error {
	fields := packet[headerSize:]
	if packet[0]&paddingBit != 0 {
		count := int(packet[len(packet)-1])
		if count == 0 || count > len(fields) || count%wordSize != 0 {
			return errPadding
		}
		fields = fields[:len(fields)-count]
	}
	for len(fields) > 0 { // always whole words, so a field's ID and length are there
		id, start, end := fields[0], 2, 2+int(fields[1])
		if id >= idFirstLong {
			start, end = 3, 3+int(be.Uint16(fields[1:]))
		}
		if end > len(fields) {
			return errFieldShort
		}
		if err := take(id, fields[start:end]); err != nil {
			return err
		}
		fields = fields[padded(end):]
	}
	return nil
}

// currentID translates the field IDs of the first versions of Release 13.
func currentID(id byte) byte {
	switch {
	case 102 <= id && id <= 106:
		return id - 102
	case 108 <= id && id <= 116:
		return id - 103
	}
	return id
}

// layouts gives each known field's bit, and how many bytes of its value carry meaning.
var layouts = [...]struct {
	field Fields
	size  int
}{
	idPriority: {HasPriority, 1}, idDuration: {HasDuration, 2}, idCause: {HasCause, 2}, idQueueInfo: {HasQueueInfo, 2},
	idGrantedParty: {HasGrantedParty, 0}, idPermission: {HasPermission, 2}, idSequence: {HasSequence, 2},
	idSource: {HasSource, 2}, idAcked: {HasAcked, 1}, idIndicator: {HasIndicator, 2}, idAudioSSRC: {HasAudioSSRC, 4},
}

func (m *Message) decodeField(id byte, value []byte) error {
	if int(id) >= len(layouts) {
		return nil
	}
	if len(value) < layouts[id].size {
		return errValueShort
	}
	m.Has |= layouts[id].field
	switch id {
	case idPriority:
		m.Priority = value[0]
	case idDuration:
		m.Duration = be.Uint16(value)
	case idCause:
		m.Cause = Cause(be.Uint16(value))
	case idQueueInfo:
		m.QueuePosition, m.QueuePriority = value[0], value[1]
	case idGrantedParty:
		m.GrantedParty = string(value)
	case idPermission:
		m.Permission = be.Uint16(value) != 0
	case idSequence:
		m.Sequence = be.Uint16(value)
	case idSource:
		m.Source = Source(be.Uint16(value))
	case idAcked:
		m.Acked = Type(value[0] &^ ackBit) // some peers copy the whole subtype
	case idIndicator:
		m.Indicator = Indicator(be.Uint16(value))
	case idAudioSSRC:
		m.AudioSSRC = be.Uint32(value)
	}
	return nil
}
