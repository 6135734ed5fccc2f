package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/geo"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// GroupCalls are the options for other group calls than the ordinary.
type GroupCalls struct {
	BroadcastTo  []string // groups, to which the radio need not be affiliated
	Area         string   // of a system call: LAT,LON,METRES, or the corners LAT,LON/LAT,LON/...
	Acknowledged bool
	Participants bool // show who is in the calls that the radio makes or joins
}

func (g GroupCalls) broadcasts() bool { return len(g.BroadcastTo) > 0 || g.Area != "" }

func (o Options) checkGroupCalls() error {
	switch {
	case len(o.BroadcastTo) > 0 && o.Area != "":
		return errors.New("give --broadcast or --area, not both")
	case o.private() && (o.broadcasts() || o.Acknowledged || o.Participants):
		return errors.New("--broadcast, --area, --acknowledged and --participants are for groups, not for --to or --private")
	case o.broadcasts() && o.scripted() && (o.Talk == "" || o.Acknowledged || o.Participants):
		return errors.New("--broadcast and --area need --talk, and have neither --acknowledged nor --participants")
	}
	return checkNames("--broadcast", o.BroadcastTo...)
}

func parseArea(text string) (*geo.Area, error) {
	if text == "" {
		return nil, nil
	}
	unreadable := fmt.Errorf("--area is %q: want a circle as LAT,LON,METRES or a polygon as LAT,LON/LAT,LON/LAT,LON", text)
	var area geo.Area
	for corner := range strings.SplitSeq(text, "/") {
		var numbers []float64
		for field := range strings.SplitSeq(corner, ",") {
			n, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
			if err != nil {
				return nil, unreadable
			}
			numbers = append(numbers, n)
		}
		switch {
		case len(numbers) == 2 && corner != text:
			area.Corners = append(area.Corners, geo.Point{Latitude: numbers[0], Longitude: numbers[1]})
		case len(numbers) == 3 && corner == text:
			area.Center, area.RadiusMeters = geo.Point{Latitude: numbers[0], Longitude: numbers[1]}, numbers[2]
		default:
			return nil, unreadable
		}
	}
	if err := area.Check(); err != nil {
		return nil, fmt.Errorf("--area: %w", err)
	}
	return &area, nil
}

// broadcast starts the broadcast that the options name, or else one to the selected group.
func (s *session) broadcast(ctx context.Context, selected string, level radio.Level) (call *radio.Call, err error) {
	opts := radio.CallOptions{Broadcast: true, Area: s.area, Emergency: level == radio.Emergency, ImminentPeril: level == radio.ImminentPeril}
	switch named := s.complete(s.BroadcastTo...); {
	case s.area != nil:
		selected = ""
	case len(named) > 1:
		selected, opts.Groups = "", named
	case cmp.Or(append(named, selected)...) == "":
		return nil, errNoGroup
	case len(named) == 1:
		selected = named[0]
	}
	err = s.step(ctx, func(ctx context.Context) error {
		call, err = s.radio.Call(ctx, selected, opts)
		return err
	})
	return call, err
}

func (s *session) showParticipants(ctx context.Context, call *radio.Call) error {
	if call == nil {
		return errors.New("the radio is in no call of the selected group")
	}
	return s.step(ctx, func(ctx context.Context) error {
		_, err := call.WatchParticipants(ctx)
		return err
	})
}
