package standalone

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha512"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
)

// bareMachine hides any kube-apiserver that is installed, and gives the path of an mcptt with none beside it.
func bareMachine(t *testing.T) string {
	for _, variable := range []string{"PATH", "KUBEBUILDER_ASSETS", "HOME", "XDG_CACHE_HOME"} {
		t.Setenv(variable, t.TempDir())
	}
	return filepath.Join(t.TempDir(), "mcptt")
}

// releases serves an index and its archive, with appendix added to the archive after its checksum was taken.
func releases(t *testing.T, appendix string) (*httptest.Server, string) {
	var archive bytes.Buffer
	zipped := gzip.NewWriter(&archive)
	files := tar.NewWriter(zipped)
	must(t, errors.Join(files.AddFS(fstest.MapFS{
		"controller-tools/envtest/etcd":           {Data: []byte("an etcd")},
		"controller-tools/envtest/kube-apiserver": {Data: []byte("an API server")},
		"controller-tools/envtest/kubectl":        {Data: []byte("a kubectl")},
	}), files.Close(), zipped.Close()))

	site := fstest.MapFS{"archive": {Data: []byte(archive.String() + appendix)}}
	server := httptest.NewUnstartedServer(http.FileServerFS(site))
	site["index"] = &fstest.MapFile{Data: fmt.Appendf(nil, "releases:\n  %s:\n    %s:\n      hash: %x\n      selfLink: http://%s/archive\n",
		release, releaseArchive, sha512.Sum512(archive.Bytes()), server.Listener.Addr())}
	server.Start()
	t.Cleanup(server.Close)
	return server, server.URL + "/index"
}

func TestSearchOrder(t *testing.T) {
	mcptt := bareMachine(t)
	for _, dir := range []string{os.Getenv("PATH"), os.Getenv("KUBEBUILDER_ASSETS"), filepath.Dir(mcptt)} {
		want := script(t, dir, apiServerProgram, "")
		if got, err := findAPIServer(t.Context(), mcptt, ""); got != want {
			t.Errorf("got %s, %v, want %s", got, err, want)
		}
	}
}

func TestKubectlComesWithTheAPIServer(t *testing.T) {
	mcptt := bareMachine(t)
	server, index := releases(t, "")
	_, err := findAPIServer(t.Context(), mcptt, index)
	must(t, err)
	server.Close()
	path, err := findProgram(t.Context(), kubectlProgram, mcptt, index)
	must(t, err)
	if got, err := os.ReadFile(path); string(got) != "a kubectl" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestTheAPIServerIsDownloadedOnce(t *testing.T) {
	mcptt := bareMachine(t)
	server, index := releases(t, "")
	for range 2 {
		path, err := findAPIServer(t.Context(), mcptt, index)
		must(t, err)
		if got, err := os.ReadFile(path); string(got) != "an API server" {
			t.Errorf("got %q, %v", got, err)
		}
		server.Close()
	}
}

func TestAFailedDownloadSaysWhatIsMissing(t *testing.T) {
	mcptt := bareMachine(t)
	server, index := releases(t, "damage")
	_, err := findAPIServer(t.Context(), mcptt, index)
	wantError(t, err, "kube-apiserver is not beside", "does not match its checksum")
	_, err = findAPIServer(t.Context(), mcptt, server.URL+"/absent")
	wantError(t, err, "kube-apiserver is not beside", "404")
}
