package console

import (
	"cmp"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
)

// turn is the silence after which the recorder follows another call. The file has one channel, and mixing would take a decoder.
const turn = 300 * time.Millisecond

// recorder writes speech to an AMR-WB file, which is whole after every packet.
type recorder struct {
	mu     sync.Mutex
	file   *os.File
	err    error
	call   *radio.Call
	lastAt time.Time
}

func newRecorder(path string) (*recorder, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, fmt.Errorf("--record: %w", err)
	}
	r := &recorder{file: file}
	if _, r.err = file.WriteString(amr.FileMagic); r.err != nil {
		return nil, r.close()
	}
	return r, nil
}

func (r *recorder) record(call *radio.Call, p radio.Packet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err != nil || call != r.call && p.Time.Sub(r.lastAt) < turn {
		return
	}
	r.call, r.lastAt = call, p.Time
	var stored []byte
	for _, frame := range p.Frames {
		stored = frame.AppendStorage(stored)
	}
	_, r.err = r.file.Write(stored)
}

func (r *recorder) close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := cmp.Or(r.err, r.file.Close()); err != nil {
		return fmt.Errorf("--record: %w", err)
	}
	return nil
}
