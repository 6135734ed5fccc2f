package sdes

import (
	"encoding/binary"
	"errors"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
	"golang.org/x/time/rate"
)

const (
	// replayWindow is how far a packet may be overtaken and still be taken, once.
	replayWindow = 128
	// MaxRollovers is the highest rollover counter that is looked for: 23 hours of speech under one key.
	MaxRollovers = 64
	// searchesPerSecond bounds the work that forged packets can cause.
	searchesPerSecond = 50
)

// Why a packet is not taken, or not sent.
var (
	ErrNoKey       = errors.New("the stream has no key yet")
	ErrUnauthentic = errors.New("the packet is not authentic")
	ErrReplayed    = errors.New("the packet is a repeat")
)

// receiver decrypts under the other end's key.
type receiver struct {
	crypto   Crypto
	context  *srtp.Context
	sources  int
	searches *rate.Limiter // nil if the key is known to start with this receiver
	rtp      rtp.Header
	rtcp     rtcp.Header
}

func newReceiver(c Crypto, resumed bool) *receiver {
	r := &receiver{crypto: c, context: c.context(srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow))}
	if resumed {
		r.searches = rate.NewLimiter(searchesPerSecond, searchesPerSecond)
	}
	return r
}

func (r *receiver) openRTP(dst, packet []byte) ([]byte, error) {
	if len(packet) < rtpHeaderSize {
		return nil, ErrUnauthentic
	}
	ssrc := binary.BigEndian.Uint32(packet[rtpSSRCOffset:])
	_, known := r.context.ROC(ssrc)
	if !known && r.sources >= 2*MaxSources {
		return nil, ErrUnauthentic
	}
	plain, err := r.context.DecryptRTP(dst, packet, &r.rtp)
	if err != nil && !known && r.findRollover(dst, packet, ssrc) {
		plain, err = r.context.DecryptRTP(dst, packet, &r.rtp)
	}
	return plain, r.outcome(err, known)
}

// findRollover is for a radio that counts on from before this receiver, as it may when its call moves to another pod.
// The search has a context of its own, so that a forged SSRC leaves nothing behind.
func (r *receiver) findRollover(dst, packet []byte, ssrc uint32) bool {
	if r.searches == nil || !r.searches.Allow() {
		return false
	}
	trial := r.crypto.context()
	for roc := uint32(1); roc <= MaxRollovers; roc++ {
		trial.SetROC(ssrc, roc)
		if _, err := trial.DecryptRTP(dst, packet, &r.rtp); err == nil {
			r.context.SetROC(ssrc, roc)
			return true
		}
	}
	return false
}

func (r *receiver) openRTCP(dst, packet []byte) ([]byte, error) {
	if len(packet) < rtcpHeaderSize {
		return nil, ErrUnauthentic
	}
	_, known := r.context.Index(binary.BigEndian.Uint32(packet[rtcpSSRC:]))
	if !known && r.sources >= 2*MaxSources {
		return nil, ErrUnauthentic
	}
	plain, err := r.context.DecryptRTCP(dst, packet, &r.rtcp)
	return plain, r.outcome(err, known)
}

func (r *receiver) outcome(err error, known bool) error {
	switch {
	case err == nil && !known:
		r.sources++
	case err == nil:
	case isDuplicate(err):
		return ErrReplayed
	default:
		return ErrUnauthentic
	}
	return nil
}

// isDuplicate goes by the text, since pion does not export that error.
func isDuplicate(err error) bool {
	cause := errors.Unwrap(err)
	return cause != nil && cause.Error() == "duplicated packet"
}
