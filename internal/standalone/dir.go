package standalone

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"go.etcd.io/etcd/client/pkg/v3/fileutil"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

// lockPatience gives the children of a standalone that was just killed the time to follow it.
const lockPatience = 2 * time.Second

// Dir is the absolute path of a system's directory.
type Dir string

// Kubeconfig is the path of the administrator's kubeconfig.
func (d Dir) Kubeconfig() string { return d.path("kubeconfig") }

// Logs is the directory that holds each child's NAME.log.
func (d Dir) Logs() string { return d.path("logs") }

// Certs is the certificate directory for the store and the mesh.
func (d Dir) Certs() string { return d.path("certs") }

// RadioCerts is the directory of the certificate that the dataplanes show to radios and partners.
func (d Dir) RadioCerts() string { return d.path("tls") }

// RadioCA is the path of that certificate's authority.
func (d Dir) RadioCA() string { return d.path("tls", pki.CAFile) }

// Processes reads the list of children, which exists only while the system is up.
func (d Dir) Processes() ([]Process, error) {
	var processes []Process
	err := readJSON(d.processList(), &processes)
	return processes, err
}

func (d Dir) processList() string        { return d.path("processes.json") }
func (d Dir) state() string              { return d.path("state.json") }
func (d Dir) apiServerCerts() string     { return d.path("apiserver") }
func (d Dir) tokens() string             { return d.path("apiserver", "tokens.csv") }
func (d Dir) operatorKubeconfig() string { return d.path("operator.kubeconfig") }

func (d Dir) path(names ...string) string { return filepath.Join(string(d), filepath.Join(names...)) }

// claimDir makes the directory ours, for as long as anyone has the returned file open.
func claimDir(path string) (Dir, *os.File, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", nil, err
	}
	dir := Dir(path)
	if err := os.MkdirAll(dir.Logs(), 0o700); err != nil {
		return "", nil, err
	}
	lock, err := dir.lock()
	if err != nil {
		return "", nil, err
	}
	if err := dir.removeProcessList(); err != nil {
		return "", nil, errors.Join(err, lock.Close())
	}
	return dir, lock, nil
}

func (d Dir) lock() (*os.File, error) {
	for deadline := time.Now().Add(lockPatience); time.Now().Before(deadline); time.Sleep(pollInterval) {
		lock, err := fileutil.TryLockFile(d.path("lock"), os.O_WRONLY|os.O_CREATE, 0o600)
		if err == nil {
			return lock.File, nil
		}
		if !errors.Is(err, fileutil.ErrLocked) {
			return nil, err
		}
	}
	return nil, fmt.Errorf("another mcptt standalone, or a child of one, is running in %s: stop it, or choose another --dir", d)
}

func (d Dir) removeProcessList() error {
	if err := os.Remove(d.processList()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// state is what a run takes over from the one before, so that a kubeconfig and the radios' addresses keep working.
type state struct {
	StoreMembers  int            `json:"storeMembers"`
	AdminToken    string         `json:"adminToken"`
	OperatorToken string         `json:"operatorToken"`
	Ports         map[string]int `json:"ports"`
}

func loadState(dir Dir, storeMembers int) (state, error) {
	s := state{StoreMembers: storeMembers, AdminToken: rand.Text(), OperatorToken: rand.Text()}
	if err := readJSON(dir.state(), &s); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return state{}, err
	}
	if s.StoreMembers != storeMembers {
		return state{}, fmt.Errorf("the store in %s was made with --store-members %d, which cannot change", dir, s.StoreMembers)
	}
	if s.Ports == nil {
		s.Ports = map[string]int{}
	}
	return s, nil
}

func (s state) save(dir Dir) error { return writeJSON(dir.state(), s) }

func readJSON[T state | []Process](path string, value *T) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, value); err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}

func writeJSON[T state | []Process](path string, value T) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(path, append(data, '\n'), 0o600)
}

// writeFile replaces a file in one step, so that neither a reader nor a crash finds half of it.
func writeFile(path string, data []byte, mode fs.FileMode) error {
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path))
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(data)
	if err := errors.Join(err, file.Chmod(mode), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}
