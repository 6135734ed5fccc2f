// Package amr packs AMR-WB speech frames for RTP and for files, as RFC 4867 defines. It never decodes speech.
package amr

import (
	"errors"
	"fmt"
)

// Frame is 20 ms of one channel.
type Frame struct {
	Type   uint8  // 0 to 8 are the speech modes; then Silence, Lost and NoData
	Good   bool   // the Q bit: false when the frame is damaged
	Speech []byte // from the top bit of the first byte, with zeros to fill the last
}

// The frame types that are not speech modes.
const (
	Silence = 9
	Lost    = 14
	NoData  = 15
)

// MaxFrames bounds the frames in one payload. It is a second of speech; radios send at most 240 ms.
const MaxFrames = 50

var (
	// ErrMalformed is wrapped by every error about the bytes of a payload or file.
	ErrMalformed = errors.New("malformed AMR-WB")

	errReserved = fmt.Errorf("%w: a frame has a reserved type", ErrMalformed)
	errTooMany  = fmt.Errorf("%w: over %d frames in one payload", ErrMalformed, MaxFrames)
	errLength   = fmt.Errorf("%w: the payload's length does not match its table of contents", ErrMalformed)
)

// speechBits is the size of each type of frame (TS 26.201).
var speechBits = [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, Silence: 40}

// An entry describes one frame. Payloads and files share its layout:
//
//	bit 7: another entry follows; bits 6-3: frame type; bit 2: good; bits 1-0: padding
type entry byte

const (
	follows entry = 0x80
	good    entry = 0x04
)

func (f Frame) entry() entry {
	e := entry(f.Type & 0x0f << 3)
	if f.Good {
		e |= good
	}
	return e
}

func (e entry) frameType() uint8 { return uint8(e >> 3 & 0x0f) }
func (e entry) reserved() bool   { return e.frameType() > Silence && e.frameType() < Lost }
func (e entry) bits() int        { return speechBits[e.frameType()] }

// frame reads the speech that e describes.
func (e entry) frame(r *bitReader) Frame {
	var w bitWriter
	w.copy(r, e.bits())
	return Frame{Type: e.frameType(), Good: e&good != 0, Speech: w.buf}
}
