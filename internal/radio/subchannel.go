package radio

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mb2u"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// mapPatience is how long a call may go without Map Group To Bearer before its bearer counts as lost. It outlasts the
// server's replacing a pod, and is within what the server sends again.
const mapPatience = 2 * time.Second

// viaBearer is the Text of a FloorMessage that came on a bearer first.
const viaBearer = "multicast"

// OnBearer matches floor messages that came on a bearer first.
func (m Match) OnBearer() Match { return m.And(func(e Event) bool { return e.Text == viaBearer }) }

// tuning is a call's subchannel.
type tuning struct {
	mcpt.Subchannel
	tmgi     string
	ssrc     uint32
	speech   sdp.Audio
	reported bool
	silence  *time.Timer
}

func (r *Radio) readBearers(conn *net.UDPConn) {
	for buf := make([]byte, maxDatagram); ; {
		n, err := conn.Read(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			continue
		}
		if p, err := mb2u.Parse(buf[:n]); err != nil {
			r.fail(nil, fmt.Errorf("multicast bearer: %w", err))
		} else if c, t := r.sortOut(p); c != nil && p.To == t.Audio {
			c.media.receiveSpeech(p.Payload, time.Now(), p.DSCP, &t.speech)
		} else if c != nil {
			c.media.receiveFloor(p.Payload, time.Now(), true)
		}
	}
}

// sortOut acts on subchannel control, and gives the call that any other packet is for.
func (r *Radio) sortOut(p mb2u.Packet) (*Call, *tuning) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for c, t := range r.receiver.tuned {
		switch {
		case c.state == ended:
			r.untune(c)
		case p.To == t.Audio:
			return c, t
		case p.To == t.Floor:
			if m, err := mcpt.DecodeBearer(p.Payload); err != nil {
				return c, t
			} else if m.Type == mcpt.UnmapGroup && strings.EqualFold(m.Group, c.Group()) {
				r.leaveSubchannel(c)
			}
		}
	}
	for _, b := range r.receiver.bearers {
		if !b.Covered || p.To != b.General {
			continue
		}
		switch m, err := mcpt.DecodeBearer(p.Payload); {
		case errors.Is(err, mcpt.ErrNoMessage):
		case err != nil:
			r.fail(nil, fmt.Errorf("multicast bearer %s: %w", b.TMGI, err))
		case m.Type == mcpt.MapGroup:
			r.takeMap(b, m)
		case m.Type == mcpt.GroupNotify && containsFold(r.affiliations, m.Group):
			// Only the server's MESSAGE or INVITE changes what the radio takes to stand: this is not authenticated.
			r.log.add(Event{Kind: GroupState, Info: body.Info{CallingGroupID: m.Group, CallingUserID: m.ChangedBy}, Text: m.Status.String()})
		}
	}
	return nil, nil
}

func containsFold(ids []string, id string) bool {
	for _, other := range ids {
		if strings.EqualFold(other, id) {
			return true
		}
	}
	return false
}

func (r *Radio) takeMap(b *Bearer, m mcpt.BearerMessage) {
	x := &r.receiver
	for c, t := range x.tuned { // an Unmap may have been lost
		sameGroup, samePlace := strings.EqualFold(c.Group(), m.Group), t.Audio == m.Subchannel.Audio
		if t.tmgi == b.TMGI && (sameGroup || samePlace) && (!sameGroup || !samePlace || t.ssrc != m.SSRC) {
			r.leaveSubchannel(c)
		}
	}
	c := r.onlyCallOf(m.Group)
	speech, known := b.speech[int(m.Subchannel.AudioLine)]
	if c == nil || !known {
		return
	}
	t := x.tuned[c]
	if t == nil {
		t = &tuning{Subchannel: m.Subchannel, tmgi: b.TMGI, ssrc: m.SSRC, speech: speech}
		t.silence = time.AfterFunc(mapPatience, func() {
			r.mu.Lock()
			defer r.mu.Unlock()
			if x.tuned[c] == t {
				r.leaveSubchannel(c)
			}
		})
		x.tuned[c] = t
	}
	if t.tmgi != b.TMGI { // it has the call on another bearer
		return
	}
	if t.silence.Reset(mapPatience); !t.reported {
		t.reported = true
		r.reportCall(c, t, true)
	}
}

// onlyCallOf is nil if the radio has several calls of the group, as during a broadcast, for a Map could mean any.
func (r *Radio) onlyCallOf(group string) (only *Call) {
	for _, c := range r.calls {
		if c.private || c.state != established || !strings.EqualFold(c.Group(), group) {
			continue
		}
		if only != nil {
			return nil
		}
		only = c
	}
	return only
}

func (r *Radio) leaveSubchannel(c *Call) {
	if c.state != ended {
		r.reportCall(c, r.receiver.tuned[c], false)
	}
	r.untune(c)
}

func (r *Radio) untune(c *Call) {
	r.receiver.tuned[c].silence.Stop()
	delete(r.receiver.tuned, c)
}

func (r *Radio) reportCall(c *Call, t *tuning, listening bool) {
	r.report(report{body.ListeningReport{Listening: listening, Session: c.dialog.target.String(), TMGIs: []string{t.tmgi}}, c})
}

// heedsBearer is false for what concerns the radio as a talker. It gets that by unicast, in order with its grant.
func (m *media) heedsBearer(msg mcpt.Message) bool {
	if msg.Type != mcpt.Taken && msg.Type != mcpt.Idle || m.grant != nil {
		return false
	}
	awaited := m.asked && m.denial == nil && strings.EqualFold(msg.GrantedParty, m.call.radio.cfg.ID)
	return msg.Type == mcpt.Idle || msg.AudioSSRC != m.next.SSRC && !awaited
}
