package edge

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/multicast"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// speakOnBearers sends the Map, Unmap and Notify that are due, if this pod leads.
func (e *Edge) speakOnBearers(tookOver bool) {
	m := &e.multicast
	due := m.notifier.Due(e.standingOnBearers(), e.endOnBearer, tookOver, time.Now())
	if !m.own.Leads {
		m.schedule = multicast.Schedule{}
		return
	}
	if due = slices.Concat(due, m.schedule.Due(m.table, m.ready, e.clock.Now())); len(due) == 0 {
		return
	}
	if err := e.config.Relay.OpenGateways(); err != nil {
		e.log.Warn("cannot open a port towards the multicast gateways", "error", err)
	}
	for _, s := range due {
		e.config.Relay.SendOnBearer(e.routeAt(s.Route, emergency.Level(s.Message.Status)), s.To, s.Message)
	}
}

func (e *Edge) groupLevel(group directory.Key) emergency.Level {
	return e.callLevel(device.Call(group))
}

// standingOnBearers describes each group in emergency or imminent peril, for the bearers that its members listen to.
func (e *Edge) standingOnBearers() map[multicast.Topic]mcpt.BearerMessage {
	standing := map[multicast.Topic]mcpt.BearerMessage{}
	for group := range e.multicast.alarmed {
		for _, b := range e.multicastBearers() {
			if !b.Carries(group) || e.directory.Protects(group) || e.devices.audience.Affiliated(b.TMGI, group) == 0 {
				continue
			}
			if notify := e.groupNotify(group); notify.Status != mcpt.StatusNormal && notify.Group != "" {
				standing[multicast.Topic{Route: multicast.RouteOf(&b), Group: group}] = notify
			}
		}
	}
	return standing
}

func (e *Edge) endOnBearer(topic multicast.Topic) (notify mcpt.BearerMessage, over bool) {
	notify = e.groupNotify(topic.Group)
	declared := multicast.RouteOf(e.multicastBearers().Bearer(topic.Route.TMGI)) == topic.Route
	return notify, declared && !e.directory.Protects(topic.Group) && notify.Status == mcpt.StatusNormal && notify.Group != ""
}

// groupNotify says nothing of alerts, which are for chosen radios alone and may be silent.
func (e *Edge) groupNotify(group directory.Key) mcpt.BearerMessage {
	level := e.groupLevel(group)
	notify := mcpt.BearerMessage{
		Type: mcpt.GroupNotify, Group: e.groupID(group), Status: mcpt.GroupStatus(level), CallOngoing: e.sessions[device.Call(group)] != nil,
	}
	if level == emergency.LevelNormal {
		if c, known := e.ledger.LastCancellation(group); known {
			notify.ChangedBy = e.canceller(c)
		}
	} else if raised := e.ledger.Within(group).Where(func(r emergency.Record) bool { return r.Kind.Level() == level }); len(raised) > 0 {
		notify.ChangedBy = raised[0].MCPTTID
	}
	return notify
}
