// Package limit tells input that is over one of our limits, which gets 413, from input that is malformed.
package limit

import (
	"errors"
	"fmt"
)

type exceededError struct{ text string }

func (e *exceededError) Error() string { return e.text }

// Errorf makes the error for input that is too large, too deep or in too many pieces.
func Errorf(format string, args ...any) error { return &exceededError{fmt.Sprintf(format, args...)} }

// Exceeded reports whether an error is, or wraps, one from Errorf.
func Exceeded(err error) bool {
	_, found := errors.AsType[*exceededError](err)
	return found
}
