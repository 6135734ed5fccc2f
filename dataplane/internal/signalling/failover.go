package signalling

import (
	"cmp"

	"github.com/emiago/sipgo/sip"
)

// A proxy that tires of waiting for one pod sends the request to another, on a new branch. If the first was only slow,
// both copies reach the radio's edge. It serves one, and answers on every branch, for the proxy heeds only its latest.

// maxCopies bounds the further branches of one request. Beyond it they are served as requests of their own.
const maxCopies = 16

// origin is the same for every branch of a proxied request.
func (r *Request) origin() transactionKey {
	return transactionKey{r.key(), r.GetHeaders("Via")[1].Value(), r.Method, r.Flow.Remote}
}

// joinFirst reports whether the request is a copy of one that is being served, or has been.
func (r *Request) joinFirst() bool {
	if !r.Proxied() {
		return false
	}
	first := r.stack.proxied[r.origin()]
	if first == nil || first.status == sip.StatusRequestTerminated || len(first.copies) == maxCopies {
		r.stack.proxied[r.origin()] = r
		return false
	}
	r.first, first.copies = first, append(first.copies, r)
	if first.last != nil {
		r.echo(first.last)
	}
	return true
}

func (r *Request) echo(res *sip.Response) {
	own := res.Clone()
	*own.Via() = *r.Via()
	r.transmit(own)
}

// served gives the copy that is served, and whether this one is on the proxy's latest branch.
func (r *Request) served() (first *Request, latest bool) {
	first = cmp.Or(r.first, r)
	return first, len(first.copies) == 0 || first.copies[len(first.copies)-1] == r
}

func (r *Request) forgetOrigin() {
	if r.Proxied() && r.stack.proxied[r.origin()] == r {
		delete(r.stack.proxied, r.origin())
	}
}
