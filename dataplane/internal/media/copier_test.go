package media

import (
	"fmt"
	"runtime"
	"testing"
	"time"
)

// neverLate keeps a slow machine from dropping packets.
var neverLate = time.Now().Add(time.Hour)

func (r *rig) crowd(size int) (radios []*radio) {
	for i := range size {
		radios = append(radios, r.join(fmt.Sprint(i)))
	}
	return radios
}

// holdCopier stops the session's copier in the middle of a packet, until release.
func (r *rig) holdCopier(sequence uint16) (release func()) {
	h := new(history)
	r.history.Store(h)
	h.mu.Lock()
	r.playAt(sequence, neverLate)
	for taken := uint64(0); taken == 0; time.Sleep(time.Millisecond) {
		r.copier.mu.Lock()
		taken = r.copier.taken
		r.copier.mu.Unlock()
	}
	return h.mu.Unlock
}

// playAt is play for a packet that was read at another time.
func (r *rig) playAt(sequence uint16, read time.Time) {
	f, _ := parseFrame(remoteFrame(term, 1000, sequence))
	r.fanOut(delivery{voice: f.voice, read: read})
}

func TestALargeCallIsSharedAmongCPUs(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	r := onePort(t)
	radios := r.crowd(3 * maxShare)
	if members := r.members(); len(members) != 3 || members.helpers() != 2 {
		t.Fatalf("there are %d shares and %d helpers", len(members), members.helpers())
	}
	for n := range uint16(3) {
		r.playAt(n, neverLate)
	}
	r.Broadcast(idle(1))
	if r.copier.done != 3 {
		t.Errorf("Floor Idle went after %d of 3 packets", r.copier.done)
	}
	r.Broadcast(idle(2))
	r.playAt(3, neverLate)
	for _, d := range radios {
		d.hears(0, 1, 2, 3)
		d.gets(idle(1), idle(2))
	}
}

func TestALargeCallHoldsUpNoOther(t *testing.T) {
	r := onePort(t)
	large := r.crowd(maxInline + 1)
	release := r.holdCopier(1)
	small := *r
	small.Session = r.relay.NewSession("ems/south", &small)
	a, b := small.join("a"), small.join("b")
	small.grant(1, "a")
	a.say(7)
	b.hears(7)

	// Neither does the call overtake itself when it shrinks, nor reach those who have left it.
	r.Remove("0")
	r.playAt(2, neverLate)
	release()
	large[1].hears(1, 2)
	r.copier.flush()
	r.Add("0", large[0].Leg)
	r.playAt(3, neverLate)
	large[0].hears(3)
}

func TestACallThatFallsBehindLosesItsOldestPackets(t *testing.T) {
	r := onePort(t)
	listener := r.crowd(maxInline + 1)[0]
	release := r.holdCopier(0)
	for n := uint16(1); n < 2+maxBacklog; n++ {
		if n == 3 {
			r.playAt(n, time.Now().Add(-maxLateness))
		} else {
			r.playAt(n, neverLate)
		}
	}
	release()
	listener.hears(0, 2, 4)
	r.dropped("behind", 2)
}
