// Command reference writes what is derived from the CRDs for people and editors: docs/api.md and config/schemas.
// `make generate` runs it from the repository's top.
package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/mcptt-operator/mcptt-operator/config/crd"
)

const (
	schemaDir = "config/schemas"
	page      = "docs/api.md"
)

func main() {
	if err := write(); err != nil {
		fmt.Fprintln(os.Stderr, "reference:", err)
		os.Exit(1)
	}
}

// generate gives each file by its path.
func generate() (map[string][]byte, error) {
	definitions, err := crd.Definitions()
	if err != nil {
		return nil, err
	}
	files, err := schemaFiles(definitions)
	if err != nil {
		return nil, err
	}
	files[page] = referencePage(definitions)
	return files, nil
}

func write() error {
	files, err := generate()
	if err != nil {
		return err
	}
	if err := os.RemoveAll(schemaDir); err != nil { // a kind may have gone
		return err
	}
	if err := os.Mkdir(schemaDir, 0o755); err != nil {
		return err
	}
	for path, text := range files {
		if err := os.WriteFile(filepath.FromSlash(path), text, 0o644); err != nil {
			return err
		}
	}
	return nil
}
