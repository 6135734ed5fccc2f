package radio

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// sessionTimer ends a call whose other side has vanished (RFC 4028).
type sessionTimer struct {
	interval        time.Duration // 0: the session never expires
	ours            bool          // we are the refresher
	update          bool          // the server allows UPDATE, which is lighter than a re-INVITE
	refresh, expiry *time.Timer
}

// headers are those of a request of ours that keeps the timer as it is.
func (t *sessionTimer) headers() []header {
	if t.interval == 0 {
		return []header{{"Supported", "timer"}}
	}
	return []header{{"Supported", "timer"}, sessionExpires(t.interval, t.ours)}
}

func sessionExpires(interval time.Duration, byRequester bool) header {
	if byRequester {
		return header{"Session-Expires", inSeconds(interval) + ";refresher=uac"}
	}
	return header{"Session-Expires", inSeconds(interval) + ";refresher=uas"}
}

func (t *sessionTimer) stop() {
	for _, timer := range []*time.Timer{t.refresh, t.expiry} {
		if timer != nil {
			timer.Stop()
		}
	}
}

func (c *Call) timeFromResponse(res *sip.Response) { c.restartTimer(res, "refresher=uas") }

// timeFromRequest gives the headers for our 200. We refresh unless the server says that it will.
func (c *Call) timeFromRequest(req *sip.Request) []header {
	if c.restartTimer(req, "refresher=uac"); c.timer.interval == 0 {
		return nil
	}
	return []header{{"Require", "timer"}, sessionExpires(c.timer.interval, !c.timer.ours)}
}

func (c *Call) restartTimer(msg sip.Message, theirs string) {
	t := &c.timer
	t.stop()
	text := strings.ToLower(strings.ReplaceAll(cmp.Or(value(msg, "Session-Expires"), value(msg, "x")), " ", ""))
	t.interval, t.ours = seconds(text), !strings.Contains(text, theirs)
	t.update = t.update || strings.Contains(value(msg, "Allow"), "UPDATE")
	if t.interval == 0 || c.state == ended {
		return
	}
	t.expiry = time.AfterFunc(t.interval, func() { c.abandon("the session expired") })
	if t.ours {
		t.refresh = time.AfterFunc(t.interval/2, c.refresh)
	}
}

func (c *Call) refresh() {
	r := c.radio
	r.mu.Lock()
	update, headers := c.timer.update, c.timer.headers()
	r.mu.Unlock()
	var err error
	if update {
		err = c.update(headers)
	} else {
		err = c.modify(c.life, modification{})
	}
	if err != nil && c.life.Err() == nil {
		r.fail(c, fmt.Errorf("refreshing the session: %w", err))
	}
}

func (c *Call) update(headers []header) error {
	x, err := c.radio.send(c.life, c.dialog, sip.UPDATE, content{headers: headers})
	if err != nil {
		c.checkAlive(err)
		return err
	}
	c.radio.mu.Lock()
	defer c.radio.mu.Unlock()
	c.dialog.confirm(x.Response)
	c.timeFromResponse(x.Response)
	return nil
}
