package console

import (
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Builtin stands for the built-in tune where a file of speech is wanted.
const Builtin = "builtin"

const builtinLength = 3 * time.Second

// Options are the flags of mcptt radio.
type Options struct {
	Radio    radio.Config
	Groups   []string // IDs, or names in the user's domain; the first is the selected group
	Location string   // LAT,LON in degrees
	Priority uint8
	Clip     string // what the space bar sends
	Record   string
	Timeout  time.Duration // for each answer of the server

	// The steps of a script, in their order.
	Alert     bool
	Call      bool
	Emergency bool
	Talk      string
	Listen    time.Duration
	Cancel    string // alert, emergency or both
	AlertOf   string // whose alert to cancel, if not the user's own
}

// plan is Options, checked and with their files read.
type plan struct {
	Options
	groups       []string
	location     *body.Location
	speech       []amr.Frame
	cancellation radio.Cancellation
}

func (o Options) calls() bool { return o.Call || o.Emergency || o.Talk != "" }

func (o Options) needsGroup() bool { return o.Alert || o.calls() || o.Cancel != "" }

func (o Options) scripted() bool { return o.needsGroup() || o.Listen > 0 }

func (o Options) plan() (p plan, err error) {
	p.Options = o
	for _, group := range o.Groups {
		if strings.TrimSpace(group) == "" {
			return p, errors.New("--group is empty")
		}
		p.groups = append(p.groups, o.identity(group))
	}
	switch {
	case o.needsGroup() && len(p.groups) == 0:
		return p, errors.New("--group is needed to alert, call, talk or cancel")
	case o.Timeout <= 0:
		return p, fmt.Errorf("--timeout is %s: want more than 0", o.Timeout)
	case o.Listen < 0:
		return p, fmt.Errorf("--listen is %s: want 0 or more", o.Listen)
	}
	if p.cancellation, err = o.whatToCancel(); err != nil {
		return p, err
	}
	if p.location, err = parseLocation(o.Location); err != nil {
		return p, err
	}
	p.speech, err = o.readSpeech()
	return p, err
}

// identity completes a bare name with the user's domain.
func (o Options) identity(name string) string {
	if name == "" || strings.Contains(name, ":") {
		return name
	}
	if strings.Contains(name, "@") {
		return "sip:" + name
	}
	_, domain, _ := strings.Cut(o.Radio.ID, "@")
	return "sip:" + name + "@" + domain
}

func (o Options) whatToCancel() (radio.Cancellation, error) {
	c := radio.Cancellation{
		Alert:     o.Cancel == "alert" || o.Cancel == "both",
		Emergency: o.Cancel == "emergency" || o.Cancel == "both",
		AlertOf:   o.identity(o.AlertOf),
	}
	if o.Cancel != "" && !c.Alert && !c.Emergency {
		return c, fmt.Errorf("--cancel is %q: want alert, emergency or both", o.Cancel)
	}
	if o.AlertOf != "" && !c.Alert {
		return c, errors.New("--alert-of needs --cancel or --cancel=alert")
	}
	return c, nil
}

func parseLocation(text string) (*body.Location, error) {
	if text == "" {
		return nil, nil
	}
	north, east, _ := strings.Cut(text, ",")
	latitude, latErr := strconv.ParseFloat(strings.TrimSpace(north), 64)
	longitude, lonErr := strconv.ParseFloat(strings.TrimSpace(east), 64)
	if latErr == nil && lonErr == nil && math.Abs(latitude) <= 90 && math.Abs(longitude) <= 180 {
		return &body.Location{Latitude: latitude, Longitude: longitude}, nil
	}
	return nil, fmt.Errorf("--location is %q: want LAT,LON in degrees, such as 48.858,2.2945", text)
}

func (o Options) readSpeech() ([]amr.Frame, error) {
	flag, path := "--clip", o.Clip
	if o.Talk != "" {
		flag, path = "--talk", o.Talk
	}
	if path == Builtin || path == "" {
		return radio.Clip(o.Radio.ID, builtinLength), nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	defer file.Close()
	frames, err := amr.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", flag, path, err)
	}
	if len(frames) == 0 {
		return nil, fmt.Errorf("%s %s: the file holds no speech", flag, path)
	}
	return frames, nil
}
