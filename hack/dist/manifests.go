package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

func (r *release) chartVersion() string { return strings.TrimPrefix(r.version, "v") }

// addChart puts the chart, with the release's version and image, in a directory of an archive.
func (r *release) addChart(all files, dir string) error {
	if err := all.read("charts/mcptt", dir); err != nil {
		return err
	}
	if err := all.replace(dir+"/Chart.yaml", `^version: .*`, fmt.Sprintf("version: %s\nappVersion: %q", r.chartVersion(), r.version)); err != nil {
		return err
	}
	return all.replace(dir+"/values.yaml", `^(#.*\n)*image: .*`, fmt.Sprintf("image: %q", r.image))
}

// writeManifests writes the chart, and install.yaml from that very chart.
func (r *release) writeManifests() error {
	chart := files{}
	if err := r.addChart(chart, "mcptt"); err != nil {
		return err
	}
	name := "mcptt-" + r.chartVersion() + ".tgz"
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
