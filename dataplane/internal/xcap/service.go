package xcap

import (
	"cmp"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/multicast"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// serviceDocument is the service configuration (TS 24.484 8.4).
func serviceDocument(system *directory.System) []byte {
	return write("service-configuration-info", []string{"xmlns", "urn:3gpp:ns:mcpttServiceConfig:1.0"}, func(w *writer) {
		w.in("service-configuration-params", func() {
			w.in("on-network", func() {
				w.callLimits(system)
				w.in("floor-control-queue", func() { w.number("depth", floor.QueueDepth) })
				w.in("fc-timers-counters", w.floorTimers)
				// Where these are absent, a radio encrypts and signs.
				w.in("signalling-protection", func() {
					w.boolean("confidentiality-protection", false)
					w.boolean("integrity-protection", false)
				})
				w.in("protection-between-mcptt-servers", func() {
					w.boolean("allow-signalling-protection", false)
					w.boolean("allow-floor-control-protection", false)
				})
				w.resourcePriority("emergency", system.Bearers.Emergency)
				w.resourcePriority("imminent-peril", system.Bearers.ImminentPeril)
				w.resourcePriority("normal", system.Bearers.Normal)
			})
			w.in("off-network", func() {
				w.callLimits(system)
				w.in("default-prose-per-packet-priority", func() {
					normal, _, emergency := packetPriorities(system)
					w.number("mcptt-private-call-signalling", normal)
					w.number("mcptt-private-call-media", normal)
					w.number("mcptt-emergency-private-call-signalling", emergency)
					w.number("mcptt-emergency-private-call-media", emergency)
				})
			})
		}, "domain", system.Domain)
	})
}

func (w *writer) callLimits(system *directory.System) {
	w.in("private-call", func() {
		w.duration("hang-time", system.PrivateCalls.HangTime)
		w.duration("max-duration-with-floor-control", system.PrivateCalls.MaxDuration)
		w.duration("max-duration-without-floor-control", system.PrivateCalls.MaxDuration)
	})
	w.number("num-levels-priority-hierarchy", 256)
	w.in("transmit-time", func() { w.duration("time-limit", floor.T2) })
}

// floorTimers has those of pre-established sessions (55 and 56), which are not served: the schema wants them.
func (w *writer) floorTimers() {
	w.duration("T1-end-of-rtp-media", floor.T1)
	w.duration("T3-stop-talking-grace", floor.T3)
	w.duration("T7-floor-idle", floor.T7)
	w.duration("T8-floor-revoke", floor.T8)
	w.duration("T11-end-of-RTP-dual", floor.T1)
	w.duration("T12-stop-talking-dual", floor.T2)
	w.duration("T15-conversation", multicast.T15)
	w.duration("T16-map-group-to-bearer", multicast.T16)
	w.duration("T17-unmap-group-to-bearer", multicast.T17)
	w.duration("T20-floor-granted", floor.T20)
	w.duration("T55-connect", 2*time.Second)
	w.duration("T56-disconnect", 2*time.Second)
	w.number("C7-floor-idle", floor.C7)
	w.number("C17-unmap-group-to-bearer", 3)
	w.number("C20-floor-granted", floor.C20)
	w.number("C55-connect", 3)
	w.number("C56-disconnect", 3)
}

func (w *writer) resourcePriority(level string, b directory.Bearer) {
	w.in(level+"-resource-priority", func() {
		w.text("resource-priority-namespace", "mcpttp")
		w.number("resource-priority-priority", int(b.ResourcePriority))
	})
}

func packetPriorities(system *directory.System) (normal, imminentPeril, emergency int) {
	p := system.Provisioning
	return cmp.Or(p.NormalPPPP, 4), cmp.Or(p.ImminentPerilPPPP, 2), cmp.Or(p.EmergencyPPPP, 1)
}
