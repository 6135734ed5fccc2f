//go:build linux && !portable

package media

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/netns"
)

// wiring has two veths to another namespace, which forwards nothing. Behind the first are two gateways.
const wiring = `link add eth0 type veth peer name eth0 netns %[1]s
link add eth1 type veth peer name eth1 netns %[1]s
addr add 198.51.100.1/25 dev eth0
addr add 198.51.100.129/25 dev eth1
addr add 2001:db8:a::1/64 dev eth0 nodad
addr add 2001:db8:b::1/64 dev eth1 nodad
link set eth0 up
link set eth1 up
neigh add 198.51.100.2 dev eth0 lladdr 02:00:00:00:00:01
neigh add 198.51.100.3 dev eth0 lladdr 02:00:00:00:00:02
neigh add 198.51.100.130 dev eth1 lladdr 02:00:00:00:00:03
neigh add 2001:db8:a::2 dev eth0 lladdr 02:00:00:00:00:01
neigh add 2001:db8:a::3 dev eth0 lladdr 02:00:00:00:00:02
neigh add 2001:db8:b::2 dev eth1 lladdr 02:00:00:00:00:03
route add 203.0.113.0/26 via 198.51.100.2
route add 203.0.113.64/26 via 198.51.100.3
route add 203.0.113.128/26 via 198.51.100.130
route add 2001:db8:100::/48 via 2001:db8:a::2
route add 2001:db8:101::/48 via 2001:db8:a::3
route add 2001:db8:102::/48 via 2001:db8:b::2`

const gateways, kinds, ofAKind = 3, 3, 3

// listenerAt gives the nth address behind a gateway. Every word of an IPv6 address differs from another's.
func listenerAt(ipv6 bool, gateway, n int) netip.AddrPort {
	ip := fmt.Sprint("203.0.113.", 64*gateway+n+1)
	if ipv6 {
		ip = fmt.Sprintf("2001:db8:10%d:%x:f%[2]x::ff%[2]x:%[2]x", gateway, n+1)
	}
	return netip.AddrPortFrom(netip.MustParseAddr(ip), uint16(4000+6151*n))
}

