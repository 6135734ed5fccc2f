package console

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/geo"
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
	TLS      bool
	CA       string   // a PEM file with the authorities to trust, in place of the system's
	Groups   []string // IDs, names or namespace/names; the first is the selected group
	To       string   // a user, as the target in place of a group
	Private  bool     // without To: the server chooses the user
	Duplex   bool
	Commence string // a radio.Commencement
	Answer   string // auto or manual
	Location string // LAT,LON in degrees
	Radius   int    // of alerts, in metres
	Priority uint8
	Clip     string // what the space bar sends
	Record   string
	Timeout  time.Duration // for each answer of the server

	Provisioning
	GroupCalls
	Dispatch Dispatch
	Regroups Regroups
	Bearers  Bearers

	Unregistered bool // the alert is all that the radio sends

	// The steps of a script, in their order.
	Alert      bool
	PersonDown bool
	Report     bool
	Call       bool
	Emergency  bool
	Peril      bool
	Talk       string
	Listen     time.Duration
	Cancel     string // alert, emergency, peril or both
	AlertOf    string // whose alert to cancel, if not the user's own
}

// plan is Options, checked and with their files read.
type plan struct {
	Options
	location     *body.Location
	area         *geo.Area
	speech       []amr.Frame
	cancellation radio.Cancellation
}

func (o Options) alerts() bool { return o.Alert || o.PersonDown }

func (o Options) calls() bool { return o.Call || o.level() != radio.Normal || o.Talk != "" }

func (o Options) private() bool { return o.Private || o.To != "" }

func (o Options) hasTarget() bool { return o.private() || o.broadcasts() || len(o.Groups) > 0 }

func (o Options) scripted() bool { return o.alerts() || o.needsRegistration() }

func (o Options) needsRegistration() bool {
	return o.Report || o.calls() || o.Dispatch.User != "" || o.Regroups.wanted() || o.Listen > 0 || o.Cancel != ""
}

func (o Options) level() radio.Level {
	switch {
	case o.Emergency:
		return radio.Emergency
	case o.Peril:
		return radio.ImminentPeril
	}
	return radio.Normal
}

func (o Options) plan() (p plan, err error) {
	p.Options = o
	if err := cmp.Or(o.checkValues(), o.checkProvisioning(), o.checkTargets(), o.checkGroupCalls(), o.Dispatch.check(), o.Regroups.check(), o.Bearers.configure(&p.Radio)); err != nil {
		return p, err
	}
	if o.Answer == "manual" {
		p.Radio.Answer = radio.Ring
	}
	if p.Radio.TLS, err = o.readTLS(); err != nil {
		return p, err
	}
	if p.Radio.XCAP.TLS, err = trusting("--xcap-ca", cmp.Or(o.XCAPCA, o.CA)); err != nil {
		return p, err
	}
	if p.cancellation, err = o.whatToCancel(); err != nil {
		return p, err
	}
	if p.location, err = parseLocation(o.Location); err != nil {
		return p, err
	}
	if p.area, err = parseArea(o.Area); err != nil {
		return p, err
	}
	p.speech, err = o.readSpeech()
	return p, err
}

func (o Options) checkValues() error {
	commencements := []radio.Commencement{radio.CalleeChooses, radio.Automatic, radio.Manual, radio.Forced}
	switch {
	case o.Timeout <= 0:
		return fmt.Errorf("--timeout is %s: want more than 0", o.Timeout)
	case o.Listen < 0:
		return fmt.Errorf("--listen is %s: want 0 or more", o.Listen)
	case o.Radius < 0 || o.Radius > math.MaxInt32:
		return fmt.Errorf("--radius is %d: want metres from 0 to %d", o.Radius, math.MaxInt32)
	case !slices.Contains([]string{"", "auto", "manual"}, o.Answer):
		return fmt.Errorf("--answer is %q: want auto or manual", o.Answer)
	case !slices.Contains(commencements, radio.Commencement(o.Commence)):
		return fmt.Errorf("--commence is %q: want auto, manual or forced", o.Commence)
	case o.Report && o.Location == "":
		return errors.New("--report needs --location")
	case o.Unregistered && (!o.alerts() || o.needsRegistration() || o.Record != ""):
		return errors.New("--unregistered needs --alert or --person-down, and can do nothing else")
	case o.Emergency && o.Peril:
		return errors.New("a call is either --emergency or --peril")
	}
	return nil
}

func (o Options) checkTargets() error {
	switch {
	case o.private() && (o.Peril || o.Cancel == "peril"):
		return errors.New("imminent peril is for groups, not for --to or --private")
	case !o.private() && (o.Duplex || o.Commence != ""):
		return errors.New("--duplex and --commence need --to or --private")
	case o.Private && o.To == "" && o.calls() && !o.Emergency:
		return errors.New("--to is needed for a private call, unless it is an --emergency")
	case !o.hasTarget() && (o.calls() && o.level() == radio.Normal || o.AlertOf != "" && o.Cancel == "both"):
		return errors.New("--group or --to is needed for an ordinary call, or to cancel somebody else's emergency")
	}
	for flag, name := range map[string]string{"--to": o.To, "--alert-of": o.AlertOf} {
		if err := checkNames(flag, name); name != "" && err != nil {
			return err
		}
	}
	return checkNames("--group", o.Groups...)
}

func (o Options) whatToCancel() (radio.Cancellation, error) {
	c, known := map[string]radio.Cancellation{
		"": {}, "alert": {Alert: true}, "emergency": {Emergency: true}, "peril": {ImminentPeril: true}, "both": {Alert: true, Emergency: true},
	}[o.Cancel]
	if !known {
		return c, fmt.Errorf("--cancel is %q: want alert, emergency, peril or both", o.Cancel)
	}
	if o.AlertOf != "" && !c.Alert {
		return c, errors.New("--alert-of needs --cancel or --cancel alert")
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

func (o Options) readTLS() (*tls.Config, error) {
	switch {
	case !o.TLS && o.CA != "":
		return nil, errors.New("--ca needs --tls")
	case !o.TLS:
		return o.Radio.TLS, nil
	}
	return trusting("--ca", o.CA)
}

// trusting believes the authorities in a PEM file, or with none the system's.
func trusting(flag, file string) (*tls.Config, error) {
	if file == "" {
		return &tls.Config{}, nil
	}
	authorities, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	config := &tls.Config{RootCAs: x509.NewCertPool()}
	if !config.RootCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("%s %s: the file holds no PEM certificate", flag, file)
	}
	return config, nil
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
