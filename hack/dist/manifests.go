package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// writeManifests writes the chart, and install.yaml from that very chart.
func (r *release) writeManifests() error {
	chart := files{}
	if err := chart.read("charts/mcptt", "mcptt"); err != nil {
		return err
	}
	version := strings.TrimPrefix(r.version, "v")
	if err := chart.replace("mcptt/Chart.yaml", `^version: .*`, fmt.Sprintf("version: %s\nappVersion: %q", version, r.version)); err != nil {
		return err
	}
	if err := chart.replace("mcptt/values.yaml", `^(#.*\n)*image: .*`, fmt.Sprintf("image: %q", r.image)); err != nil {
		return err
	}
	name := "mcptt-" + version + ".tgz"
	if err := r.writeArchive(name, chart); err != nil {
		return err
	}
	namespace, err := os.ReadFile("config/default/namespace.yaml")
	if err != nil {
		return err
	}
	// Helm puts what others depend on first, and the chart has no resource of its own CRDs.
	rendered, err := output(nil, "bin/helm", "template", "mcptt", filepath.Join(r.dir, name), "--namespace", "mcptt-system")
	if err != nil {
		return err
	}
	return r.write("install.yaml", fmt.Appendf(nil, "# mcptt %s. Apply it with `kubectl apply --server-side -f`.\n%s%s", r.version, namespace, rendered))
}

// replace changes the one place in a file that a pattern of whole lines matches.
func (all files) replace(name, pattern, with string) error {
	lines := regexp.MustCompile("(?m)" + pattern)
	if found := len(lines.FindAll(all[name].data, -1)); found != 1 {
		return fmt.Errorf("%s has %d matches of %q: want one", name, found, pattern)
	}
	all[name] = file{data: lines.ReplaceAllLiteral(all[name].data, []byte(with))}
	return nil
}