func TestBothPathsSendTheSameFrames(t *testing.T) {
	tshark, ethtool := testkit.Tool(t, "tshark"), testkit.Tool(t, "ethtool")
	if !netns.Inside(t) {
		return
	}
	var here *netns.Namespace
	there, err := netns.New()
	check(t, err)
	defer there.Close()
	check(t, here.Configure(wiring, there.Path()))
	check(t, there.Configure("link set eth0 up\nlink set eth1 up"))
	testkit.Eventually(t, "the links have settled, and with them the routes", func() error {
		if out, _ := exec.Command(testkit.Tool(t, "ip"), "address").Output(); bytes.Contains(out, []byte("tentative")) || bytes.Count(out, []byte("fe80::")) < 2 {
			return fmt.Errorf("%s", out)
		}
		return nil
	})
	wire := capture(t, there)
	var finished [][]byte
	for _, offload := range []string{"on", "off"} { // with it, a veth leaves UDP's checksum unfinished on both paths
		for _, device := range []string{"eth0", "eth1"} {
			check(t, here.Run("", ethtool, "--offload", device, "tx", offload))
		}
		for _, c := range []struct {
			bind string
			ipv6 bool
		}{{"198.51.100.1", false}, {"2001:db8:a::1", true}, {"::", false}, {"::", true}} {
			t.Run(fmt.Sprintf("offload %s, at %s, IPv6 %t", offload, c.bind, c.ipv6), func(t *testing.T) {
				frames := wire.comparePaths(t, netip.MustParseAddr(c.bind), c.ipv6, offload == "off")
				if offload == "off" {
					finished = append(finished, frames...)
				}
			})
		}
	}
	if t.Failed() || len(finished) == 0 {
		return
	}
	out, err := exec.Command(tshark, "-n", "-r", writePcap(t, finished), "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
		"-Y", `udp.checksum.status == "Good" && (ipv6 || ip.checksum.status == "Good")`, "-T", "fields", "-e", "frame.number").Output()
	if good := len(strings.Fields(string(out))); err != nil || good != len(finished) {
		t.Errorf("tshark calls the checksums of %d frames good, of %d: %v", good, len(finished), err)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// comparePaths gives the kernel path's frames.
func (w tap) comparePaths(t *testing.T, bind netip.Addr, ipv6, finished bool) [][]byte {
	// The timestamp is a word that the checksum covers. Set to a frame's checksum, it makes that 0, which is sent as 0xffff.
	timestamps := []uint16{0}
	for _, frame := range w.play(t, Config{Bind: bind}, ipv6, timestamps) {
		timestamps = append(timestamps, udpChecksum(frame))
	}
	user, inKernel := w.play(t, Config{Bind: bind}, ipv6, timestamps), w.play(t, Config{Bind: bind, Kernel: true}, ipv6, timestamps)
	zeros := 0
	for i, frame := range inKernel {
		if !bytes.Equal(frame, user[i]) {
			t.Fatalf("user space sent\n%x, and the kernel\n%x", user[i], frame)
		}
		if udpChecksum(frame) == 0xffff {
			zeros++
		}
	}
	if finished && zeros < gateways*kinds*ofAKind {
		t.Errorf("only %d checksums came to 0", zeros)
	}
	return inKernel
}

// play has a relay send a packet with each timestamp to every listener, and gives the frames, sorted.
func (w tap) play(t *testing.T, c Config, ipv6 bool, timestamps []uint16) [][]byte {
	c.FirstPort, c.LastPort = 20000, 20099
	r := newRig(t, c)
	defer r.relay.Close()
	var ips []netip.Addr
	for gateway := range gateways {
		for n := range kinds * ofAKind {
			to := listenerAt(ipv6, gateway, n)
			leg := r.newLeg(Peer{Device: fmt.Sprint(gateway, n/2), IP: to.Addr()}) // a device's second leg has another port
			leg.SetRemote(Remote{Audio: to, PayloadType: []uint8{96, 96, 127}[n%kinds]})
			leg.SetDSCP([]uint8{0, 46, 46}[n%kinds])
			leg.Open()
			r.Add(to.String(), leg)
			ips = append(ips, to.Addr())
		}
	}
	if c.Kernel {
		r.needKernel()
		r.awaitHops(ips...)
	}
	var frames [][]byte
	for _, timestamp := range timestamps {
		p := packet(Remote{PayloadType: 120}, grantSSRC, 1)
		p.Marker, p.Timestamp = true, uint32(timestamp)
		r.relay.ReceiveVoice(appendFrame(nil, callKey, Grant{Term: term, Number: 1}, voice{packet: marshal(p)}))
		for range ips {
			frames = append(frames, w.nextUDP(t))
		}
	}
	if c.Kernel {
		r.counts(copiesMetric, "kernel", len(timestamps)*gateways*kinds*(ofAKind-1))
	}
	slices.SortFunc(frames, bytes.Compare)
	return frames
}

// tap gets every frame that arrives in a namespace.
type tap struct{ *os.File }

func capture(t *testing.T, n *netns.Namespace) tap {
	var fd int
	check(t, n.Do(func() (err error) {
		all := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
		fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(all))
		return err
	}))
	w := tap{os.NewFile(uintptr(fd), "capture")}
	t.Cleanup(func() { w.Close() })
	return w
}

func (w tap) nextUDP(t *testing.T) []byte {
	t.Helper()
	_ = w.SetReadDeadline(time.Now().Add(testkit.Patience))
	for buf := make([]byte, 256); ; {
		n, err := w.Read(buf)
		if check(t, err); udpAt(buf) > 0 {
			return buf[:n]
		}
	}
}

// udpAt is where a frame's UDP header is, or 0.
func udpAt(frame []byte) int {
	switch kind := binary.BigEndian.Uint16(frame[12:]); {
	case kind == unix.ETH_P_IP && frame[14+9] == unix.IPPROTO_UDP:
		return 14 + 20
	case kind == unix.ETH_P_IPV6 && frame[14+6] == unix.IPPROTO_UDP:
		return 14 + 40
	}
	return 0
}

func udpChecksum(frame []byte) uint16 { return binary.BigEndian.Uint16(frame[udpAt(frame)+6:]) }

func writePcap(t *testing.T, frames [][]byte) (path string) {
	const magic, version, snapLength, ethernet = 0xa1b2c3d4, 2<<16 | 4, 1 << 16, 1
	file := must(binary.Append(nil, binary.BigEndian, []uint32{magic, version, 0, 0, snapLength, ethernet}))
	for _, frame := range frames {
		size := uint32(len(frame))
		file = append(must(binary.Append(file, binary.BigEndian, []uint32{0, 0, size, size})), frame...)
	}
	path = filepath.Join(t.TempDir(), "frames.pcap")
	check(t, os.WriteFile(path, file, 0o600))
	return path
}
