package status

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// stream is --watch for a file or a program: the whole board at each change, so that no record needs an earlier one.
type stream struct {
	out    io.Writer
	format kit.Format
	look   look
	last   []byte
}

func (s *stream) show(b *board.Board) error {
	if s.last == nil {
		if err := missingGroup(b); err != nil {
			return err
		}
	}
	timeless := *b
	timeless.Time = metav1.Time{}
	content, err := json.Marshal(timeless)
	if err != nil || bytes.Equal(content, s.last) {
		return err
	}
	s.last = content
	switch s.format {
	case kit.JSON:
		return json.NewEncoder(s.out).Encode(b)
	case kit.YAML:
		fmt.Fprintln(s.out, "---")
		return kit.Print(s.out, s.format, b, nil)
	default:
		_, err = fmt.Fprint(s.out, "---\n", s.look.text(b))
		return err
	}
}
