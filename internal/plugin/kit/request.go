package kit

import (
	"errors"
	"net"
	"net/http"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
)

// RequestTime is how long an urgent command lets the API server take over one request.
const RequestTime = 15 * time.Second

// Urgent makes RequestTime the default of --request-timeout: whoever waits for such a command must learn that it is stuck.
func (f *Flags) Urgent() *Flags {
	*f.config.Timeout = RequestTime.String()
	return f
}

// MayHaveHappened reports whether a write that failed could have been carried out all the same, with its answer lost.
func MayHaveHappened(err error) bool {
	if status, answered := errors.AsType[*apierrors.StatusError](err); answered {
		return status.ErrStatus.Code >= http.StatusInternalServerError
	}
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "dial" {
		return false
	}
	return err != nil && !meta.IsNoMatchError(err)
}
