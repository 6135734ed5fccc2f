package amr

import (
	"bytes"
	"fmt"
	"io"
)

// FileMagic starts a single-channel AMR-WB file (RFC 4867 section 5).
const FileMagic = "#!AMR-WB\n"

// MaxFileSize bounds what ReadFile takes: over an hour at the highest bit rate.
const MaxFileSize = 16 << 20

// AppendStorage adds the frame to buf as a file holds it.
func (f Frame) AppendStorage(buf []byte) []byte {
	w := bitWriter{buf: append(buf, byte(f.entry()))}
	w.copy(&bitReader{buf: f.Speech}, f.entry().bits())
	return w.buf
}

// ReadFile gives all the frames of a file.
func ReadFile(r io.Reader) ([]Frame, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("reading AMR-WB: %w", err)
	}
	body, ok := bytes.CutPrefix(data, []byte(FileMagic))
	if !ok {
		return nil, fmt.Errorf("%w: the file does not start with %q", ErrMalformed, FileMagic)
	}
	if len(data) > MaxFileSize {
		return nil, fmt.Errorf("the AMR-WB file is over the limit of %d MiB", MaxFileSize>>20)
	}
	var frames []Frame
	for len(body) > 0 {
		e := entry(body[0])
		size := 1 + wholeBytes(e.bits())
		if e.reserved() {
			return nil, fmt.Errorf("%w: frame %d has the reserved type %d", ErrMalformed, len(frames)+1, e.frameType())
		}
		if size > len(body) {
			return nil, fmt.Errorf("%w: the file ends inside frame %d", ErrMalformed, len(frames)+1)
		}
		frames, body = append(frames, e.frame(&bitReader{buf: body[1:size]})), body[size:]
	}
	return frames, nil
}
