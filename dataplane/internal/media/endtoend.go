package media

import "time"

// Speech that radios encrypt for each other cannot be read here, so it is told from keep-alives and comfort noise by
// its size and its pace.
const (
	// maxSealedSilence is a frame of comfort noise with the tag, MKI and rollover counter of TS 33.180.
	maxSealedSilence = 7 + 16 + 8 + 4
	// speechPace is less than the 160 ms between two frames of comfort noise.
	speechPace = 100 * time.Millisecond
)

// pace is when a leg last sent a packet that cannot be read.
type pace struct{ last time.Time }

func (p *pace) isSpeech(payload []byte, now time.Time) bool {
	quick := now.Sub(p.last) < speechPace
	p.last = now
	return quick || len(payload) > maxSealedSilence
}
