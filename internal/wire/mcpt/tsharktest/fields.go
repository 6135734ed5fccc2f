package tsharktest

import (
	"bytes"
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// Fields gives a line for each of some whole IP packets, with the values that tshark reads for these fields, if any,
// between spaces. Checksums are verified, and each of decodeAs is a rule such as "udp.port==5000,rtcp". It fails the
// test if tshark warns of any packet, and skips it if tshark is not installed.
func Fields(t testing.TB, packets [][]byte, decodeAs []string, fields ...string) (lines []string) {
	t.Helper()
	file := fileHeader()
	for i, packet := range packets {
		file = append(appendWords(file, uint32(i), 0, uint32(len(packet)), uint32(len(packet))), packet...)
	}
	args := []string{"-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-e", "_ws.expert.message"}
	for _, rule := range decodeAs {
		args = append(args, "-d", rule)
	}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	for i, columns := range read(t, file, len(packets), args) {
		if columns[0] != "" {
			t.Fatalf("tshark complains of %x: %s", packets[i], columns[0])
		}
		lines = append(lines, strings.Join(strings.Fields(strings.Join(columns[1:], " ")), " "))
	}
	return lines
}

// read has tshark print fields of a capture, and gives the columns for each of its packets.
func read(t testing.TB, capture []byte, packets int, args []string) (rows [][]string) {
	t.Helper()
	tshark, file := testkit.Tool(t, "tshark"), filepath.Join(t.TempDir(), "packets.pcap")
	if err := os.WriteFile(file, capture, 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), tshark, append([]string{"-n", "-r", file, "-T", "fields"}, args...)...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	for line := range strings.Lines(string(out)) {
		rows = append(rows, strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
	}
	if len(rows) != packets {
		t.Fatalf("tshark printed %d lines for %d packets", len(rows), packets)
	}
	return rows
}

// fileHeader starts a pcap file of IP packets.
func fileHeader() []byte {
	const magic, version, snapLength, linkRawIP = 0xa1b2c3d4, 2<<16 | 4, 1 << 16, 101
	return appendWords(nil, magic, version, 0, 0, snapLength, linkRawIP)
}

func appendWords(file []byte, words ...uint32) []byte {
	for _, word := range words {
		file = binary.BigEndian.AppendUint32(file, word)
	}
	return file
}
