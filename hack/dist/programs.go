package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

const (
	stamp      = "github.com/mcptt-operator/mcptt-operator/internal/version"
	plugin     = "kubectl-mcptt"
	completion = "kubectl_complete-mcptt"
	// completionScript stands in for a link, which krew refuses in an archive.
	completionScript = "#!/bin/sh\nexec " + plugin + " __complete \"$@\" 2>/dev/null\n"
)

func (p platform) executable(name string) string {
	if p.os == "windows" {
		return name + ".exe"
	}
	return name
}

func (r *release) archiveName(program string, p platform) string {
	extension := "tar.gz"
	if p.os == "windows" {
		extension = "zip"
	}
	return fmt.Sprintf("%s_%s_%s_%s.%s", program, r.version, p.os, p.arch, extension)
}

// writeArchives writes a platform's plugin and, for Linux, the whole program.
func (r *release) writeArchives(p platform) error {
	program, err := r.build(plugin, p)
	if err != nil {
		return err
	}
	small := files{p.executable(plugin): program}
	if p.os != "windows" {
		small[completion] = file{data: []byte(completionScript), executable: true}
	}
	if err := small.read("LICENSE", "LICENSE"); err != nil {
		return err
	}
	if err := r.writeArchive(r.archiveName(plugin, p), small); err != nil || p.os != "linux" {
		return err
	}

	if program, err = r.build("mcptt", p); err != nil {
		return err
	}
	whole := files{"mcptt": program, plugin: {link: "mcptt"}, completion: {link: "mcptt"}}
	err = r.addChart(whole, "charts/mcptt") // the manual's commands and links lead there
	for _, path := range []string{"LICENSE", "README.md", "docs", "config"} {
		err = errors.Join(err, whole.read(path, path))
	}
	if err != nil {
		return err
	}
	return r.writeArchive(r.archiveName("mcptt", p), whole)
}

// build compiles a command of cmd/, leaving out all that differs between checkouts.
func (r *release) build(command string, p platform) (file, error) {
	target := filepath.Join(r.dir, ".build")
	defer os.Remove(target)
	linker := fmt.Sprintf("-s -w -X %[1]s.version=%[2]s -X %[1]s.commit=%[3]s", stamp, r.version, r.commit)
	_, err := output([]string{"CGO_ENABLED=0", "GOOS=" + p.os, "GOARCH=" + p.arch},
		"go", "build", "-trimpath", "-buildvcs=false", "-ldflags", linker, "-o", target, "./cmd/"+command)
	if err != nil {
		return file{}, err
	}
	data, err := os.ReadFile(target)
	return file{data: data, executable: true}, err
}
