package main

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/netns"
)

// All runs in network namespaces with no way out, which end with their processes. The first has the store, Kubernetes
// and the radios, and a bridge to one namespace for each dataplane.

const insideVariable = "MCPTT_CHAOS_INSIDE"

var hub = address(1)

func address(n int) netip.Addr { return netip.AddrFrom4([4]byte{198, 51, 100, byte(n)}) }

// enterOwnNetwork runs this program again, in a namespace of its own. Anyone but root is made root there.
func enterOwnNetwork() error {
	if os.Getenv(insideVariable) != "" {
		return nil
	}
	_ = os.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin:/sbin") // the name is valid
	var unshare string
	for _, tool := range []string{"ip", "nft", "nsenter", "unshare"} {
		var err error
		if unshare, err = exec.LookPath(tool); err != nil {
			return fmt.Errorf("it needs Linux, with iproute2, nftables and util-linux: %w", err)
		}
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	args := []string{"unshare", "--net"}
	if os.Geteuid() != 0 {
		args = append(args, "--map-root-user")
	}
	return syscall.Exec(unshare, append(append(args, self), os.Args[1:]...), append(os.Environ(), insideVariable+"=1"))
}

// host is a network namespace. The zero value is the first.
type host struct {
	ip      netip.Addr
	network *netns.Namespace
}

func (h host) command(args ...string) *exec.Cmd {
	args = h.network.Wrap(args...)
	cmd := exec.Command(args[0], args[1:]...)
	cmd.SysProcAttr = standalone.ChildAttributes()
	return cmd
}

func (h host) configure(format string, args ...any) error {
	return h.network.Configure(format, args...)
}

func (h host) nft(rules string) error { return h.network.Run(rules, "nft", "-f", "-") }

func makeHub() error {
	if err := (host{}).configure("link set lo up\nlink add hub type bridge\naddr add %s/24 dev hub\nlink set hub up", hub); err != nil {
		return err
	}
	return os.WriteFile("/proc/sys/net/ipv4/conf/hub/route_localnet", []byte("1"), 0)
}

// exposeLoopback lets the other hosts reach TCP ports that are bound to the first one's loopback.
func exposeLoopback() error {
	return host{}.nft(fmt.Sprintf(
		"table ip expose { chain in { type nat hook prerouting priority -100; ip daddr %s meta l4proto tcp dnat to 127.0.0.1; }; }", hub))
}

func addRadioAddress(ip netip.Addr) error { return host{}.configure("addr add %s/24 dev hub", ip) }

func newHost(ip netip.Addr) (host, error) {
	network, err := netns.New()
	if err != nil {
		return host{}, err
	}
	h := host{ip, network}
	return h, errors.Join(
		host{}.configure("link add to%d type veth peer name eth0 netns %s\nlink set to%[1]d master hub up", hosts.Add(1), network.Path()),
		h.configure("addr add %s/24 dev eth0\nlink set eth0 up", ip))
}

// hosts numbers the veths: that of a closed host may outlast it for a moment.
var hosts atomic.Int32

func (h host) close() { h.network.Close() }

// drop loses what arrives at the host from some addresses for others, or the other way round. It spares the pods' HTTP,
// by which the run watches them. A packet that was dropped as it left would be reported to its sender.
func (h host) drop(some, others []netip.Addr) error {
	set := func(ips []netip.Addr) string {
		return strings.ReplaceAll(strings.Trim(fmt.Sprint(ips), "[]"), " ", ", ")
	}
	return h.nft(fmt.Sprintf(`table ip cut { chain in { type filter hook prerouting priority -300
		tcp sport %d accept; tcp dport %[1]d accept
		ip saddr { %[2]s } ip daddr { %[3]s } drop; ip saddr { %[3]s } ip daddr { %[2]s } drop
	}; }`, httpPort, set(some), set(others)))
}

func (h host) mend() error { return h.nft("add table ip cut\ndelete table ip cut") }
