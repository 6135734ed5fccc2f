package board

import (
	"net/http"
	"sync"
	"time"
)

// serverClock is the API server's, from the Date of its answers, so that a laptop's wrong clock changes nothing.
type serverClock struct {
	mu       sync.Mutex
	date, at time.Time
}

// now is behind by up to a second. Until an answer has had a Date it is the local time.
func (c *serverClock) now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.date.IsZero() {
		return time.Now()
	}
	return c.date.Add(time.Since(c.at))
}

func (c *serverClock) set(date time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// A Date is rounded down, so one that is a little behind is no reason to step back.
	if lead := c.date.Add(time.Since(c.at)).Sub(date); lead < 0 || lead > time.Second {
		c.date, c.at = date, time.Now()
	}
}

type dating struct {
	next  http.RoundTripper
	clock *serverClock
}

func (d dating) RoundTrip(req *http.Request) (*http.Response, error) {
	res, err := d.next.RoundTrip(req)
	if err == nil {
		if date, err := http.ParseTime(res.Header.Get("Date")); err == nil {
			d.clock.set(date)
		}
	}
	return res, err
}

// WrappedRoundTripper lets client-go reach the transport.
func (d dating) WrappedRoundTripper() http.RoundTripper { return d.next }
