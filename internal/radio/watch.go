package radio

import (
	"context"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// watch is a subscription other than the one to the user's own affiliations.
type watch struct {
	dialog *dialog
	// contentType is that of the part that read makes an event of.
	contentType string
	read        func([]byte) (Event, error)
	// ended, if set, is called under the radio's lock when the server ends the subscription.
	ended func()
}

// subscribe starts a watch, and waits for the event that its first NOTIFY makes.
func (r *Radio) subscribe(ctx context.Context, w *watch, event, about string, first Match, more ...body.Part) (Event, error) {
	mark := r.log.mark()
	r.mu.Lock()
	if r.watches == nil {
		r.watches = map[string]*watch{}
	}
	r.watches[w.dialog.callID] = w
	r.mu.Unlock()
	_, err := r.send(ctx, w.dialog, sip.SUBSCRIBE, forService(
		[]header{{"Event", event}, {"Accept", w.contentType + ", multipart/mixed"}, {"Expires", forever}},
		append([]body.Part{r.infoFor(about).Part()}, more...)...))
	if err == nil {
		return r.log.wait(ctx, mark, first)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.watches, w.dialog.callID)
	return Event{}, err
}

func (r *Radio) serveWatch(in incoming, w *watch) {
	if strings.HasPrefix(strings.ToLower(value(in.Request, "Subscription-State")), "terminated") {
		if delete(r.watches, w.dialog.callID); w.ended != nil {
			w.ended()
		}
	}
	if data := in.Find(w.contentType); data != nil && in.CSeq().SeqNo > w.dialog.remoteCSeq { // else it was overtaken
		e, err := w.read(data)
		if err != nil {
			in.reject(sip.StatusBadRequest, err)
			return
		}
		w.dialog.remoteCSeq = in.CSeq().SeqNo
		defer r.log.add(e)
	}
	in.reply(sip.StatusOK)
}
