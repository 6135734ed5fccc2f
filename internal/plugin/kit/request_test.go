package kit

import (
	"context"
	"errors"
	"io"
	"net"
	"net/url"
	"testing"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
)

func TestOnlyARefusalShowsThatAWriteDidNotHappen(t *testing.T) {
	for _, c := range []struct {
		err  error
		want bool
	}{
		{nil, false},
		{apierrors.NewBadRequest("no"), false},
		{&meta.NoKindMatchError{}, false},
		{&url.Error{Err: &net.OpError{Op: "dial", Err: io.EOF}}, false},
		{&url.Error{Err: &net.OpError{Op: "read", Err: io.EOF}}, true},
		{context.DeadlineExceeded, true},
		{apierrors.NewTimeoutError("slow", 0), true},
		{apierrors.NewInternalError(errors.New("etcdserver: request timed out")), true},
	} {
		if got := MayHaveHappened(c.err); got != c.want {
			t.Errorf("%v: got %t", c.err, got)
		}
	}
}
