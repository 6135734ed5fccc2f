package controllers

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// namespaceLabel is not "namespace", which Prometheus has for the pod's own.
const namespaceLabel = "resource_namespace"

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	leaderGauge  = describe("mcptt_operator_leader", "1 on the operator that leads, and 0 on a standby.")
	storeGauge   = describe("mcptt_store_up", "1 while the store answers the operator within 3 s, and has its format.")
	podsGauge    = describe("mcptt_dataplanes_live", "Dataplanes that hold their lease in the store; while that is away, those last known.")
	lagGauge     = describe("mcptt_status_lag_seconds", "How long the oldest write of status that is still to be made has been due.", "lane")
	countGauge   = describe("mcptt_resources", "Resources that exist.", namespaceLabel, "kind")
	unreadyGauge = describe("mcptt_resources_not_ready", "Resources that are not Ready at their current generation.", namespaceLabel, "kind")
	buttonGauge  = describe("mcptt_dead_buttons", "Users with EmergencyReachable false, other than the disabled and the suspended.", namespaceLabel)
	alertGauge   = describe("mcptt_alerts", "Alerts that stand, one for each user and group.", namespaceLabel)
	groupGauge   = describe("mcptt_emergencies", "Groups and private calls that are in emergency.", namespaceLabel)
	perilGauge   = describe("mcptt_imminent_perils", "Groups that are in imminent peril.", namespaceLabel)
	drillGauge   = describe("mcptt_drill_presses", "Alerts, emergencies and imminent perils that stand as tests, and count nowhere else.", namespaceLabel)
	unheardGauge = describe("mcptt_alerts_unacknowledged", "Alerts that no other user's radio has acknowledged.", namespaceLabel)
	oldestGauge  = describe("mcptt_oldest_unacknowledged_alert_age_seconds", "The age of the oldest such alert, or 0.", namespaceLabel)
)

// gauges works out the operator's metrics at each scrape. What is not known is absent, never zero: a standby has
// only leaderGauge, and a leader says nothing of emergencies until it has read the store.
type gauges struct{ leading atomic.Pointer[reporter] }

func (*gauges) Describe(out chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{
		leaderGauge, storeGauge, podsGauge, lagGauge, countGauge, unreadyGauge, buttonGauge,
		alertGauge, groupGauge, perilGauge, drillGauge, unheardGauge, oldestGauge,
	} {
		out <- d
	}
}

func (g *gauges) Collect(out chan<- prometheus.Metric) {
	r, now := g.leading.Load(), time.Now()
	if scrape(out).flag(leaderGauge, r != nil); r != nil {
		scrape(out).health(r, now)
		scrape(out).namespaces(r, now)
	}
}

type scrape chan<- prometheus.Metric

func (s scrape) set(d *prometheus.Desc, value float64, labels ...string) {
	s <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
}

func (s scrape) flag(d *prometheus.Desc, holds bool) {
	if holds {
		s.set(d, 1)
	} else {
		s.set(d, 0)
	}
}

func (s scrape) health(r *reporter, now time.Time) {
	if fault := r.storeFault.Load(); fault != nil {
		s.flag(storeGauge, fault.Reason == "")
	}
	if r.presence.known() {
		_, totals := r.presence.system()
		s.set(podsGauge, float64(totals.Pods))
	}
	for _, l := range []*lane{r.urgent, r.routine} {
		s.set(lagGauge, l.queue.lag(now).Seconds(), l.name)
	}
}

func (s scrape) namespaces(r *reporter, now time.Time) {
	objects := map[compile.Kind][]client.Object{}
	for _, kind := range countedKinds {
		objects[kind] = r.resources[kind].GetStore().List()
	}
	var records emergency.Records
	known := r.emergencies.view(func(l *emergency.Ledger) { records = l.Snapshot().Records })
	c := takeCensus(objects)
	if c.addRecords(records, now); len(c) == 0 { // a system with no resources has its zeros too
		c[otherNamespaces] = newHeadcount()
	}
	for namespace, h := range c {
		for kind, count := range h.resources {
			s.set(countGauge, float64(count), namespace, string(kind))
			s.set(unreadyGauge, float64(h.notReady[kind]), namespace, string(kind))
		}
		if s.set(buttonGauge, float64(h.deadButtons), namespace); known {
			s.set(alertGauge, float64(h.alerts), namespace)
			s.set(groupGauge, float64(h.emergencies), namespace)
			s.set(perilGauge, float64(h.perils), namespace)
			s.set(drillGauge, float64(h.drills), namespace)
			s.set(unheardGauge, float64(h.unacknowledged), namespace)
			s.set(oldestGauge, h.oldestUnacknowledged.Seconds(), namespace)
		}
	}
}
