package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

const profilePatience = 5 * time.Second

// Provisioning are the options about a radio's documents.
type Provisioning struct {
	XCAPCA        string // like CA, for XCAP
	ProfileGroups bool   // add the profile's groups to Groups
	Document      string // print this one, and do nothing else
}

var documentKinds = map[string]document.Kind{
	"initial": document.Initial, "ue": document.UE, "profile": document.Profile, "service": document.Service, "group": document.Group,
}

func (o Options) checkProvisioning() error {
	root, err := url.Parse(o.Radio.XCAP.Root)
	switch kind := documentKinds[o.Document]; {
	case o.Radio.XCAP.Root != "" && (err != nil || root.Scheme != "http" && root.Scheme != "https" || root.Host == ""):
		return fmt.Errorf("--xcap is %q: want a URL such as https://xcap.example.org", o.Radio.XCAP.Root)
	case o.Document == "":
	case kind == "":
		return fmt.Errorf("--document is %q: want initial, ue, profile, service or group", o.Document)
	case o.scripted() || o.Record != "":
		return errors.New("--document prints a document, and can do nothing else")
	case kind == document.Group && len(o.Groups) != 1:
		return errors.New("--document group needs one --group")
	}
	return nil
}

// findXCAP asks the server where the documents are, unless the options say. The radio has registered.
func (s *session) findXCAP(ctx context.Context) error {
	if s.Radio.XCAP.Root != "" {
		return nil
	}
	return s.step(ctx, s.radio.FindXCAP)
}

func advise(err error) error {
	if errors.Is(err, radio.ErrNoXCAP) {
		return fmt.Errorf("%w: give --xcap", err)
	}
	return err
}

// printDocument prints nothing else, so that the document can be piped.
func (s *session) printDocument(ctx context.Context) error {
	if s.Radio.XCAP.Root != "" {
		s.completeNames()
	} else if err := s.logIn(ctx); err != nil {
		return classify(ctx, err, ExitLogin)
	} else {
		defer func() { _ = s.switchOff(ctx) }() // the document is all that was asked for
	}
	name := document.Name{Kind: documentKinds[s.Document], ID: s.radio.ClientID()}
	switch name.Kind {
	case document.Profile:
		name = s.radio.ProfileName()
	case document.Group:
		name.ID = s.groups[0]
	}
	var text []byte
	err := cmp.Or(s.findXCAP(ctx), s.step(ctx, func(ctx context.Context) (err error) {
		text, err = s.radio.Fetch(ctx, name)
		return advise(err)
	}))
	if refusal, ok := errors.AsType[*radio.Refusal](err); ok && refusal.Status == http.StatusUnauthorized {
		return classify(ctx, err, ExitLogin)
	} else if err != nil {
		return classify(ctx, err, ExitRefused)
	}
	lines := strings.Split(string(text), "\n")
	for i := 0; s.screen.terminal && i < len(lines); i++ {
		lines[i] = radio.Printable(lines[i])
	}
	_, err = io.WriteString(s.screen.out, strings.Join(lines, "\n"))
	return err
}

// takeProfileGroups adds to the user's own choice. It only warns, and soon, since the keys wait for it.
func (s *session) takeProfileGroups(ctx context.Context) {
	ctx, stop := context.WithTimeoutCause(ctx, profilePatience, fmt.Errorf("%w within %s", radio.ErrNoAnswer, profilePatience))
	defer stop()
	var groups []document.Entry
	err := s.findXCAP(ctx)
	if err == nil {
		groups, err = s.radio.ProfileGroups(ctx)
	}
	if err != nil {
		s.say("warning: the profile's groups are not known: " + advise(err).Error())
	}
	for _, g := range groups {
		if !slices.Contains(s.groups, g.ID) {
			s.groups = append(s.groups, g.ID)
		}
	}
}

// watchDocuments only warns, since a radio that hears of no change to its groups is still of use.
func (s *session) watchDocuments(ctx context.Context) {
	switch err := s.step(ctx, func(ctx context.Context) error { return s.radio.WatchDocuments(ctx) }); {
	case err == nil:
		s.say("watching for changes to the user's groups")
	case ctx.Err() == nil:
		s.say("warning: " + err.Error())
	}
}

// whileWatching does a step without waiting for the subscription.
func (s *session) whileWatching(ctx context.Context, step func(context.Context) error) error {
	watching, stop := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		s.watchDocuments(watching)
	}()
	defer func() { stop(); <-done }()
	return step(ctx)
}
