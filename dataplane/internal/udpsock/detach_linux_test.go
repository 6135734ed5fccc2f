package udpsock

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func open(t *testing.T) (Conn, *net.UDPAddr) {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	addr := conn.LocalAddr().(*net.UDPAddr)
	c, err := Detach(conn)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c, addr
}

func TestEveryDatagramWakesTheReaderAndCloseFreesThePort(t *testing.T) {
	c, addr := open(t)
	got, ended := make(chan byte, 1), make(chan error)
	go func() {
		ended <- c.Read(func(fd uintptr) bool {
			for buf := []byte{0}; ; got <- buf[0] {
				if _, err := syscall.Read(int(fd), buf); err != nil {
					return false
				}
			}
		})
	}()
	from, err := net.DialUDP("udp", nil, addr)
	if err != nil {
		t.Fatal(err)
	}
	defer from.Close()
	for n := range 5000 {
		_, err := from.Write([]byte{byte(n)})
		select {
		case b := <-got:
			if b != byte(n) {
				t.Fatalf("read %d for %d", b, byte(n))
			}
		case <-time.After(testkit.Patience):
			t.Fatalf("datagram %d was not read: %v", n, err)
		}
	}
	if c.Close(); <-ended == nil {
		t.Error("reading ended without an error")
	}
	again, err := net.ListenUDP("udp", addr)
	if err != nil {
		t.Fatal(err)
	}
	again.Close()
}

func TestNobodyWatchesForRoom(t *testing.T) {
	c, _ := open(t)
	var stat syscall.Stat_t
	_ = c.Control(func(fd uintptr) { _ = syscall.Fstat(int(fd), &stat) }) // without, nothing is found
	watch := regexp.MustCompile(fmt.Sprintf(`tfd:.* events: +(\w+) .* ino:%x `, stat.Ino))
	paths, _ := filepath.Glob("/proc/self/fdinfo/*")
	var watches []uint64
	for _, path := range paths {
		info, _ := os.ReadFile(path) // the directory's own has gone
		for _, match := range watch.FindAllSubmatch(info, -1) {
			events, _ := strconv.ParseUint(string(match[1]), 16, 32)
			watches = append(watches, events&(syscall.EPOLLIN|syscall.EPOLLOUT))
		}
	}
	if len(watches) != 1 || watches[0] != syscall.EPOLLIN {
		t.Errorf("it is watched for %x", watches)
	}
}

func TestWritingIsTriedAgainForAWhile(t *testing.T) {
	c, _ := open(t)
	start := time.Now()
	if err := c.Write(func(uintptr) bool { return false }); !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(start) < maxWait {
		t.Errorf("after %v: %v", time.Since(start), err)
	}
	if err := c.Write(func(uintptr) bool { return true }); err != nil {
		t.Error(err)
	}
}
