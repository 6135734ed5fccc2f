//go:build !linux

package netns

import (
	"errors"
	"os"
)

var errNotLinux = errors.New("this is not Linux")

func create() (*os.File, error) { return nil, errNotLinux }

func within(*os.File, func() error) error { return errNotLinux }
