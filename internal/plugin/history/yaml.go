package history

import (
	"bufio"
	"bytes"
	"io"
	"slices"

	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// writeYAML converts one entry at a time, since the library needs many times the memory of what it is given.
func writeYAML(out io.Writer, found result) error {
	items := found.Items
	found.Items = []record.Entry{}
	frame, err := yaml.Marshal(found)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(out) // Flush has its first error
	if len(items) > 0 {
		frame = bytes.TrimPrefix(frame, []byte("items: []\n")) // keys are sorted, and this is the first
		_, _ = w.WriteString("items:\n")
	}
	for one := range slices.Chunk(items, 1) {
		text, err := yaml.Marshal(one)
		if err != nil {
			return err
		}
		_, _ = w.Write(text)
	}
	_, _ = w.Write(frame)
	return w.Flush()
}
