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
	kubectlProgram   = "kubectl"
	// releaseIndex lists envtest's archives. Package envtest can fetch them, but only on the way to starting its own
	// control plane, and to import it makes a program panic on a read-only file system.
	releaseIndex    = "https://raw.githubusercontent.com/kubernetes-sigs/controller-tools/HEAD/envtest-releases.yaml"
	release         = "v1.34.1"
	releaseArchive  = "envtest-" + release + "-" + runtime.GOOS + "-" + runtime.GOARCH + ".tar.gz"
	downloadTimeout = 10 * time.Minute
)

// FindKubectl gives the path of kubectl, found or downloaded as the API server is.
func FindKubectl(ctx context.Context, mcptt string) (string, error) {
	return findProgram(ctx, kubectlProgram, mcptt, releaseIndex)
}

func findAPIServer(ctx context.Context, mcptt, index string) (string, error) {
	return findProgram(ctx, apiServerProgram, mcptt, index)
}

// findProgram looks beside mcptt, in KUBEBUILDER_ASSETS and on PATH, and then downloads it to the user's cache.
func findProgram(ctx context.Context, name, mcptt, index string) (string, error) {
	candidates := []string{filepath.Join(filepath.Dir(mcptt), name)}
	if assets := os.Getenv("KUBEBUILDER_ASSETS"); assets != "" {
		candidates = append(candidates, assets+"/"+name)
	}
	for _, candidate := range append(candidates, name) {
		if found, err := exec.LookPath(candidate); err == nil {
			return filepath.Abs(found)
		}
	}
	cached, err := cachedProgram(ctx, name, index)
	if err != nil {
		return "", fmt.Errorf("%s is not beside %s, in KUBEBUILDER_ASSETS or on PATH (make tools puts it in bin/), and downloading it failed: %w",
			name, mcptt, err)
	}
	return cached, nil
}

func cachedProgram(ctx context.Context, name, index string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "mcptt", release)
	target := filepath.Join(dir, name)
	if _, err := exec.LookPath(target); err == nil {
		return target, nil
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	slog.Info("downloading "+name, "version", release, "to", target)
	archive, err := download(ctx, index)
	if err != nil {
		return "", err
	}
	// Both are kept, so that the archive is fetched once.
	for _, each := range []string{apiServerProgram, kubectlProgram} {
		program, err := extract(archive, each)
		if err != nil {
			return "", fmt.Errorf("looking for %s in %s: %w", each, releaseArchive, err)
		}
		if err := writeFile(filepath.Join(dir, each), program, 0o700); err != nil {
			return "", err
		}
	}
	return target, nil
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
