package main

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	// floodMark is in the branch of each of a flood's requests, so that its answer is counted without being parsed.
	floodMark = "z9hG4bKflood"
	// window is how many requests are unanswered at a time while capacity is measured. None is refused at that.
	window = 512
	// atATime requests go from one member in one system call, or the sending would take the CPUs from the pods.
	atATime = 16
)

// flood is a crowd's normal work, in turn: four location reports for each PUBLISH of its settings. Nothing is repeated.
type flood struct {
	members                      crowd
	heads                        [][2]string // of each member's two requests, up to where they differ from one to the next
	sent, served, shed, mistaken atomic.Int64
}

var (
	floodMethods = [2]string{"MESSAGE", "PUBLISH"}
	floodBodies  = [2]body.Part{scene.Part(), body.Settings{}.Part()}
)

func newFlood(members crowd) *flood {
	f := &flood{members: members}
	for _, m := range members {
		var heads [2]string
		for i, method := range floodMethods {
			heads[i] = fmt.Sprintf("%s sip:mcptt@mcptt.internal SIP/2.0\r\nMax-Forwards: 70\r\nFrom: <%s>;tag=f\r\nTo: <sip:mcptt@mcptt.internal>\r\n"+
				"CSeq: 1 %[1]s\r\nEvent: poc-settings\r\nExpires: 4294967295\r\nContent-Type: %[3]s\r\nContent-Length: %d\r\nVia: SIP/2.0/UDP %s;rport;branch=%s",
				method, m.id, floodBodies[i].Type, len(floodBodies[i].Data), m.conn.LocalAddr(), floodMark)
		}
		f.heads = append(f.heads, heads)
		m.flood.Store(f)
	}
	return f
}

// run sends, each millisecond until ctx ends, as many requests as it takes to have sent what is due.
func (f *flood) run(ctx context.Context, due func() int64) {
	var requests []byte
	for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
		for until := due(); f.sent.Load()+atATime <= until && ctx.Err() == nil; {
			last := f.sent.Add(atATime)
			turn, members := last/atATime, int64(len(f.members))
			who, kind := turn%members, (turn+turn/members)%5/4
			requests = requests[:0]
			for n := range int64(atATime) {
				requests = fmt.Appendf(requests, "%s%09d\r\nCall-ID: %09[2]d\r\n\r\n%s", f.heads[who][kind], last-n, floodBodies[kind].Data)
			}
			writeSegments(f.members[who].conn.(*net.UDPConn), requests, len(requests)/atATime)
		}
	}
}

// count reports whether a datagram is the answer to one of the flood's requests.
func (f *flood) count(datagram []byte) bool {
	switch {
	case !bytes.Contains(datagram, []byte(floodMark)):
		return false
	case bytes.HasPrefix(datagram, []byte("SIP/2.0 200 ")):
		f.served.Add(1)
	case bytes.HasPrefix(datagram, []byte("SIP/2.0 503 ")) && bytes.Contains(datagram, []byte("\r\nRetry-After: ")):
		f.shed.Add(1)
	default:
		f.mistaken.Add(1)
	}
	return true
}

// capacity is the requests a second that are served when a new one is sent for each answer.
func (f *flood) capacity(ctx context.Context, lasting time.Duration) float64 {
	ctx, cancel := context.WithTimeout(ctx, lasting)
	defer cancel()
	start := time.Now()
	f.run(ctx, func() int64 { return f.served.Load() + f.shed.Load() + window })
	return float64(f.served.Load()) / time.Since(start).Seconds()
}
