// Package tsharktest lets tests read floor control datagrams with Wireshark's decoder, which shares no code with ours.
package tsharktest

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// numbers are tshark's numeric fields, and where each belongs in a message.
var numbers = []struct {
	name string
	has  mcpt.Fields
	set  func(m *mcpt.Message, n uint32)
}{
	{"rtcp.app.subtype", 0, func(m *mcpt.Message, n uint32) { m.Type, m.AckWanted = mcpt.Type(n&0x0f), n&0x10 != 0 }},
	{"rtcp.ssrc.identifier", 0, func(m *mcpt.Message, n uint32) { m.SSRC = n }},
	{prefix + "priority", mcpt.HasPriority, func(m *mcpt.Message, n uint32) { m.Priority = uint8(n) }},
	{prefix + "duration", mcpt.HasDuration, func(m *mcpt.Message, n uint32) { m.Duration = uint16(n) }},
	{prefix + "rej_cause.floor_deny", mcpt.HasCause, setCause},
	{prefix + "rej_cause.floor_revoke", mcpt.HasCause, setCause},
	{prefix + "rej_cause", mcpt.HasCause, setCause},
	{prefix + "queue_pos_inf", mcpt.HasQueueInfo, func(m *mcpt.Message, n uint32) { m.QueuePosition = uint8(n) }},
	{prefix + "queue_pri_lev", mcpt.HasQueueInfo, func(m *mcpt.Message, n uint32) { m.QueuePriority = uint8(n) }},
	{prefix + "perm_to_req_floor", mcpt.HasPermission, func(m *mcpt.Message, n uint32) { m.Permission = n == 1 }},
	{prefix + "msg_seq_num", mcpt.HasSequence, func(m *mcpt.Message, n uint32) { m.Sequence = uint16(n) }},
	{prefix + "source", mcpt.HasSource, func(m *mcpt.Message, n uint32) { m.Source = mcpt.Source(n) }},
	{prefix + "msg_type", mcpt.HasAcked, func(m *mcpt.Message, n uint32) { m.Acked = mcpt.Type(n) }},
	{prefix + "floor_ind", mcpt.HasIndicator, func(m *mcpt.Message, n uint32) { m.Indicator = mcpt.Indicator(n) }},
	{prefix + "rtcp", mcpt.HasAudioSSRC, func(m *mcpt.Message, n uint32) { m.AudioSSRC = n }},
}

func setCause(m *mcpt.Message, n uint32) { m.Cause = mcpt.Cause(n) }

const (
	prefix = "rtcp.app_data.mcptt."
	port   = 5002
)

// The columns before the numbers.
const (
	columnName = iota
	columnComplaint
	columnIdentity
	firstNumber
)

// Decode gives what tshark reads in each datagram, which must hold one message. It fails the test if tshark finds
// fault with any, and skips it if tshark is not installed.
func Decode(t testing.TB, datagrams ...[]byte) []mcpt.Message {
	t.Helper()
	args := []string{"-d", fmt.Sprintf("udp.port==%d,rtcp", port), "-e", "rtcp.app.name", "-e", "_ws.expert.message", "-e", "rtcp.mcptt.granted_partys_id"}
	for _, field := range numbers {
		args = append(args, "-e", field.name)
	}
	var messages []mcpt.Message
	for i, columns := range read(t, capture(datagrams), len(datagrams), args) {
		m, err := parse(columns)
		if err != nil {
			t.Fatalf("tshark on datagram %d: %v", i, err)
		}
		messages = append(messages, m)
	}
	return messages
}

func parse(columns []string) (m mcpt.Message, err error) {
	if len(columns) != firstNumber+len(numbers) || columns[columnName] != "MCPT" {
		return m, fmt.Errorf("not one MCPT message: %q", columns)
	}
	if complaint := columns[columnComplaint]; complaint != "" {
		return m, fmt.Errorf("it complains: %s", complaint)
	}
	if m.GrantedParty = columns[columnIdentity]; m.GrantedParty != "" {
		m.Has |= mcpt.HasGrantedParty
	}
	for i, field := range numbers {
		if text := columns[firstNumber+i]; text != "" {
			n, err := strconv.ParseUint(text, 0, 32)
			if err != nil {
				return m, fmt.Errorf("%s: %w", field.name, err)
			}
			m.Has |= field.has
			field.set(&m, uint32(n))
		}
	}
	return m, nil
}

// capture is a pcap file of the datagrams, as UDP from and to loopback.
func capture(datagrams [][]byte) []byte {
	const ipHeader, udpHeader, udp, timeToLive, loopback = 20, 8, 17, 64, 0x7f000001
	file := fileHeader()
	words := func(values ...uint32) { file = appendWords(file, values...) }
	for i, datagram := range datagrams {
		size := uint32(ipHeader + udpHeader + len(datagram))
		words(uint32(i), 0, size, size)                                     // time and lengths
		words(0x45<<24|size, 0, timeToLive<<24|udp<<16, loopback, loopback) // IPv4
		words(port<<16|port, (size-ipHeader)<<16)                           // UDP
		file = append(file, datagram...)
	}
	return file
}
