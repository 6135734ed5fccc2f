package load

import (
	"bytes"
	"hash/maphash"
	"slices"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Message is a MESSAGE that a radio was sent. Its bytes are valid only during the call that gives it; Clone keeps them.
type Message struct {
	Arrived           time.Time
	ContentType, Body []byte
}

// Clone gives a copy that can be kept.
func (m Message) Clone() Message {
	return Message{m.Arrived, bytes.Clone(m.ContentType), bytes.Clone(m.Body)}
}

// Alert finds alert-ind without parsing. It is absent in the receipt that the sender of an alert or a cancel gets.
func (m Message) Alert() body.Ind {
	text := element(m.Body, "alert-ind", "mcpttBoolean")
	if len(text) == 0 || bytes.Contains(m.Body, []byte("<alert-ind-rcvd")) {
		return body.Absent
	}
	return body.IndOf(string(text) == "true")
}

// Emergency finds emergency-ind without parsing.
func (m Message) Emergency() body.Ind {
	if text := element(m.Body, "emergency-ind", "mcpttBoolean"); len(text) > 0 {
		return body.IndOf(string(text) == "true")
	}
	return body.Absent
}

// Group finds the ID of the group that it is about without parsing.
func (m Message) Group() string { return string(element(m.Body, "mcptt-calling-group-id", "mcpttURI")) }

// Parse reads it properly.
func (m Message) Parse() (body.Info, body.Parts, error) {
	parts, err := body.Split(string(m.ContentType), m.Body)
	if err != nil {
		return body.Info{}, nil, err
	}
	info, err := body.ParseInfo(parts.Find(body.TypeInfo))
	return info, parts, err
}

func (r *Radio) onSIP(d datagram) {
	if flood := r.fleet.flood.Load(); flood != nil && flood.count(d.data) {
		return
	}
	var m message
	if !m.scan(d) {
		return
	}
	if m.status != 0 {
		response := m // which escapes, so that a request need not
		r.onResponse(&response)
		return
	}
	switch string(m.method) {
	case "MESSAGE":
		r.respond(&m, d, "200 OK", "", nil)
		r.onMessage(&m)
	case "INVITE", "UPDATE":
		r.onInvite(&m, d)
	case "ACK":
		r.onAck(&m)
	case "BYE":
		r.onBye(&m)
		fallthrough
	default:
		r.respond(&m, d, "200 OK", "", nil)
	}
}

var buffers = sync.Pool{New: func() any { return new([]byte) }}

func (r *Radio) respond(m *message, d datagram, status, headers string, description []byte) {
	b := buffers.Get().(*[]byte)
	defer buffers.Put(b)
	*b = appendBody(append(m.appendResponse((*b)[:0], status), headers...), body.TypeSDP, description)
	r.sip.send(r.ip, d.from, *b, 0)
}

func (r *Radio) onMessage(m *message) {
	r.mu.Lock()
	repeated := r.hasSeen(m)
	r.mu.Unlock()
	if repeated {
		r.fleet.duplicates.Add(1)
		return
	}
	r.fleet.messages.Add(1)
	if note := r.fleet.onMessage.Load(); note != nil && *note != nil {
		(*note)(r, Message{m.arrived, m.header("content-type"), m.body})
	}
}

var seed = maphash.MakeSeed()

// hasSeen reports whether a request is the repeat of a recent one, and remembers it. It needs the lock.
func (r *Radio) hasSeen(m *message) bool {
	key := maphash.Bytes(seed, m.callID) + uint64(m.serial)
	if slices.Contains(r.seen[:], key) {
		return true
	}
	copy(r.seen[1:], r.seen[:])
	r.seen[0] = key
	return false
}
