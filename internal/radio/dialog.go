package radio

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	icsi     = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	mcpttTag = "+g.3gpp.mcptt"
	icsiTag  = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	allowed  = "INVITE, ACK, BYE, CANCEL, UPDATE, INFO, MESSAGE, NOTIFY, OPTIONS"
	forever  = "4294967295"
)

type header struct{ name, value string }

// content is what a message says, apart from whom it is for.
type content struct {
	headers []header
	parts   []body.Part
}

// forService gives content with the headers that mark a request as MCPTT's.
func forService(headers []header, parts ...body.Part) content {
	return content{parts: parts, headers: append(headers,
		header{"P-Preferred-Service", icsi},
		header{"Accept-Contact", "*;" + mcpttTag + ";require;explicit"},
		header{"Accept-Contact", "*;" + icsiTag + ";require;explicit"},
	)}
}

func (c content) writeTo(msg sip.Message) {
	for _, h := range c.headers {
		msg.AppendHeader(sip.NewHeader(h.name, h.value))
	}
	contentType, data := body.Join(c.parts...)
	if contentType != "" {
		msg.AppendHeader(sip.NewHeader("Content-Type", contentType))
	}
	msg.SetBody(data)
}

// dialog addresses requests (RFC 3261 section 12). A request outside any dialog uses one that is never confirmed.
type dialog struct {
	callID              string
	local, remote       sip.Uri
	localTag, remoteTag string
	target              sip.Uri
	routes              []string
	cseq, remoteCSeq    uint32
	// hop is where the peer last spoke from, or empty for the radio's server. Requests go there whatever host the
	// target names, as they would through an outbound proxy.
	hop string
}

func (r *Radio) newDialog(remote sip.Uri) *dialog {
	return &dialog{callID: rand.Text(), local: r.aor, localTag: sip.GenerateTagN(16), remote: remote, target: remote}
}

// toService gives a dialog with the participating function's public service identity.
func (r *Radio) toService() *dialog {
	return r.newDialog(sip.Uri{Scheme: "sip", User: "mcptt", Host: cmp.Or(r.Realm(), r.aor.Host)})
}

func dialogFrom(invite *sip.Request) *dialog {
	d := &dialog{
		callID: invite.CallID().Value(), local: invite.To().Address, localTag: sip.GenerateTagN(16),
		remote: invite.From().Address, remoteTag: invite.From().Params.GetOr("tag", ""), target: invite.From().Address,
		routes: values(invite, "Record-Route"), remoteCSeq: invite.CSeq().SeqNo,
	}
	d.retarget(invite)
	return d
}

// confirm takes the 2xx response to an INVITE.
func (d *dialog) confirm(res *sip.Response) {
	if d.remoteTag == "" {
		d.remoteTag = res.To().Params.GetOr("tag", "")
		d.routes = values(res, "Record-Route")
		slices.Reverse(d.routes)
	}
	if contact := res.Contact(); contact != nil {
		d.target = contact.Address
	}
}

// retarget follows a peer that has moved.
func (d *dialog) retarget(req *sip.Request) {
	d.hop = req.Source()
	if contact := req.Contact(); contact != nil {
		d.target = contact.Address
	}
}

// holds tells whether a request with the dialog's Call-ID has its tags too.
func (d *dialog) holds(req *sip.Request) bool {
	return req.To().Params.GetOr("tag", "") == d.localTag && req.From().Params.GetOr("tag", "") == d.remoteTag
}

// request starts a request with the dialog's present sequence number. The transport fills in the Via's address.
func (d *dialog) request(method sip.RequestMethod, network, branch string) *sip.Request {
	via := &sip.ViaHeader{ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: network}
	via.Params.Add("branch", branch)
	via.Params.Add("rport", "")
	from, to := &sip.FromHeader{Address: d.local}, &sip.ToHeader{Address: d.remote}
	from.Params.Add("tag", d.localTag)
	if d.remoteTag != "" {
		to.Params.Add("tag", d.remoteTag)
	}
	callID, maxForwards := sip.CallIDHeader(d.callID), sip.MaxForwardsHeader(70)
	req := sip.NewRequest(method, d.target)
	for _, h := range []sip.Header{via, &maxForwards, from, to, &callID, &sip.CSeqHeader{SeqNo: d.cseq, MethodName: method}} {
		req.AppendHeader(h)
	}
	for _, route := range d.routes {
		req.AppendHeader(sip.NewHeader("Route", route))
	}
	return req
}

// contact is the radio's Contact on a flow.
func (r *Radio) contact(conn sip.Connection) sip.Header {
	transport := ""
	if r.agent.network != "UDP" {
		transport = ";transport=" + strings.ToLower(r.agent.network)
	}
	return sip.NewHeader("Contact", fmt.Sprintf(`<sip:%s@%s%s>;+sip.instance="<%s>";%s;%s`,
		r.aor.User, conn.LocalAddr(), transport, r.cfg.ClientID, mcpttTag, icsiTag))
}

func values(msg sip.Message, name string) []string {
	var all []string
	for _, h := range msg.GetHeaders(name) {
		all = append(all, h.Value())
	}
	return all
}

// value gives all the values of a header as one list.
func value(msg sip.Message, name string) string { return strings.Join(values(msg, name), ",") }

// seconds reads a header's value up to its parameters. What is no number of seconds gives 0.
func seconds(text string) time.Duration {
	number, _, _ := strings.Cut(text, ";")
	n, err := strconv.ParseUint(strings.TrimSpace(number), 10, 32)
	if err != nil {
		return 0
	}
	return time.Duration(n) * time.Second
}

func inSeconds(d time.Duration) string { return strconv.Itoa(int((d + time.Second - 1) / time.Second)) }

// bodies are the parts of a message, with those that nearly every message has already read.
type bodies struct {
	body.Parts
	info     body.Info
	location *body.Location
}

func bodiesOf(msg sip.Message) (b bodies, err error) {
	if b.Parts, err = body.Split(cmp.Or(value(msg, "Content-Type"), value(msg, "c")), msg.Body()); err != nil {
		return b, err
	}
	// An unreadable location must not lose the alert that it comes with.
	if location, err := body.ParseLocation(b.Find(body.TypeLocation)); err == nil {
		b.location = &location
	}
	if data := b.Find(body.TypeInfo); data != nil {
		b.info, err = body.ParseInfo(data)
	}
	return b, err
}
