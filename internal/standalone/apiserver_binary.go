package standalone

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"runtime"
	"time"

	"sigs.k8s.io/yaml"
)

const (
	apiServerProgram = "kube-apiserver"
	// releaseIndex lists envtest's archives. Package envtest can fetch them, but only on the way to starting its own
	// control plane, and to import it makes a program panic on a read-only file system.
	releaseIndex    = "https://raw.githubusercontent.com/kubernetes-sigs/controller-tools/HEAD/envtest-releases.yaml"
	release         = "v1.34.1"
	releaseArchive  = "envtest-" + release + "-" + runtime.GOOS + "-" + runtime.GOARCH + ".tar.gz"
	downloadTimeout = 10 * time.Minute
)

// findAPIServer looks beside mcptt, in KUBEBUILDER_ASSETS and on PATH, and then downloads it to the user's cache.
func findAPIServer(ctx context.Context, mcptt, index string) (string, error) {
	candidates := []string{filepath.Join(filepath.Dir(mcptt), apiServerProgram)}
	if assets := os.Getenv("KUBEBUILDER_ASSETS"); assets != "" {
		candidates = append(candidates, assets+"/"+apiServerProgram)
	}
	for _, candidate := range append(candidates, apiServerProgram) {
		if found, err := exec.LookPath(candidate); err == nil {
			return found, nil
		}
	}
	cached, err := cachedAPIServer(ctx, index)
	if err != nil {
		return "", fmt.Errorf("%s is not beside %s, in KUBEBUILDER_ASSETS or on PATH (make tools puts it in bin/), and downloading it failed: %w",
			apiServerProgram, mcptt, err)
	}
	return cached, nil
}

func cachedAPIServer(ctx context.Context, index string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	target := filepath.Join(cache, "mcptt", release, apiServerProgram)
	if _, err := exec.LookPath(target); err == nil {
		return target, nil
	}
	if err := os.MkdirAll(filepath.Dir(target), 0o700); err != nil {
		return "", err
	}
	slog.Info("downloading "+apiServerProgram, "version", release, "to", target)
	archive, err := download(ctx, index)
	if err != nil {
		return "", err
	}
	program, err := extract(archive, apiServerProgram)
	if err != nil {
		return "", fmt.Errorf("looking for %s in %s: %w", apiServerProgram, releaseArchive, err)
	}
	return target, writeFile(target, program, 0o700)
}

func download(ctx context.Context, indexURL string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()
	page, err := fetch(ctx, http.DefaultClient, indexURL)
	if err != nil {
		return nil, err
	}
	var index struct {
		Releases map[string]map[string]struct{ Hash, SelfLink string }
	}
	if err := yaml.Unmarshal(page, &index); err != nil {
		return nil, fmt.Errorf("reading %s: %w", indexURL, err)
	}
	entry, listed := index.Releases[release][releaseArchive]
	if !listed {
		return nil, fmt.Errorf("%s does not list %s", indexURL, releaseArchive)
	}
	archive, err := fetch(ctx, http.DefaultClient, entry.SelfLink)
	if err != nil {
		return nil, err
	}
	if sum := sha512.Sum512(archive); hex.EncodeToString(sum[:]) != entry.Hash {
		return nil, fmt.Errorf("%s does not match its checksum", entry.SelfLink)
	}
	return archive, nil
}

func extract(archive []byte, name string) ([]byte, error) {
	plain, err := gzip.NewReader(bytes.NewReader(archive))
	if err != nil {
		return nil, err
	}
	files := tar.NewReader(plain)
	for {
		header, err := files.Next()
		if err != nil {
			return nil, err
		}
		if path.Base(header.Name) == name {
			return io.ReadAll(files)
		}
	}
}
