package cluster

import (
	"fmt"
	"strings"
	"testing"
)

const (
	kubectl    = "kubectl -n mcptt-system "
	helm       = "helm -n mcptt-system "
	dataplanes = " -l app.kubernetes.io/component=dataplane"
	members    = " -l app.kubernetes.io/component=store"
	nodePort   = "30060"
)

// step runs a part of the story, and ends the story with the pods' logs if it fails.
func (s shell) step(name string, play func(shell)) {
	if s.Run(name, func(t *testing.T) { play(shell{T: t}) }) {
		return
	}
	for _, what := range []string{"get pods,pvc -o wide", "get events --field-selector type=Warning", "logs --prefix --tail=40 -l app.kubernetes.io/name=mcptt"} {
		output, err := s.try(kubectl + what)
		s.Log(output, err)
	}
	s.FailNow()
}

func (s shell) nodeIP() string {
	return s.ask(`kubectl get nodes -o 'jsonpath={.items[0].status.addresses[?(@.type=="InternalIP")].address}'`)
}

// pods lists the dataplanes, and the SIP address of each.
func (s shell) pods() (names, addresses []string) {
	s.Helper()
	for line := range strings.Lines(s.ask(kubectl + "get pods --no-headers -o custom-columns=:.metadata.name,:.status.podIP" + dataplanes)) {
		fields := strings.Fields(line)
		names, addresses = append(names, fields[0]), append(addresses, fields[1]+":5060")
	}
	return names, addresses
}

// awaitDataplanes waits until there are this many, all ready and none leaving.
func (s shell) awaitDataplanes(n int) {
	s.Helper()
	s.ask(kubectl + "rollout status deployment/mcptt-dataplane")
	s.await(kubectl+`get pods -o 'jsonpath={range .items[*]}{.status.containerStatuses[0].ready}{.metadata.deletionTimestamp},{end}'`+dataplanes,
		strings.Repeat("true,", n))
}

func (s shell) awaitStore() {
	s.Helper()
	s.await(kubectl+"get statefulset mcptt-store -o jsonpath={.status.availableReplicas}", "3")
}

// awaitChange edits the group, and waits until that has gone through the operator and the store to every dataplane.
func (s shell) awaitChange() {
	s.Helper()
	const get = "kubectl get mcpttgroup north -n ems -o "
	s.ask(fmt.Sprintf(`kubectl patch mcpttgroup north -n ems --type=merge -p '{"spec": {"displayName": "North %s"}}'`, s.ask(get+"jsonpath={.metadata.generation}")))
	s.ask("kubectl wait mcpttgroup/north -n ems --for=condition=Ready --timeout=3m")
}

// wantNoRestarts fails if a container of a present pod has died.
func (s shell) wantNoRestarts() {
	s.Helper()
	if counts := s.ask(kubectl + "get pods -o jsonpath={..restartCount}"); strings.Trim(counts, "0 ") != "" {
		s.Fatalf("the containers' restarts are %s", counts)
	}
}

// metric is a command that prints one series of a pod's.
func metric(pod, port, name string) string {
	return fmt.Sprintf(`kubectl get --raw /api/v1/namespaces/mcptt-system/pods/%s:%s/proxy/metrics | awk '$1 == "%s" { print $2 }'`, pod, port, name)
}

// podWith finds the dataplane that has the most of something.
func (s shell) podWith(name string) (pod string) {
	s.Helper()
	pods, _ := s.pods()
	most := "0"
	for _, candidate := range pods {
		if value := s.ask(metric(candidate, "9090", name)); value > most {
			pod, most = candidate, value
		}
	}
	if pod == "" {
		s.Fatalf("no pod has %s", name)
	}
	return pod
}
