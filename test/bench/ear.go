package main

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// ear is the least that a member needs to be in a call. It answers at once, and notes when speech first comes.
type ear struct {
	contact      string
	audio, floor *net.UDPConn
	inCall       atomic.Bool
	heard        atomic.Pointer[time.Time] // in this call
}

// listen makes a member take calls until ctx ends.
func (m *member) listen(ctx context.Context) (e *ear, err error) {
	user, _ := m.address()
	e = &ear{contact: fmt.Sprintf("<sip:%s@%s>", user, m.conn.LocalAddr())}
	for _, socket := range []**net.UDPConn{&e.audio, &e.floor} {
		if *socket, err = net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}); err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { (*socket).Close() })
	}
	go e.serve()
	m.ear.Store(e)
	return e, nil
}

func (e *ear) serve() {
	const rtpHeader = 12
	for packet := make([]byte, 1500); ; {
		n, err := e.audio.Read(packet)
		if err != nil {
			return
		}
		if n > rtpHeader && e.inCall.Load() && e.heard.Load() == nil {
			e.heard.Store(new(time.Now()))
		}
	}
}

// answer takes an INVITE or a BYE.
func (e *ear) answer(req *sip.Request) *sip.Response {
	if !req.To().Params.Has("tag") {
		req.To().Params.Add("tag", "ear")
	}
	res := sip.NewResponseFromRequest(req, sip.StatusOK, "OK", nil)
	if !req.IsInvite() {
		e.inCall.Store(false)
		e.heard.Store(nil)
		return res
	}
	parts, _ := body.Split(req.ContentType().Value(), req.Body()) // an unreadable one has no offer
	offer, err := sdp.Parse(parts.Find(body.TypeSDP))
	if err != nil {
		return sip.NewResponseFromRequest(req, sip.StatusNotAcceptableHere, err.Error(), nil)
	}
	at := func(socket *net.UDPConn) netip.AddrPort { return netip.MustParseAddrPort(socket.LocalAddr().String()) }
	offer.Audio.Addr, offer.Floor.Addr = at(e.audio), at(e.floor)
	res.AppendHeader(sip.NewHeader("Contact", e.contact))
	res.AppendHeader(sip.NewHeader("Content-Type", body.TypeSDP))
	res.SetBody(offer.Marshal())
	e.inCall.Store(true)
	return res
}
