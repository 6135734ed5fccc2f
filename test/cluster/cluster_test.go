package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// TestCluster runs where radios would be: outside the cluster, with a route to its node and pods.
func TestCluster(t *testing.T) {
	if os.Getenv("MCPTT_DEMO") == "" {
		t.Skip("`make e2e-cluster` runs this on a throwaway cluster")
	}
	s := shell{T: t}
	s.step("helm", func(s shell) {
		s.step("install", install)
		s.step("incident", incident)
		s.step("pods come and go", podsComeAndGo)
		s.step("upgrade and roll back", upgrade)
		s.step("certificates", certificates)
		s.step("empty volume", emptyVolume)
		s.step("back up and restore", backUpAndRestore)
		s.step("host network", hostNetwork)
		s.step("outside etcd", outsideEtcd)
		s.step("uninstall", uninstall)
	})
	s.step("kustomize", kustomize)
}

func install(s shell) {
	s.run("kubectl apply -f config/default/namespace.yaml") // with Pod Security "restricted"
	s.run(helm + "install mcptt " + chart + " --wait --set dataplane.service.type=NodePort,dataplane.service.nodePort=" + nodePort +
		",dataplane.contact=" + s.nodeIP() + ":" + nodePort)
	s.awaitDataplanes(3)
	s.wantNoRestarts()
	s.run("kubectl apply -f config/samples")
	// A burst has to outlast a rollout.
	s.ask(`kubectl patch mcpttgroup north -n ems --type=merge -p '{"spec": {"floor": {"maxTalkTime": "10m"}}}'`)
	s.awaitChange()
}

func incident(s shell) {
	_, addresses := s.pods()
	s.playIncident(addresses[0], addresses[1])
}

func (s shell) playIncident(first, second string) {
	s.Helper()
	s.Log(s.ask(fmt.Sprintf(`"$MCPTT_DEMO" demo --sip %s,%s`, first, second)))
	// Its radios go without a word, and later calls would wait for them.
	s.ask("kubectl delete -f config/samples/20-ems-users.yaml -f config/samples/20-fire-users.yaml")
	s.await("kubectl get mcpttgroup north -n ems -o jsonpath={.status.members}{.status.affiliated} | tr -d 0", "")
	s.awaitChange()
	s.ask("kubectl apply -f config/samples/20-ems-users.yaml -f config/samples/20-fire-users.yaml")
	s.ask("kubectl wait mcpttusers --all -n ems --for=condition=Ready")
	s.ask(`kubectl patch mcpttgroup north -n ems --type=merge -p '{"spec": {"floor": {"maxTalkTime": "10m"}}}'`)
	s.awaitChange()
}

// everywhere has a radio at each of three pods, and one that comes through the Service.
func (s shell) everywhere() *crew {
	s.Helper()
	_, addresses := s.pods()
	return s.callFrom(addresses[0], addresses[1], addresses[2], s.nodeIP()+":"+nodePort)
}

func podsComeAndGo(s shell) {
	c := s.everywhere()
	for _, victim := range []struct{ role, metric string }{{"the call's owner", "mcptt_calls"}, {"the busiest edge", "mcptt_legs"}} {
		c.talkThrough("a forced delete of "+victim.role, func() {
			s.run(kubectl + "delete pod --force " + s.podWith(victim.metric))
			s.awaitDataplanes(3)
		})
	}
	for _, replicas := range []int{5, 1, 3} {
		c.talkThrough(fmt.Sprint("scaling to ", replicas), func() {
			s.run(fmt.Sprint(kubectl, "scale deployment/mcptt-dataplane --replicas=", replicas))
			s.awaitDataplanes(replicas)
		})
	}
	c.talkThrough("a rollout restart", func() {
		s.run(kubectl + "rollout restart deployment/mcptt-dataplane")
		s.awaitDataplanes(3)
	})
	s.wantNoRestarts()
}

// upgrade changes every pod and a CRD, and goes from all namespaces to listed ones.
func upgrade(s shell) {
	const categories = "kubectl get crd mcpttgroups.mcptt.io -o jsonpath={.spec.names.categories}"
	next := filepath.Join(s.TempDir(), "chart")
	s.ask("cp -r " + chart + " " + next + ` && sed -i 's/^    categories:$/&\n    - upgraded/' ` + next + "/generated/crd/*groups.yaml")
	before, c := s.ask(categories), s.everywhere()
	settle := func() {
		s.ask(kubectl + "rollout status statefulset/mcptt-store")
		s.awaitDataplanes(3)
		s.awaitChange()
	}
	c.talkThrough("helm upgrade", func() {
		s.run(helm + "upgrade mcptt " + next + " --wait --reset-then-reuse-values --set 'logFormat=json,watchNamespaces={ems,fire}'")
		settle()
	})
	s.await(categories+" | grep -c upgraded", "1")
	s.await("kubectl get clusterrole mcptt-operator --ignore-not-found", "")
	c.talkThrough("helm rollback", func() {
		s.run(helm + "rollback mcptt --wait")
		settle()
	})
	s.await(categories, before)
	s.wantNoRestarts()
}

