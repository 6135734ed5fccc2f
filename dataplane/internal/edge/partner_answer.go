package edge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// An answer is passed from a partner to a radio, or back, as far as it means the same to whoever gets it.

// maxWarnings is how many of an answer's are passed on, and maxCause how many bytes of a text.
const maxWarnings, maxCause = 4, 200

func infoOf(res *sip.Response) (body.Info, bool) {
	parts, _ := body.Split(signalling.Header(res, "content-type"), res.Body()) // unreadable counts as absent
	data := parts.Find(body.TypeInfo)
	if data == nil {
		return body.Info{}, false
	}
	info, err := body.ParseInfo(data)
	return info, err == nil
}

// passedWarnings are an answer's, in the name of an agent.
func passedWarnings(agent string, res *sip.Response) (headers []sip.Header) {
	texts := warningsOf(res)
	for _, text := range texts[:min(len(texts), maxWarnings)] {
		headers = append(headers, signalling.Warning(agent, text))
	}
	return headers
}

// meansTheSame reports whether a status can be passed on. Others, such as a challenge, would be taken for our own.
func meansTheSame(status int) bool {
	return passedBack(status) || slices.Contains([]int{
		sip.StatusBadRequest, sip.StatusNotFound, sip.StatusLoopDetected, sip.StatusTooManyHops, sip.StatusRequestPending, sip.StatusInternalServerError,
	}, status)
}

// passedRefusal has an answer's status, warnings and indicators.
func passedRefusal(agent string, res *sip.Response) *refusal {
	f := refuse(signalling.Status(res.StatusCode), "", passedWarnings(agent, res)...)
	if res.StatusCode == sip.StatusInternalServerError {
		f.headers = append(f.headers, sip.NewHeader("Retry-After", "1"))
	}
	if info, _ := infoOf(res); indicates(info) {
		return f.withInfo(body.Info{Emergency: info.Emergency, Alert: info.Alert, ImminentPeril: info.ImminentPeril})
	}
	return f
}

// partnersRefusal is what a radio is told of it.
func partnersRefusal(p *directory.Partner, res *sip.Response) *refusal {
	switch {
	case outOfReach(res.StatusCode) && len(warningsOf(res)) == 0:
		return partnerDown(p)
	case !meansTheSame(res.StatusCode):
		return refuse(sip.StatusTemporarilyUnavailable, "the partner system "+p.Name+" answers "+statusText(res), passedWarnings(p.Domain, res)...)
	}
	return passedRefusal(p.Domain, res)
}

// failureAt is the same, where it is one group among several that has failed.
func failureAt(p *directory.Partner, group directory.Key, res *sip.Response) body.FailedGroup {
	failed := partnersRefusal(p, res).failing(group)
	if texts := warningsOf(res); failed.Warning == "" && len(texts) > 0 {
		failed.Warning = clipped(texts[0], maxCause)
	}
	failed.Warning = cmp.Or(failed.Warning, "the partner system "+p.Name+" has refused")
	return failed
}

func (f *refusal) failing(group directory.Key) body.FailedGroup {
	return body.FailedGroup{ID: string(group), Status: int(f.status), Warning: f.warning}
}

// clipped also drops a character that it cut in two.
func clipped(text string, limit int) string {
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}

// radiosRefusal is what a partner is told of it.
func (e *Edge) radiosRefusal(res *sip.Response) *refusal {
	switch {
	case outOfReach(res.StatusCode):
		return refuse(sip.StatusRequestTimeout, "the radio does not answer")
	case !meansTheSame(res.StatusCode) || res.StatusCode == sip.StatusNotFound:
		return refuse(sip.StatusTemporarilyUnavailable, "the radio answers "+statusText(res))
	}
	return passedRefusal(e.directory.System().Domain, res)
}

func statusText(res *sip.Response) string {
	return clipped(fmt.Sprint(res.StatusCode, " ", res.Reason), maxCause)
}

// warningsOf gives the texts in a response's Warning headers.
func warningsOf(res *sip.Response) (texts []string) {
	for _, value := range signalling.List(res, "warning") {
		if _, text, quoted := strings.Cut(value, `"`); quoted {
			texts = append(texts, strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(strings.TrimSuffix(text, `"`)))
		}
	}
	return texts
}

// refusedWith compares the status and the MCPTT code, since wording varies.
func refusedWith(res *sip.Response, f *refusal) bool {
	return res.StatusCode == int(f.status) && slices.ContainsFunc(warningsOf(res), func(text string) bool { return strings.HasPrefix(text, f.warning[:3]) })
}
