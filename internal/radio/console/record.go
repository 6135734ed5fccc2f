package console

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
)

// turn is the silence after which the recorder follows another call or talker. The file has one channel, and mixing would take a decoder.
const turn = 300 * time.Millisecond

// recorder writes speech to an AMR-WB file, which is whole after every packet.
type recorder struct {
	mu      sync.Mutex
	file    *os.File
	created bool
	begun   bool
	err     error
	call    *radio.Call
	ssrc    uint32
	lastAt  time.Time
}

// newRecorder makes sure that the file can be written, and leaves what is in it until begin.
func newRecorder(path string) (*recorder, error) {
	_, statErr := os.Lstat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, fmt.Errorf("--record: %w", err)
	}
	return &recorder{file: file, created: errors.Is(statErr, fs.ErrNotExist)}, nil
}

// begin empties the file, once.
func (r *recorder) begin() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.begun {
		return
	}
	r.begun = true
	if info, err := r.file.Stat(); err == nil && info.Mode().IsRegular() {
		r.err = r.file.Truncate(0)
	}
	if r.err == nil {
		_, r.err = r.file.WriteString(amr.FileMagic)
	}
}

func (r *recorder) record(call *radio.Call, p radio.Packet) {
	r.begin() // Speech may overtake the answer to the registration.
	r.mu.Lock()
	defer r.mu.Unlock()
	followed := call == r.call && (p.SSRC == r.ssrc || p.Marker) // Of a dual floor, the talker who overrides.
	if r.err != nil || !followed && p.Time.Sub(r.lastAt) < turn {
		return
	}
	r.call, r.ssrc, r.lastAt = call, p.SSRC, p.Time
	var stored []byte
	for _, frame := range p.Frames {
		stored = frame.AppendStorage(stored)
	}
	_, r.err = r.file.Write(stored)
}

func (r *recorder) close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	err := cmp.Or(r.err, r.file.Close())
	if err == nil && r.created && !r.begun {
		err = os.Remove(r.file.Name())
	}
	if err != nil {
		return fmt.Errorf("--record: %w", err)
	}
	return nil
}
