package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// dataplane is where a radio registers.
type dataplane struct{ name, sip string }

// unit is a user of config/samples, with their radio.
type unit struct {
	name, namespace string
	edge            dataplane
	transport       string

	*radio.Radio
	call *radio.Call // the latest that was seen to start
}

func (u *unit) switchOn(ctx context.Context) (err error) {
	u.Radio, err = radio.SwitchOn(ctx, radio.Config{
		Server: u.edge.sip, TCP: u.transport == "TCP",
		ID: fmt.Sprintf("sip:%s@%s.mcptt.internal", u.name, u.namespace), Password: u.name + "-demo",
	})
	if err != nil {
		return fmt.Errorf("%s: %w", u.name, err)
	}
	return nil
}

type crew []*unit

func (c crew) but(one *unit) crew {
	return slices.DeleteFunc(slices.Clone(c), func(u *unit) bool { return u == one })
}

// label names the members of a part of the crew.
func (c crew) label(part crew) string {
	if len(part) == len(c) {
		return fmt.Sprintf("all %d radios", len(c))
	}
	var names []string
	for _, u := range part {
		names = append(names, u.name)
	}
	return strings.Join(names, " ")
}

// failures reports the first thing that each radio could not make sense of, or failed to do by itself.
func (c crew) failures() error {
	var all error
	for _, u := range c {
		if failed := u.Events(radio.Is(radio.Failed)); len(failed) > 0 {
			all = errors.Join(all, fmt.Errorf("%s: %s", u.name, failed[0]))
		}
	}
	return all
}
