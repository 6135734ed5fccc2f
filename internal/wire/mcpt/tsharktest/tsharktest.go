// Package tsharktest lets tests read floor control datagrams with Wireshark's decoder, which shares no code with ours.
package tsharktest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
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
	tshark := testkit.Tool(t, "tshark")
	file := filepath.Join(t.TempDir(), "floor.pcap")
	if err := os.WriteFile(file, capture(datagrams), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), tshark, "-n", "-r", file, "-d", fmt.Sprintf("udp.port==%d,rtcp", port),
		"-T", "fields", "-e", "rtcp.app.name", "-e", "_ws.expert.message", "-e", "rtcp.mcptt.granted_partys_id")
	for _, field := range numbers {
		cmd.Args = append(cmd.Args, "-e", field.name)
	}
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	var messages []mcpt.Message
	for line := range strings.Lines(string(out)) {
		m, err := parse(strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
		if err != nil {
			t.Fatalf("tshark on datagram %d: %v", len(messages), err)
		}
		messages = append(messages, m)
	}
	if len(messages) != len(datagrams) {
		t.Fatalf("tshark printed %d lines for %d datagrams", len(messages), len(datagrams))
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
	const magic, version, snapLength, linkRawIP = 0xa1b2c3d4, 2<<16 | 4, 1 << 16, 101
	const ipHeader, udpHeader, udp, timeToLive, loopback = 20, 8, 17, 64, 0x7f000001
	var file []byte
	words := func(values ...uint32) {
		for _, v := range values {
			file = binary.BigEndian.AppendUint32(file, v)
		}
	}
	words(magic, version, 0, 0, snapLength, linkRawIP)
	for i, datagram := range datagrams {
		size := uint32(ipHeader + udpHeader + len(datagram))
		words(uint32(i), 0, size, size)                                     // time and lengths
		words(0x45<<24|size, 0, timeToLive<<24|udp<<16, loopback, loopback) // IPv4
		words(port<<16|port, (size-ipHeader)<<16)                           // UDP
		file = append(file, datagram...)
	}
	return file
}
