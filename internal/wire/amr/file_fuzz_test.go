package amr

import (
	"bytes"
	"reflect"
	"testing"
)

func FuzzReadFile(f *testing.F) {
	f.Add([]byte(FileMagic + "\x04seventeen bytes..\x7c"))
	f.Fuzz(func(t *testing.T, data []byte) {
		frames, err := ReadFile(bytes.NewReader(data))
		if err != nil {
			return
		}
		written := []byte(FileMagic)
		for _, frame := range frames {
			written = frame.AppendStorage(written)
		}
		if again, err := ReadFile(bytes.NewReader(written)); err != nil || len(written) != len(data) || !reflect.DeepEqual(again, frames) {
			t.Errorf("%v reads back as %v, %v", frames, again, err)
		}
	})
}
