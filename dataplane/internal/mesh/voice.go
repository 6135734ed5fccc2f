package mesh

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// A voice datagram is a header, which is also the nonce, and the frame sealed with AES-GCM under its sender's key. So
// a frame is sealed once, however many pods it goes to.
//
//	| key ID (4) | counter (8) | frame | tag (16) |
const (
	secretSize   = 32
	keySize      = 16
	keyIDSize    = 4
	headerSize   = keyIDSize + 8
	maxDatagram  = 4096
	socketBuffer = 4 << 20
	// replayWindow is how far a datagram may be overtaken and still be taken, once.
	replayWindow = 4096
)

type voiceKey struct {
	id   [keyIDSize]byte
	aead cipher.AEAD
}

func deriveVoiceKey(secret []byte) (k voiceKey, err error) {
	material, err := hkdf.Key(sha256.New, secret, nil, "mcptt mesh voice", keySize+keyIDSize)
	if err != nil {
		return k, err
	}
	block, err := aes.NewCipher(material[:keySize])
	if err != nil {
		return k, err
	}
	k.id = [keyIDSize]byte(material[keySize:])
	k.aead, err = cipher.NewGCM(block)
	return k, err
}

type voice struct {
	conn    *net.UDPConn
	raw     syscall.RawConn
	key     voiceKey
	counter atomic.Uint64
	parcels sync.Pool
}

// parcel is the memory that one datagram is sent from.
type parcel struct {
	buf      [maxDatagram]byte
	datagram []byte
	to       netip.AddrPort
	gone     bool
	try      func(fd uintptr) // bound once, because each binding allocates
}

func newParcel() any {
	p := new(parcel)
	p.try = func(fd uintptr) { p.gone = sendNow(fd, p.datagram, p.to) }
	return p
}

func listenVoice(addr netip.AddrPort, secret []byte) (*voice, error) {
	key, err := deriveVoiceKey(secret)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(socketBuffer) // the kernel caps it; less still works
	raw, err := conn.SyscallConn()
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return &voice{conn: conn, raw: raw, key: key, parcels: sync.Pool{New: newParcel}}, nil
}

type voicePeer struct {
	addr netip.AddrPort
	key  voiceKey
	seen [replayWindow]uint64 // the highest counter taken in each slot
}

func newVoicePeer(addr netip.AddrPort, secret []byte) (*voicePeer, error) {
	key, err := deriveVoiceKey(secret)
	return &voicePeer{addr: addr, key: key}, err
}

// SendVoice sends a frame to other pods. It does not allocate, and keeps neither argument.
func (m *Mesh[M]) SendVoice(to []pod.ID, frame []byte) {
	v := m.voice
	p := v.parcels.Get().(*parcel)
	defer v.parcels.Put(p)
	header := binary.BigEndian.AppendUint64(append(p.buf[:0], v.key.id[:]...), v.counter.Add(1))
	p.datagram = v.key.aead.Seal(header, header, frame, nil)
	links := *m.links.Load()
	for _, id := range to {
		l := links[id]
		if l == nil {
			continue
		}
		m.sentVoice.count(p.datagram)
		if p.to = l.voice.addr; v.raw.Control(p.try) == nil && !p.gone {
			_, _ = v.conn.WriteToUDPAddrPort(p.datagram, p.to) // voice that cannot go now is of no use later
		}
	}
}

func (m *Mesh[M]) receiveVoice() {
	forged, replayed := m.dropped.WithLabelValues("unauthenticated"), m.dropped.WithLabelValues("replayed")
	in, buf := newReader(m.voice.raw), make([]byte, maxDatagram)
	for {
		n, err := in.read(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		from, frame := m.open(buf[:n])
		if from == nil {
			forged.Inc()
			continue
		}
		counter := binary.BigEndian.Uint64(buf[keyIDSize:])
		if slot := &from.seen[counter%replayWindow]; counter > *slot {
			*slot = counter
			m.handler.ReceiveVoice(frame)
		} else {
			replayed.Inc()
		}
	}
}

// open unseals a datagram in place. The peer is nil if it is from none.
func (m *Mesh[M]) open(datagram []byte) (*voicePeer, []byte) {
	if len(datagram) < headerSize {
		return nil, nil
	}
	header, sealed := datagram[:headerSize], datagram[headerSize:]
	for _, l := range *m.links.Load() {
		if l.voice.key.id != [keyIDSize]byte(header) {
			continue
		}
		if frame, err := l.voice.key.aead.Open(sealed[:0], header, sealed, nil); err == nil {
			return l.voice, frame
		}
	}
	return nil, nil
}
