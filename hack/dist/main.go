// Dist builds a release: archives, the chart, install.yaml, a krew manifest and checksums. `make dist` runs it from
// the top of the repository. The same source, Go and Helm give the same bytes.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

// release is what the flags ask for.
type release struct {
	version, commit string
	image, url      string
	platforms       []platform
	dir             string
	// sums has the SHA-256 of each file written to dir, by name.
	sums map[string]string
}

type platform struct{ os, arch string }

// semver is the form that both krew and, without its v, Helm want.
var semver = regexp.MustCompile(`^v(0|[1-9]\d*)(\.(0|[1-9]\d*)){2}(-[0-9A-Za-z.-]+)?(\+[0-9A-Za-z.-]+)?$`)

func main() {
	r, err := parse(os.Args[1:])
	if err == nil {
		err = r.make()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

func parse(args []string) (*release, error) {
	r := &release{dir: "dist", sums: map[string]string{}}
	flags := flag.NewFlagSet("dist", flag.ExitOnError)
	flags.StringVar(&r.version, "version", "", "the release's version, such as v1.2.3")
	flags.StringVar(&r.commit, "commit", "", "its commit")
	flags.StringVar(&r.image, "image", "", "the image that the chart and install.yaml name")
	flags.StringVar(&r.url, "url", "", "where the archives will be served, for krew")
	platforms := flags.String("platforms", "", "OS/ARCH pairs, separated by spaces")
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	for pair := range strings.FieldsSeq(strings.ReplaceAll(*platforms, ",", " ")) {
		system, arch, both := strings.Cut(pair, "/")
		if !both {
			return nil, fmt.Errorf("PLATFORMS has %q: want OS/ARCH, such as linux/amd64", pair)
		}
		r.platforms = append(r.platforms, platform{system, arch})
	}
	switch {
	case !semver.MatchString(r.version):
		return nil, fmt.Errorf("VERSION is %q: want one such as v1.2.3", r.version)
	case r.image == "":
		return nil, errors.New("IMAGE is empty")
	case len(r.platforms) == 0:
		return nil, errors.New("PLATFORMS is empty")
	}
	return r, nil
}

func (r *release) make() error {
	if err := errors.Join(os.RemoveAll(r.dir), os.Mkdir(r.dir, 0o755)); err != nil {
		return err
	}
	if err := r.writeManifests(); err != nil {
		return err
	}
	for _, p := range r.platforms {
		if err := r.writeArchives(p); err != nil {
			return fmt.Errorf("%s/%s: %w", p.os, p.arch, err)
		}
	}
	if r.url == "" {
		fmt.Println("DOWNLOAD_URL is not set, so the krew manifest serves only `kubectl krew install --manifest --archive`.")
	}
	manifest, err := r.krewManifest()
	if err != nil {
		return err
	}
	if err := r.write("mcptt.yaml", manifest); err != nil {
		return err
	}
	return r.write("checksums.txt", r.checksums())
}

// write adds a file to the release.
func (r *release) write(name string, data []byte) error {
	r.sums[name] = sum(data)
	fmt.Println(filepath.Join(r.dir, name))
	return os.WriteFile(filepath.Join(r.dir, name), data, 0o644)
}

// output runs a program, with its errors on ours.
func output(env []string, program string, args ...string) ([]byte, error) {
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", program, args[0], err)
	}
	return out, nil
}
