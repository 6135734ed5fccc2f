package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"time"
)

const pcmuPayloadType = 0

// startRtpengine has the talker publish a stream to rtpengine, and each listener subscribe to it.
func startRtpengine(ctx context.Context, j *job, s *stage) (*copier, error) {
	path, err := installed("rtpengine")
	if err != nil {
		return nil, err
	}
	var control string
	if err := j.freeAddresses(loopback, &control); err != nil {
		return nil, err
	}
	p, err := j.start("rtpengine", path, "--config-file=none", "--foreground", "--log-stderr", "--log-level=4", "--table=-1",
		"--interface="+s.server.String(), "--listen-ng="+control, "--port-min=30000", "--port-max=32700",
		"--num-threads=1", fmt.Sprint("--tos=", voiceClass), "--timeout=3600")
	if err != nil {
		return nil, err
	}
	conn, err := net.Dial("udp", control)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	ng := &ngClient{conn: conn}
	if err := p.Await(ctx, func() error { _, err := ng.ask(ngMessage{Command: "ping"}); return err }); err != nil {
		return nil, err
	}
	const call, talker = "voice", "talker"
	published, err := ng.ask(ngMessage{Command: "publish", Call: call, From: talker, SDP: pcmuDescription(s.talker.addr, "sendonly")})
	if err != nil {
		return nil, err
	}
	match := audioPort.FindStringSubmatch(published.SDP)
	if match == nil {
		return nil, fmt.Errorf("its answer has no audio port: %q", published.SDP)
	}
	port, _ := strconv.ParseUint(match[1], 10, 16) // the pattern has checked it
	for _, listener := range s.listeners {
		offer, err := ng.ask(ngMessage{Command: "subscribe request", Call: call, From: talker})
		if err == nil {
			_, err = ng.ask(ngMessage{Command: "subscribe answer", Call: call, From: talker, To: offer.To, SDP: pcmuDescription(listener, "recvonly")})
		}
		if err != nil {
			return nil, err
		}
	}
	return &copier{pid: p.PID, addr: netip.AddrPortFrom(s.server, uint16(port)), payloadType: pcmuPayloadType}, nil
}

var audioPort = regexp.MustCompile(`m=audio (3\d{4}) `)

func pcmuDescription(at netip.AddrPort, direction string) string {
	return fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 %s\r\ns=-\r\nc=IN IP4 %[1]s\r\nt=0 0\r\nm=audio %d RTP/AVP %d\r\na=%s\r\n",
		at.Addr(), at.Port(), pcmuPayloadType, direction)
}

// ngMessage is a request or a reply of rtpengine's control protocol.
type ngMessage struct {
	Command string `json:"command,omitempty"`
	Call    string `json:"call-id,omitempty"`
	From    string `json:"from-tag,omitempty"`
	To      string `json:"to-tag,omitempty"`
	SDP     string `json:"sdp,omitempty"`
	Result  string `json:"result,omitempty"`
	Error   string `json:"error-reason,omitempty"`
}

type ngClient struct {
	conn  net.Conn
	asked int
}

func (c *ngClient) ask(request ngMessage) (reply ngMessage, err error) {
	c.asked++
	cookie := fmt.Appendf(nil, "%d ", c.asked)
	text, _ := json.Marshal(request) // it has only strings
	_, err = c.conn.Write(append(bytes.Clone(cookie), text...))
	if err := cmp.Or(err, c.conn.SetReadDeadline(time.Now().Add(10*time.Second))); err != nil {
		return reply, err
	}
	for buf, answered := make([]byte, 1<<16), false; !answered; {
		n, err := c.conn.Read(buf)
		if err != nil {
			return reply, fmt.Errorf("%s: %w", request.Command, err)
		}
		text, answered = bytes.CutPrefix(buf[:n], cookie)
	}
	if err := json.Unmarshal(text, &reply); err != nil || reply.Result == "error" {
		return reply, fmt.Errorf("%s is answered with %q", request.Command, text)
	}
	return reply, nil
}
