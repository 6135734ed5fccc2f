package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const north, station4 = "sip:north@ems.mcptt.internal", "sip:station-4@fire.mcptt.internal"

// moreGroups give the samples something quiet to show.
const moreGroups = `
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata: {name: station-4, namespace: fire}
spec: {members: [{user: engine-4}]}
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata: {name: hospitals, namespace: ems}
spec: {members: [{user: dispatch-1, implicitAffiliation: true}, {selector: {}}]}
`

// complete reports whether status has caught up with the incident.
func complete(screen string) bool {
	return strings.Count(screen, "3 of 4 radios acknowledged; not yet") == 2 && strings.Contains(screen, "radios for") && strings.Contains(screen, "healthy")
}

type crew struct {
	sys    *system.System
	radios []*radio.Radio
}

func (c *crew) close() {
	for _, r := range c.radios {
		r.Close()
	}
}

// play has one medic call an emergency and another go down, while a third's radio is out of reach.
func (c *crew) play(ctx context.Context) error {
	if err := c.declare(ctx); err != nil {
		return err
	}
	_, err1 := c.switchOn(ctx, "ems", "dispatch-1")
	_, err2 := c.switchOn(ctx, "fire", "engine-4", north, station4)
	caller, err3 := c.switchOn(ctx, "ems", "medic-1", north)
	fallen, err4 := c.switchOn(ctx, "ems", "medic-2", north)
	lost, err5 := c.switchOn(ctx, "ems", "medic-3", north)
	if err := errors.Join(err1, err2, err3, err4, err5); err != nil {
		return err
	}
	lost.Close()
	scene := &body.Location{Latitude: 48.858, Longitude: 2.2945, AccuracyMeters: 12}
	if _, err := caller.Call(ctx, north, radio.CallOptions{Emergency: true, Alert: true, Location: scene}); err != nil {
		return err
	}
	wait.For(ctx, 8*time.Second) // so that the two have different times
	nearby := &body.Location{Latitude: 48.8584, Longitude: 2.2951, AccuracyMeters: 8}
	_, err := fallen.RaiseAlert(ctx, radio.AlertOptions{Target: north, Location: nearby, PersonDown: true})
	return err
}

func (c *crew) declare(ctx context.Context) error {
	if _, err := c.sys.Kubectl(ctx, "apply", "-f", filepath.Join(testkit.Root(), "config", "samples")); err != nil {
		return err
	}
	if _, err := c.sys.KubectlWithInput(ctx, moreGroups, "apply", "-f", "-"); err != nil {
		return err
	}
	_, err := c.sys.Kubectl(ctx, "wait", "-A", "mcptt", "--all", "--for=condition=Ready")
	return err
}

func (c *crew) switchOn(ctx context.Context, namespace, user string, groups ...string) (*radio.Radio, error) {
	pods, err := c.sys.Dataplanes()
	if err != nil {
		return nil, err
	}
	id := fmt.Sprintf("sip:%s@%s.mcptt.internal", user, namespace)
	r, err := radio.SwitchOn(ctx, radio.Config{Server: pods[len(c.radios)%len(pods)].SIP, ID: id, Password: user + "-demo"})
	if err != nil {
		return nil, err
	}
	if c.radios = append(c.radios, r); len(groups) > 0 {
		err = r.Affiliate(ctx, groups...)
	}
	return r, err
}
