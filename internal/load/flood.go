package load

import (
	"bytes"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	// floodMark is in the branch of each of a flood's requests, so that its answer is counted without being scanned.
	floodMark = "z9hG4bKflood"
	// floodWindow is how many requests are unanswered at a time while capacity is measured. None is refused at that.
	floodWindow = 512
	// atATime requests go from one radio in one system call, or the sending would take the CPUs from the pods.
	atATime = 16
)

// Flood is a fleet's normal work, in turn: four location reports for each PUBLISH of its settings. Nothing is repeated.
type Flood struct {
	// Shed got 503 with Retry-After, and Mistaken any other answer but 200.
	Sent, Served, Shed, Mistaken atomic.Int64

	radios Radios
	heads  [][2]string // of each radio's two requests, up to where they differ from one to the next
}

var (
	floodMethods = [2]string{"MESSAGE", "PUBLISH"}
	floodBodies  = [2]body.Part{Scene.Part(), body.Settings{}.Part()}
)

// NewFlood prepares one, in the place of any earlier.
func (f *Fleet) NewFlood() *Flood {
	flood := &Flood{radios: f.Radios}
	for _, r := range f.Radios {
		var heads [2]string
		for i, method := range floodMethods {
			heads[i] = fmt.Sprintf("%s %s SIP/2.0\r\nMax-Forwards: 70\r\nFrom: <%s>;tag=f\r\nTo: <%[2]s>\r\n"+
				"CSeq: 1 %[1]s\r\nEvent: poc-settings\r\nExpires: 4294967295\r\nContent-Type: %[4]s\r\nContent-Length: %d\r\nVia: SIP/2.0/UDP %s;rport;branch=%s",
				method, f.service, r.ID, floodBodies[i].Type, len(floodBodies[i].Data), r.Addr(), floodMark)
		}
		flood.heads = append(flood.heads, heads)
	}
	f.flood.Store(flood)
	return flood
}

// Run sends, each millisecond until ctx ends, as many requests as it takes to have sent what is due.
func (f *Flood) Run(ctx context.Context, due func() int64) {
	var requests []byte
	for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
		for until := due(); f.Sent.Load()+atATime <= until && ctx.Err() == nil; {
			last := f.Sent.Add(atATime)
			turn, radios := last/atATime, int64(len(f.radios))
			who, kind := turn%radios, (turn+turn/radios)%5/4
			requests = requests[:0]
			for n := range int64(atATime) {
				requests = fmt.Appendf(requests, "%s%09d\r\nCall-ID: %09[2]d\r\n\r\n%s", f.heads[who][kind], last-n, floodBodies[kind].Data)
			}
			r := f.radios[who]
			r.sip.send(r.ip, r.Server(), requests, len(requests)/atATime)
		}
	}
}

// count reports whether a datagram is the answer to one of the flood's requests.
func (f *Flood) count(datagram []byte) bool {
	switch {
	case !bytes.Contains(datagram, []byte(floodMark)):
		return false
	case bytes.HasPrefix(datagram, []byte("SIP/2.0 200 ")):
		f.Served.Add(1)
	case bytes.HasPrefix(datagram, []byte("SIP/2.0 503 ")) && bytes.Contains(datagram, []byte("\r\nRetry-After: ")):
		f.Shed.Add(1)
	default:
		f.Mistaken.Add(1)
	}
	return true
}

// Capacity is the requests a second that are served when a new one is sent for each answer.
func (f *Flood) Capacity(ctx context.Context, lasting time.Duration) float64 {
	ctx, cancel := context.WithTimeout(ctx, lasting)
	defer cancel()
	start := time.Now()
	f.Run(ctx, func() int64 { return f.Served.Load() + f.Shed.Load() + floodWindow })
	return float64(f.Served.Load()) / time.Since(start).Seconds()
}
