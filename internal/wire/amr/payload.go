package amr

// A payload is a codec mode request, an entry for each frame, and then the frames. The octet-aligned packing pads each
// of these to whole bytes; the bandwidth-efficient one pads only the end (RFC 4867 sections 4.3 and 4.4).
const (
	modeRequestBits = 4
	entryBits       = 6
	noModeRequest   = 0xf0
)

// AppendPayload adds an RTP payload of one or more frames to buf. Each Speech is cut or padded to its type's size.
func AppendPayload(buf []byte, octetAligned bool, frames ...Frame) []byte {
	w := bitWriter{buf: buf}
	w.write(noModeRequest, modeRequestBits)
	for i, f := range frames {
		e := f.entry()
		if i < len(frames)-1 {
			e |= follows
		}
		w.alignIf(octetAligned)
		w.write(byte(e), entryBits)
	}
	for _, f := range frames {
		w.alignIf(octetAligned)
		w.copy(&bitReader{buf: f.Speech}, f.entry().bits())
	}
	return w.buf
}

// ParsePayload gives the frames of an RTP payload. They share no memory with it.
func ParsePayload(payload []byte, octetAligned bool) ([]Frame, error) {
	var room [MaxFrames]entry
	entries, r, err := readContents(room[:0], payload, octetAligned)
	if err != nil {
		return nil, err
	}
	frames := make([]Frame, len(entries))
	for i, e := range entries {
		r.alignIf(octetAligned)
		frames[i] = e.frame(&r)
	}
	return frames, nil
}

// Repack adds payload to dst in the other packing, with its mode request and every speech bit unchanged. It allocates
// only if dst lacks room. After an error dst is as it was.
func Repack(dst, payload []byte, fromOctetAligned bool) ([]byte, error) {
	var room [MaxFrames]entry
	entries, r, err := readContents(room[:0], payload, fromOctetAligned)
	if err != nil {
		return dst, err
	}
	w := bitWriter{buf: dst}
	w.copy(&bitReader{buf: payload}, modeRequestBits)
	for _, e := range entries {
		w.alignIf(!fromOctetAligned)
		w.write(byte(e), entryBits)
	}
	for _, e := range entries {
		r.alignIf(fromOctetAligned)
		w.alignIf(!fromOctetAligned)
		w.copy(&r, e.bits())
	}
	return w.buf, nil
}

// readContents appends the table of contents to entries, and gives a reader that stands after it. It refuses a payload
// of any other length than the table implies (RFC 4867 section 4.5.1), which also exposes most mistakes of packing.
func readContents(entries []entry, payload []byte, octetAligned bool) ([]entry, bitReader, error) {
	r := bitReader{buf: payload, at: modeRequestBits}
	for more := true; more; {
		r.alignIf(octetAligned)
		e := entry(r.read(entryBits))
		if e.reserved() {
			return nil, r, errReserved
		}
		if len(entries) == MaxFrames {
			return nil, r, errTooMany
		}
		entries, more = append(entries, e), e&follows != 0
	}
	end := r
	for _, e := range entries {
		end.alignIf(octetAligned)
		end.at += e.bits()
	}
	if wholeBytes(end.at) != len(payload) {
		return nil, r, errLength
	}
	return entries, r, nil
}
