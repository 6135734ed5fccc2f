package kit

// Exit is a status that a script can tell from 0, and from the 1 of a command that could not do its work.
type Exit int

const (
	// No is the answer of a command that did its work: a fault was found, a right is missing, the user declined.
	No Exit = 2
	// Unsure says that the answer may be out of date, or that the outcome did not come in time.
	Unsure Exit = 3
)

type exitError struct {
	error
	status Exit
}

func (e exitError) ExitStatus() int { return int(e.status) }
func (e exitError) Unwrap() error   { return e.error }

// With makes err end the process with this status.
func (e Exit) With(err error) error { return exitError{err, e} }
