package system

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
)

// ReadLogs gives each process's log, by the file's name.
func (s *System) ReadLogs() map[string]string {
	logs := map[string]string{}
	paths, _ := filepath.Glob(filepath.Join(s.Logs(), "*.log"))
	for _, path := range paths {
		if data, err := os.ReadFile(path); err == nil {
			logs[filepath.Base(path)] = string(data)
		}
	}
	return logs
}

var crash = regexp.MustCompile(`(?m)(^|msg=")(panic|fatal error): (.*\n){1,40}`)

// Crashes gives the stack of every process that has crashed.
func (s *System) Crashes() (err error) {
	for name, log := range s.ReadLogs() {
		if stack := crash.FindString(log); stack != "" {
			err = errors.Join(err, fmt.Errorf("%s: %s", name, stack))
		}
	}
	return err
}
