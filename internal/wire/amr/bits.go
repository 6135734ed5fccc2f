package amr

// bitReader reads from the top bit down. Past the end it gives zeros.
type bitReader struct {
	buf []byte
	at  int // in bits
}

// read gives the next n bits, at most 8, at the top of a byte.
func (r *bitReader) read(n int) byte {
	i, shift := r.at/8, r.at%8
	r.at += n
	var b byte
	if i < len(r.buf) {
		b = r.buf[i] << shift
	}
	if i+1 < len(r.buf) {
		b |= r.buf[i+1] >> (8 - shift)
	}
	return b &^ (0xff >> n)
}

// alignIf skips to the start of a byte.
func (r *bitReader) alignIf(octetAligned bool) {
	if octetAligned {
		r.at = wholeBytes(r.at) * 8
	}
}

func wholeBytes(bits int) int { return (bits + 7) / 8 }

// bitWriter appends from the top bit down, and leaves zeros in the rest of its last byte.
type bitWriter struct {
	buf  []byte
	free int // bits in the last byte
}

// write adds the top n bits of b, whose other bits are zero.
func (w *bitWriter) write(b byte, n int) {
	if w.free > 0 {
		w.buf[len(w.buf)-1] |= b >> (8 - w.free)
	}
	if n > w.free {
		w.buf = append(w.buf, b<<w.free)
		w.free += 8
	}
	w.free -= n
}

func (w *bitWriter) copy(r *bitReader, bits int) {
	for ; bits > 0; bits -= 8 {
		n := min(bits, 8)
		w.write(r.read(n), n)
	}
}

// alignIf pads to the start of a byte.
func (w *bitWriter) alignIf(octetAligned bool) {
	if octetAligned {
		w.free = 0
	}
}
