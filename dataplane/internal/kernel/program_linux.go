package kernel

import (
	"bytes"
	_ "embed" // for the object
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"
)

//go:embed bpf/copy.o
var object []byte

// program is the loaded object. All of it ends with the process, however that ends.
type program struct {
	code   *ebpf.Program
	memory []byte // of the jobs
	links  map[uint32]link.Link
}

func load() (*program, error) {
	spec, err := ebpf.LoadCollectionSpecFromReader(bytes.NewReader(object))
	if err != nil {
		return nil, err
	}
	var loaded struct {
		Code *ebpf.Program `ebpf:"mcptt_copy"`
		Jobs *ebpf.Map     `ebpf:"mcptt_jobs"`
	}
	if err := spec.LoadAndAssign(&loaded, nil); err != nil {
		return nil, err
	}
	defer loaded.Jobs.Close() // the program and the mapping keep it
	p := &program{code: loaded.Code, links: map[uint32]link.Link{}}
	if size := unsafe.Sizeof(sharedJob{}); loaded.Jobs.ValueSize() != uint32(size) || loaded.Jobs.MaxEntries() != jobs {
		err = errors.New("the object's jobs are not this build's")
	} else {
		p.memory, err = unix.Mmap(loaded.Jobs.FD(), 0, jobs*int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		p.code.Close()
		return nil, err
	}
	return p, nil
}

func (p *program) jobs() *[jobs]sharedJob { return (*[jobs]sharedJob)(unsafe.Pointer(&p.memory[0])) }

// attach puts the program first on a device, so that the others there see each copy, and each only once.
func (p *program) attach(device uint32) error {
	if p.links[device] != nil {
		return nil
	}
	l, err := link.AttachTCX(link.TCXOptions{Interface: int(device), Program: p.code, Attach: ebpf.AttachTCXEgress, Anchor: link.Head()})
	if err != nil {
		return fmt.Errorf("attaching to device %d: %w", device, err)
	}
	p.links[device] = l
	return nil
}

// forgetDetached lets attach replace the links that have lost their devices.
func (p *program) forgetDetached() {
	for device, l := range p.links {
		if info, err := l.Info(); err == nil && info.TCX().Ifindex == 0 {
			l.Close()
			delete(p.links, device)
		}
	}
}

func (p *program) close() {
	for _, l := range p.links {
		l.Close()
	}
	p.code.Close()
	_ = unix.Munmap(p.memory) // it is mapped
}

// explain turns the kernel's refusal into what an administrator can act on.
func explain(err error) error {
	if missing := missingCapabilities(); len(missing) > 0 {
		return fmt.Errorf("%w: the process lacks %s", ErrUnavailable, strings.Join(missing, " and "))
	}
	_, rejected := errors.AsType[*ebpf.VerifierError](err)
	switch {
	case errors.Is(err, ebpf.ErrNotSupported):
		return fmt.Errorf("%w: it needs Linux 6.6 with TCX: %w", ErrUnavailable, err)
	case !rejected && (errors.Is(err, unix.EPERM) || errors.Is(err, unix.ENOSYS)):
		return fmt.Errorf("%w: the kernel refuses it, as in a user namespace or under seccomp: %w", ErrUnavailable, err)
	}
	return fmt.Errorf("the kernel does not take the eBPF program, which needs Linux 6.6: %w", err)
}

func missingCapabilities() (missing []string) {
	var sets [2]unix.CapUserData
	if unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]) != nil {
		return nil
	}
	has := func(capability int) bool { return sets[capability/32].Effective&(1<<(capability%32)) != 0 }
	if has(unix.CAP_SYS_ADMIN) { // it stands for both
		return nil
	}
	if !has(unix.CAP_BPF) {
		missing = append(missing, "CAP_BPF")
	}
	if !has(unix.CAP_NET_ADMIN) {
		missing = append(missing, "CAP_NET_ADMIN")
	}
	return missing
}
