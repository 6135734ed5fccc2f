package e2e

import (
	"bufio"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

func (g *group) document() document.Name { return document.Name{Kind: document.Group, ID: g.id} }

func (s *story) xcapAt(p pod) string {
	s.Helper()
	process, err := s.site.Process(string(p))
	s.must(err)
	return process.XCAP
}

// watches subscribes to documents: by default, the profile and all the user's groups.
func (h *handset) watches(names ...document.Name) *handset {
	h.s.Helper()
	h.s.must(h.WatchDocuments(h.s.soon(), names...))
	h.gets(radio.Is(radio.Documents))
	return h
}

func (h *handset) learns(g *group, what string) radio.Event {
	h.s.Helper()
	return h.gets(radio.GroupWas(what).In(g.id))
}

// reads wants each of these texts in a document.
func (h *handset) reads(name document.Name, texts ...string) {
	h.s.Helper()
	got, err := h.Fetch(h.s.soon(), name)
	h.s.must(err)
	for _, text := range texts {
		if !strings.Contains(string(got), text) {
			h.s.Fatalf("%s is not in\n%s", text, got)
		}
	}
}

func (h *handset) cannotRead(name document.Name, status int) {
	h.s.Helper()
	_, err := h.Fetch(h.s.soon(), name)
	h.s.refused(err, status, noCode)
}

func TestRadiosHearOfTheirGroups(t *testing.T) {
	s := newStory(t)
	ann, bob, cat := s.switchOn("ann", podA).watches(), s.switchOn("bob", podB, overTCP).watches(), s.switchOn("cat", podB).watches()

	north := s.group("north", "displayName: North", "members: [{user: ann}, {user: bob}]")
	equal(s, "the news", ann.learns(north, radio.GroupAdded).String(), "group group="+north.id+` added "North"`)
	bob.learns(north, radio.GroupAdded)
	cat.cannotRead(north.document(), 404)
	cat.cannotRead(ann.ProfileName(), 404)
	ann.affiliates(north)

	north.apply("displayName: North", "type: Chat", "members: [{user: ann}, {user: bob}]")
	ann.learns(north, radio.GroupEdited)
	bob.learns(north, radio.GroupEdited)
	bob.reads(north.document(), "invite-members>false<")

	north.apply("displayName: Nord", "members: [{user: ann}, {user: cat}]")
	bob.cannotRead(north.document(), 404)
	equal(s, "what Ann is told", ann.learns(north, radio.GroupEdited).Text, `changed "Nord"`)
	equal(s, "what Bob is told", bob.learns(north, radio.GroupRemoved).Text, `removed "North"`)
	cat.learns(north, radio.GroupAdded)
	cat.gotOnce(radio.Is(radio.GroupChanged))

	north.delete()
	ann.learns(north, radio.GroupRemoved)
	cat.learns(north, radio.GroupRemoved)
	equal(s, "Bob's news", len(bob.Events(radio.Is(radio.GroupChanged))), 3)

	s.user("ann", "disabled: true")
	ann.cannotRead(ann.ProfileName(), 401)
}

func TestARadioThatWasShutOutCatchesUp(t *testing.T) {
	s := newStory(t)
	s.user("ann")
	north := s.group("north", "members: [{user: ann}]")
	ann := s.switchOn("ann", podA).watches()

	s.user("ann", "disabled: true")
	north.delete()
	south := s.group("south", "members: [{user: ann}]")
	s.user("ann")
	s.must(ann.Register(s.soon()))
	ann.learns(north, radio.GroupRemoved)
	ann.learns(south, radio.GroupAdded)
	south.delete()
	ann.learns(south, radio.GroupRemoved)
}

func TestAProfileTellsOfGroupsGainedRenamedAndLost(t *testing.T) {
	s := newStory(t)
	ann := s.switchOn("ann", podB)
	ann.watches(ann.ProfileName())
	hasGroups := func(want ...document.Entry) {
		s.Helper()
		change := ann.gets(radio.Is(radio.Documents)).Diff.Documents[0]
		equal(s, "a new version", change.Previous != "" && change.New != "" && change.Previous != change.New, true)
		got, err := ann.ProfileGroups(s.soon())
		s.must(err)
		equal(s, "the profile's groups", got, want)
	}
	north := s.group("north", everybody)
	hasGroups(document.Entry{ID: north.id})
	north.apply(everybody, "displayName: North")
	hasGroups(document.Entry{ID: north.id, DisplayName: "North"})
	north.apply()
	hasGroups()
}

func TestDocumentsChangeDuringAnEmergency(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station("hangTime: 1h")
	ann.watches()
	bob.watches()
	ann.callsWith(north, emergencyCall, bob, cat)
	north.showsEmergency("ann")

	s.user("bob", "emergency: {group: north, privateCallTo: cat}")
	bob.reads(bob.ProfileName(), `"DedicatedGroup"`, `"UsePreConfigured"`, cat.ID(), "<allow-imminent-peril-call>true")
	s.policy("imminentPeril: {disabled: true}", "emergencyCall: {autoCancelAfter: 2h}")
	ann.learns(north, radio.GroupEdited)
	ann.reads(north.document(), "allow-imminent-peril-call>false<", "emergency-state-cancellation-timeout>PT7200S<")
	ann.reads(ann.ProfileName(), "<allow-imminent-peril-call>false", "<allow-cancel-group-emergency>true")

	north.showsEmergency("ann")
	ann.says(bob, cat)
	bob.alerts(north, ann, cat)
}

func TestARegroupHasADocument(t *testing.T) {
	s := newStory(t)
	s.user("ann", "permissions: [Regroup]")
	s.user("bob")
	north, south := s.group("north", "members: [{user: ann}]"), s.group("south", "securityLevel: 2", "members: [{user: ann}, {user: bob}]")
	template := s.group("template", "regroupTemplate: true")
	ann, bob := s.onAir("ann", podA, north), s.onAir("bob", podB, south).watches()

	storm := &group{id: s.idOf("storm")}
	_, err := ann.Regroup(s.soon(), body.Regroup{ID: storm.id, Template: template.id, Groups: []string{north.id, south.id}})
	s.must(err)
	bob.learns(storm, radio.GroupAdded)
	bob.learns(south, radio.GroupEdited)
	bob.reads(storm.document(), "on-network-temporary>", north.id, south.id, ann.ID(), "security-level>2<")
	bob.reads(south.document(), `temporary-MCPTT-group-ID="`+storm.id+`" temporary-MCPTT-group-requestor="`+ann.ID())

	s.must(ann.RemoveRegroup(s.soon(), storm.id))
	bob.learns(storm, radio.GroupRemoved)
	bob.learns(south, radio.GroupEdited)
	bob.cannotRead(storm.document(), 404)
}

func TestARelayIsToldWhatToRelay(t *testing.T) {
	s := newStory(t)
	fire := s.neighbour()
	engines := fire.group("engines")
	north := s.group("north", "provisioning: {relayServiceCode: '00a001'}")
	van := s.user("van", "provisioning: {relayGroups: [north, south, "+engines.ref()+"]}")
	problem := van.showsCondition(v1alpha1.ConditionResolvedRefs, metav1.ConditionFalse, v1alpha1.ReasonGroupNotFound).Message
	equal(s, problem, strings.Contains(problem, "south does not exist") && strings.Contains(problem, "engines does not have the user"), true)

	ue := document.Name{Kind: document.UE, ID: "urn:uuid:1"}
	curl := func(p pod, args ...string) string {
		s.Helper()
		args = append(args, "--silent", "--include", "--noproxy", "*", "--digest", "--user", "van:"+password, s.xcapAt(p)+ue.Path())
		out, err := exec.CommandContext(s.soon(), testkit.Tool(s, "curl"), args...).Output()
		s.must(err)
		return string(out)
	}
	first := curl(podA)
	equal(s, first, strings.Count(first, "<Relayed-MCPTT-Group") == 1 && strings.Contains(first, north.id) && strings.Contains(first, ">00A001<"), true)
	_, etag, _ := strings.Cut(first, "Etag: ")
	unchanged := "If-None-Match: " + strings.Fields(etag)[0]
	equal(s, "the other pod's copy is the same", strings.Contains(curl(podB, "--header", unchanged), "304 Not Modified"), true)

	relay := s.switchOn("van", podB).watches(ue)
	south := s.group("south")
	relay.gets(radio.Is(radio.Documents))
	equal(s, "the new group is relayed", strings.Contains(curl(podB, "--header", unchanged), south.id), true)
}

func TestTheRelaySample(t *testing.T) {
	s := newStory(t)
	north := s.group("north")
	sample, err := os.ReadFile(filepath.Join(testkit.Root(), "config", "samples", "provisioning", "relay.yaml"))
	s.must(err)
	file := filepath.Join(t.TempDir(), "relay.yaml")
	s.must(os.WriteFile(file, []byte(strings.ReplaceAll(string(sample), "namespace: ems", "namespace: "+s.namespace)), 0o600))
	s.kubectl("apply", "-f", file)
	s.users["ambulance-1"] = &user{resource[userStatus]{s, "MCPTTUser", s.namespace, "ambulance-1"}}
	s.users["ambulance-1"].showsCondition(v1alpha1.ConditionResolvedRefs, metav1.ConditionTrue, v1alpha1.ReasonResolved)
	van := s.newRadio("ambulance-1", podA, func(c *radio.Config) { c.Password, c.XCAP.Root = "ambulance-1-demo", s.xcapAt(podA) })
	testkit.Eventually(s, "the relay has its group", func() error { // its Ready does not speak of the group
		_, err := van.Fetch(s.soon(), document.Name{Kind: document.Group, ID: s.idOf("scene")})
		if profile, _ := van.Fetch(s.soon(), van.ProfileName()); err == nil && !strings.Contains(string(profile), "<op:group ") {
			return errors.New("its scan list is empty")
		}
		return err
	})
	van.reads(document.Name{Kind: document.UE, ID: "1"}, north.id, "<Relay-Service-Code>00A001<")
	van.reads(van.ProfileName(), "<User-Info-ID>00000000A001<", `<op:scan-list name="On scene">`)
	van.reads(document.Name{Kind: document.Group, ID: s.idOf("scene")}, ">00B001<", "PDN-type>IPv4<")
}

func TestTheRadioCommandIsProvisioned(t *testing.T) {
	s := newStory(t)
	s.user("ann")
	north := s.group("north", everybody)
	command := func(ctx context.Context, args ...string) *exec.Cmd {
		cmd := exec.CommandContext(ctx, system.Binary(), append([]string{"radio", "--server", s.address(podA), "--id", s.idOf("ann"), "--password", password}, args...)...)
		cmd.SysProcAttr = standalone.ChildAttributes()
		return cmd
	}
	for want, args := range map[string][]string{
		"<mcptt-user-profile ":             {"--document", "profile"},
		`<list-service uri="` + north.id:   {"--document", "group", "--group", "north", "--xcap", s.xcapAt(podB)},
		"<mcptt-UE-initial-configuration ": {"--document", "initial", "--xcap", s.xcapAt(podB), "--password", "none"},
	} {
		out, err := command(s.soon(), args...).CombinedOutput()
		equal(s, string(out), err == nil && strings.HasPrefix(string(out), "<?xml") && strings.Contains(string(out), want), true)
	}
	for status, args := range map[int][]string{
		1: {"--document", "everything"}, 3: {"--document", "ue", "--xcap", s.xcapAt(podB), "--password", "wrong"}, 4: {"--document", "group", "--group", "south"},
	} {
		out, err := command(s.soon(), args...).CombinedOutput()
		exit, failed := errors.AsType[*exec.ExitError](err)
		equal(s, string(out), failed && exit.ExitCode() == status, true)
	}

	listening := command(s.soon(), "--profile-groups")
	out, err := listening.StdoutPipe()
	s.must(err)
	s.must(listening.Start())
	defer func() { _ = errors.Join(listening.Process.Signal(syscall.SIGINT), listening.Wait()) }()
	lines := bufio.NewScanner(out)
	prints := func(text string) {
		s.Helper()
		for !strings.Contains(lines.Text(), text) {
			equal(s, "it prints "+text, lines.Scan(), true)
		}
	}
	prints("watching for changes")
	north.showsAffiliated(1)
	south := s.group("south", everybody, "displayName: South station")
	prints("group=" + south.id + ` added "South station"`)
	north.delete()
	prints("group=" + north.id + " removed")
}

// The pod is frozen first, so that it cannot have told of the changes.
func documentsOutliveTheirEdge(s *story) {
	s.user("ann")
	s.user("cat")
	north, south := s.group("north", everybody), s.group("south", everybody)
	ann := s.onAir("ann", podA, north).watches()
	cat := s.onAir("cat", podA, north, overTCP).watches() // the adopter cannot reach it until it connects again
	s.handsets = s.handsets[:1]                           // it may fail to, until the pod is back
	defer func() { _ = cat.SwitchOff(s.soon()) }()
	bob := s.onAir("bob", podB, north)
	ann.learns(north, radio.GroupEdited)
	bob.alerts(north, ann, cat)

	s.must(s.site.Signal(string(podA), syscall.SIGSTOP))
	_, err := north.submit(everybody, "displayName: Nord")
	south.delete()
	heal := fault{signal: syscall.SIGKILL}.strike(s, podA)
	s.must(err)
	ann.learns(south, radio.GroupRemoved)
	testkit.Eventually(s, "Ann knows the new name", func() error {
		if len(ann.Events(radio.GroupWas(radio.GroupEdited+` "Nord"`))) == 0 {
			return errors.New("she does not")
		}
		return nil
	})
	heal()
	cat.learns(south, radio.GroupRemoved)
	ann.learns(s.group("east", everybody), radio.GroupAdded)
	north.showsAlerts("bob")
	bob.cancels(north, ownAlert)
}

func statusNamesTheXCAPServers(s *story) {
	s.setsSystem("provisioning: {plmn: '00101', xcapRoot: '" + strings.TrimSuffix(s.xcapAt(podB), "/") + "'}")
	resource[v1alpha1.MCPTTSystemStatus]{s, "MCPTTSystem", "mcptt-system", "default"}.shows("XCAP", func(status v1alpha1.MCPTTSystemStatus) bool {
		return slices.EqualFunc(status.Pods, []pod{podA, podB}, func(shown v1alpha1.Pod, p pod) bool { return shown.XCAP == s.xcapAt(p) })
	})
	service := document.Name{Kind: document.Service}
	ann := s.switchOn("ann", podA).watches(service)
	equal(s, "the root that pod A names", ann.Events(radio.Is(radio.Documents))[0].Diff.Root, s.xcapAt(podB))
	ann.reads(document.Name{Kind: document.Initial, ID: "1"}, `PLMN="00101"`)

	s.setsSystem("privateCalls: {hangTime: 7s}")
	equal(s, "the root that it names now", ann.gets(radio.Is(radio.Documents)).Diff.Root, s.xcapAt(podA))
	ann.reads(service, "<hang-time>PT7S<")
}
