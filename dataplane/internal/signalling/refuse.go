package signalling

import (
	"bytes"
	"context"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/overload"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

const (
	// A refusal costs five times as much as reading a datagram. So it is made apart from the reading, which must go on for
	// the sake of alerts, and only so many are made. The rest get no answer, and are repeated by their senders.
	refusalsPerSecond, maxUnrefused = 10_000, 2048
	maxRefusedHead                  = 4096
	// maxRetryAfter spreads the radios that were refused together.
	maxRetryAfter = 5
)

// shedding has the datagrams that wait for their 503.
type shedding struct {
	waiting chan shedRequest
	rate    *rate.Limiter
	pace    pace
	counts  map[overload.Verdict]prometheus.Counter
}

type shedRequest struct {
	from    device.Flow
	head    []byte
	verdict overload.Verdict
}

var shedFor = map[overload.Verdict]string{overload.Overloaded: "the server is overloaded", overload.OverRate: "too many requests from this source"}

func newShedding(dropped *prometheus.CounterVec) *shedding {
	return &shedding{
		waiting: make(chan shedRequest, maxUnrefused), rate: rate.NewLimiter(refusalsPerSecond, maxUnrefused),
		counts: map[overload.Verdict]prometheus.Counter{
			overload.Overloaded: dropped.WithLabelValues("overload"), overload.OverRate: dropped.WithLabelValues("source_rate"),
		},
	}
}

// shed turns a message away unread. It may be called from any goroutine.
func (s *Stack) shed(from device.Flow, data []byte, verdict overload.Verdict, silently bool) {
	now := time.Now()
	s.shedding.counts[verdict].Inc()
	s.shedding.pace.shed.Store(now.UnixNano())
	if s.shedding.pace.check(s.sockets.udp, now); silently {
		return
	}
	switch head, _, _ := bytes.Cut(data, []byte("\r\n\r\n")); {
	case from.Transport != device.UDP: // it is not repeated, and holds up only its own connection
		s.answerShed(shedRequest{from, head, verdict})
	case len(head) <= maxRefusedHead && s.shedding.rate.AllowN(now, 1):
		select {
		case s.shedding.waiting <- shedRequest{from, bytes.Clone(head), verdict}:
		default:
		}
	}
}

// refuseShed runs until ctx ends.
func (s *Stack) refuseShed(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case r := <-s.shedding.waiting:
			s.answerShed(r)
		}
	}
}

func (s *Stack) answerShed(r shedRequest) {
	s.answerRaw(r.from, r.head, sip.StatusServiceUnavailable, shedFor[r.verdict], s.retryAfter(r))
}

// retryAfter gives a crowd that registers its turns. A proxy gets none, for it may hold back all else for as long.
func (s *Stack) retryAfter(r shedRequest) sip.Header {
	in := s.intake
	if r.verdict != overload.Overloaded || !isRegister(r.head) || in.vouchedFor(r.from) {
		return RetryAfter()
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	return sip.NewHeader("Retry-After", strconv.Itoa(in.gate.Book(r.from, time.Now())))
}

func isRegister(message []byte) bool { return bytes.HasPrefix(message, []byte("REGISTER ")) }

// RetryAfter is the header for a refusal under load.
func RetryAfter() sip.Header {
	return sip.NewHeader("Retry-After", strconv.Itoa(1+rand.IntN(maxRetryAfter)))
}

// reject answers a message that cannot be read.
func (s *Stack) reject(from device.Flow, data []byte, reason string, status Status, text string, headers ...sip.Header) {
	s.dropped.WithLabelValues(reason).Inc()
	s.log.Debug("refused a message", "from", from.Remote, "cause", ForLog(text))
	s.answerRaw(from, data, status, text, headers...)
}

func (s *Stack) answerRaw(to device.Flow, request []byte, status Status, text string, headers ...sip.Header) {
	if res := rawResponse(request, status, append(headers, Warning(s.Addr().String(), text))...); res != nil {
		_ = s.send(to, res)
	}
}
