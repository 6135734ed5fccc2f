package radio

import (
	"encoding/binary"
	"hash/crc32"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
)

// notes are the leading bytes of AMR-WB frames at 12.65 kbit/s which, repeated, decode to steady tones of 400, 500 and
// 600 Hz. A frame's bits are sorted by how much they matter (TS 26.201), so the seven bytes that remain hardly do.
var notes = [...]string{
	"\xfe\xce\x7b\x40\x4e\xc1\x00\xe2\x8f\x2f\xe1\x57\xc5\x23\x21\xf4\x57\x4c\xfc\x12\x50\x68\x30\x7a\x5e",
	"\xff\xd4\xa7\x48\x8e\xe3\x12\x24\xa5\x3a\xe2\xce\x02\x6f\x68\xfc\x60\x16\x16\x0c\x04\x06\x01\x6b\xa7",
	"\xff\x84\x24\x10\xbb\x09\x22\xa4\x8a\x43\x4b\xd7\xe6\xa9\xfc\xee\x83\xf6\x57\xd0\x11\x1d\x9d\x06\x87",
}

const (
	clipMode      = 2
	framesPerNote = 15
)

// Clip makes a playable tune that lasts d. Each frame bears its number and a checksum of the talker's name, so that
// a listener can tell whose speech it got, and which part.
func Clip(talker string, d time.Duration) []amr.Frame {
	name := crc32.ChecksumIEEE([]byte(talker))
	frames := make([]amr.Frame, max(0, d/FrameTime))
	for i := range frames {
		speech := binary.BigEndian.AppendUint32([]byte(notes[i/framesPerNote%len(notes)]), name)
		speech = append(speech, byte(i>>13), byte(i>>5), byte(i<<3)) // The frame ends three bits short of a byte.
		frames[i] = amr.Frame{Type: clipMode, Good: true, Speech: speech}
	}
	return frames
}