func certificates(s shell) {
	const reopenings = kubectl + "logs --tail=-1" + members + " | grep -c 'reopening the store'"
	c := s.everywhere()
	for i, change := range []struct{ what, command string }{
		{"a rotation of the certificates", "annotate secret mcptt-certs mcptt.io/rotated-"},
		{"the replacement of all certificates", "delete secret mcptt-certs"},
	} {
		c.talkThrough(change.what, func() {
			s.run(kubectl + change.command)
			s.await(kubectl+`get secret mcptt-certs -o 'jsonpath={.metadata.annotations}' | grep -c rotated`, "1")
			// Any change to a pod has its kubelet look at its Secret, and saves a minute or so.
			s.ask(fmt.Sprint(kubectl, "annotate pods --all --overwrite nudge=", i))
			s.await(reopenings, fmt.Sprint(3*(i+1)))
			s.awaitChange()
		})
	}
	// A new pod has only the new certificates, and the old pods must let it in.
	s.run(kubectl + "scale deployment/mcptt-dataplane --replicas=4")
	s.awaitDataplanes(4)
	pods, _ := s.pods()
	for _, pod := range pods {
		s.await(metric(pod, "9090", "mcptt_mesh_peers"), "3")
	}
	s.wantNoRestarts()
	s.run(kubectl + "scale deployment/mcptt-dataplane --replicas=3")
	s.awaitDataplanes(3)
}

func emptyVolume(s shell) {
	s.everywhere().talkThrough("the loss of a store member's volume", func() {
		s.run(kubectl + "delete pvc/data-mcptt-store-1 pod/mcptt-store-1")
		s.await(kubectl+"logs mcptt-store-1 | grep -c 'joins the others as a new one'", "1")
		s.awaitStore()
		s.awaitChange()
	})
	s.wantNoRestarts()
}

func backUpAndRestore(s shell) {
	const state = "kubectl get mcpttgroup north -n ems -o jsonpath={.status.state}"
	backup, c := filepath.Join(s.TempDir(), "backup.db"), s.everywhere()
	_, err := c.radios[0].Alert(s.soon(), north, nil)
	s.must(err)
	s.await(state, "Alert")
	s.run(kubectl + "exec mcptt-store-0 -- /mcptt store snapshot - --certs=/certs --store=https://mcptt-store-{0,1,2}.mcptt-store:2379 >" + backup)
	c.cancel(radio.Cancellation{Alert: true})
	s.await(state, "Normal")
	restore := func() {
		s.run("for i in 0 1 2; do " + kubectl + "exec -i mcptt-store-$i -- /mcptt store stage --dir=/data <" + backup + "; done")
		s.run(kubectl + "scale statefulset/mcptt-store --replicas=0")
		s.run(kubectl + "wait pods --for=delete --timeout=2m" + members)
		s.run(kubectl + "scale statefulset/mcptt-store --replicas=3")
		s.awaitStore()
	}
	c.talkThrough("a restore of the store", func() {
		restore()
		s.awaitChange()
	})
	s.await(state, "Normal")

	// With nobody left to remember the cancellation, the snapshot's alert stands.
	c.leave()
	s.run(kubectl + "scale deployment/mcptt-dataplane deployment/mcptt-operator --replicas=0")
	s.await(kubectl+"get pods -o name -l app.kubernetes.io/component!=store", "")
	restore()
	s.run(kubectl + "scale deployment/mcptt-operator --replicas=2")
	s.run(kubectl + "scale deployment/mcptt-dataplane --replicas=3")
	s.awaitDataplanes(3)
	s.await(state, "Alert")
	s.awaitChange()
	s.everywhere().cancel(radio.Cancellation{Alert: true, Emergency: true}) // the alert made its sender's call an emergency call
	s.await(state, "Normal")
	s.wantNoRestarts()
}

// hostNetwork has one dataplane, for there is one node.
func hostNetwork(s shell) {
	s.run("kubectl label namespace mcptt-system --overwrite pod-security.kubernetes.io/enforce=privileged")
	s.run(helm + "upgrade mcptt " + chart + " --wait --force-conflicts --reset-values --set dataplane.network=Host,dataplane.replicas=1")
	s.awaitDataplanes(1)
	_, addresses := s.pods()
	if want := s.nodeIP() + ":5060"; addresses[0] != want {
		s.Fatalf("the dataplane is at %s, want %s", addresses[0], want)
	}
	s.playIncident(addresses[0], addresses[0])
}

func uninstall(s shell) {
	const resources = "kubectl get crds,mcptt,validatingadmissionpolicies --all-namespaces -o name"
	before := s.ask(resources)
	s.run(helm + "uninstall mcptt --wait")
	s.await(kubectl+"get pods -o name", "")
	if after := s.ask(resources); after != before || !strings.Contains(after, "north") {
		s.Fatalf("there were\n%s\nand now there are\n%s", before, after)
	}
	s.run("kubectl delete namespace mcptt-system")
}

func kustomize(s shell) {
	s.run("kubectl apply -k config/default")
	s.run("kubectl apply -k config/default")
	s.await(kubectl+"get service mcptt-sip -o jsonpath={..protocol}", "UDP TCP")
	s.awaitStore()
	s.awaitDataplanes(3)
	_, addresses := s.pods()
	s.playIncident(addresses[0], addresses[1])
	s.wantNoRestarts()
}
