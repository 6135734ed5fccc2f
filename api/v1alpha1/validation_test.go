package v1alpha1_test

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestSchema(t *testing.T) {
	env := &envtest.Environment{
		BinaryAssetsDirectory: cmp.Or(os.Getenv("KUBEBUILDER_ASSETS"), filepath.Join(testkit.Root(), "bin")),
		CRDDirectoryPaths:     []string{filepath.Join(testkit.Root(), "config", "crd", "bases")},
		UseExistingCluster:    new(false), ControlPlaneStartTimeout: 4 * testkit.Patience,
		CRDInstallOptions: envtest.CRDInstallOptions{MaxTime: testkit.Patience},
	}
	env.ControlPlane.GetAPIServer().Configure().Set("advertise-address", "127.0.0.1")
	config, err := env.Start()
	t.Cleanup(func() { _ = env.Stop() })
	if err != nil {
		t.Fatalf("starting the API server (`make tools` gets it): %v", err)
	}
	scheme := runtime.NewScheme()
	if err := v1alpha1.AddToScheme(scheme); err != nil {
		t.Fatal(err)
	}
	c, err := client.New(config, client.Options{Scheme: scheme})
	if err != nil {
		t.Fatal(err)
	}
	t.Run("validation", func(t *testing.T) { testValidation(t, c) })
	t.Run("durations", func(t *testing.T) { testDurations(t, c) })
	t.Run("provisioning", func(t *testing.T) { testProvisioning(t, c) })
	t.Run("oidc", func(t *testing.T) { testOIDC(t, c) })
	t.Run("offline", func(t *testing.T) { testOffline(t, c) })
	t.Run("defaults", func(t *testing.T) { testDefaults(t, c) })
}

// try creates a resource in a dry run.
func try(t *testing.T, c client.Client, kind, spec string) error {
	object := &unstructured.Unstructured{}
	manifest := "{apiVersion: mcptt.io/v1alpha1, metadata: {name: x, namespace: default}, kind: " + kind + ", spec: " + spec + "}"
	if err := yaml.Unmarshal([]byte(manifest), object); err != nil {
		t.Fatal(err)
	}
	return createAndCompare(t, c, manifest, object)
}

func testDurations(t *testing.T, c client.Client) {
	for kind, specs := range map[string][]string{
		"MCPTTGroup": {`{hangTime: %q}`, `{floor: {maxTalkTime: %q}}`},
		"EmergencyPolicy": {
			`{alert: {autoCancelAfter: %q}}`, `{alert: {escalate: {to: [a], after: %q}}}`, `{emergencyCall: {autoCancelAfter: %q}}`,
			`{imminentPeril: {autoCancelAfter: %q}}`, `{privateCall: {autoCancelAfter: %q}}`,
		},
		"MCPTTSystem": {
			`{location: {reportEvery: %q}}`, `{location: {emergencyReportEvery: %q}}`, `{location: {maxAge: %q}}`,
			`{privateCalls: {maxDuration: %q}}`, `{privateCalls: {hangTime: %q}}`, `{capacity: {queueTime: %q}}`,
		},
	} {
		for _, spec := range specs {
			if err := try(t, c, kind, fmt.Sprintf(spec, "1m30s")); err != nil {
				t.Errorf("%s %s: %v", kind, spec, err)
			}
			for _, bad := range []string{"30", "1d", "1.5s", "", "-1s", "99999h99999h99999h99999h"} {
				var refusal *apierrors.StatusError
				err := try(t, c, kind, fmt.Sprintf(spec, bad))
				if !errors.As(err, &refusal) || len(refusal.ErrStatus.Details.Causes) != 1 ||
					!strings.Contains(err.Error(), "whole numbers with h, m, s or ms") || strings.Contains(err.Error(), "evaluating") {
					t.Errorf("%s %s with %q: got %v, want one message that says how to write it", kind, spec, bad, err)
				}
			}
		}
	}
}

func testValidation(t *testing.T, c client.Client) {
	const user, group, policy, system = "MCPTTUser", "MCPTTGroup", "EmergencyPolicy", "MCPTTSystem"
	const cancellation = "EmergencyCancellation"
	for _, tc := range []struct{ kind, spec, field, message string }{ // no field: valid
		{user, `{mcpttID: "sips:a.b%40c@[::1]:5061", sipIdentities: ["tel:+1-555-0100", "sip:+15550100@ims.example.org"]}`, "", ""},
		{user, `{displayName: "Zoë <O'Neil> & co", priority: 0}`, "", ""},
		{system, `{partners: [{name: a, domain: a.example, addresses: ["127.0.0.1:5061"], transport: TLS, tls: {caBundle: "-----BEGIN CERTIFICATE-----"}}]}`, "", ""},
		{system, `{partners: [{name: a, domain: a.example, addresses: ["127.0.0.1:5061"], transport: TLS}]}`, "spec.partners[0]", "go together"},
		{system, `{partners: [{name: a, domain: a.example, addresses: ["127.0.0.1:5061"], tls: {caBundle: "-----BEGIN CERTIFICATE-----"}}]}`, "spec.partners[0]", "go together"},
		{system, `{trustedProxyTLS: {caBundle: "-----BEGIN CERTIFICATE-----"}}`, "spec.trustedProxyTLS", "name is required"},
		{system, `{trustedProxyTLS: {name: a, caBundle: LS0tLS1C}}`, "spec.trustedProxyTLS.caBundle", "must be PEM text"},
		{system, `{trustedProxyTLS: {name: a, caBundle: "-----BEGIN CERTIFICATE----- PRIVATE KEY"}}`, "spec.trustedProxyTLS.caBundle", "no private key"},
		{user, `{mcpttID: medic-1}`, "spec.mcpttID", "must be a URI such as"},
		{user, `{mcpttID: "sip:example.org"}`, "spec.mcpttID", "must be a URI such as"},
		{user, `{mcpttID: "sip:a@b\r\nVia: x"}`, "spec.mcpttID", "must be a URI such as"},
		{user, `{sipIdentities: ["sip:a@b;transport=tcp"]}`, "spec.sipIdentities[0]", "without spaces or parameters"},
		{user, `{displayName: "a\nb"}`, "spec.displayName", "one line of text"},
		{user, `{organization: "\e[2J"}`, "spec.organization", "without control characters"},
		{user, `{priority: 256}`, "spec.priority", "less than or equal to 255"},
		{user, `{participantType: Chief}`, "spec.participantType", `supported values: "FirstResponder"`},
		{user, `{passwordSecretRef: {key: a}}`, "spec.passwordSecretRef.name", "Required"},
		{user, `{allowGroupsFrom: [ems, ems]}`, "spec.allowGroupsFrom[1]", "Duplicate"},
		{group, `{members: [{user: fire/a}, {selector: {}, namespace: fire}], hangTime: 1m30s, floor: {maxTalkTime: 1500ms}}`, "", ""},
		{group, `{members: [` + strings.Repeat(`{user: a},`, 10000) + `]}`, "", ""},
		{group, `{members: [{priority: 1}]}`, "spec.members[0]", "give either user or selector"},
		{group, `{members: [{user: a, selector: {}}]}`, "spec.members[0]", "give either user or selector"},
		{group, `{members: [{user: a, namespace: fire}]}`, "spec.members[0]", "write user: namespace/name"},
		{group, `{members: [{user: a/b/c}]}`, "spec.members[0].user", "should match"},
		{group, `{members: [{selector: {matchExpressions: [{key: a, operator: In}]}}]}`, "matchExpressions[0]", "give values with"},
		{group, `{members: [{selector: {matchExpressions: [{key: a, operator: Is}]}}]}`, "matchExpressions[0].operator", "supported values"},
		{group, `{type: chat}`, "spec.type", `supported values: "Prearranged", "Chat", "Broadcast"`},
		{group, `{type: Chat, acknowledgedSetup: {}}`, "spec", "acknowledgedSetup is for groups of the type Prearranged"},
		{group, `{maxParticipants: 3, acknowledgedSetup: {minimum: 3}}`, "spec", "minimum must be below maxParticipants"},
		{group, `{acknowledgedSetup: {timeout: 1m}}`, "spec.acknowledgedSetup.timeout", "timeout must be from 1s to 30s"},
		{group, `{maxDuration: 0s}`, "spec.maxDuration", "maxDuration must be from 1s to 24h"},
		{group, `{hangTime: 0s}`, "spec.hangTime", "from 1s to 24h"},
		{group, `{hangTime: soon}`, "spec.hangTime", "written like 30s"},
		{group, `{hangTime: 9999999999h}`, "spec.hangTime", "from 1s to 24h"},
		{group, `{floor: {maxTalkTime: -5s}}`, "spec.floor.maxTalkTime", "from 1s to 1h"},
		{policy, `{alert: {cancellers: {}, initiators: {selector: {}}, autoCancelAfter: 2h}}`, "", ""},
		{policy, `{alert: {initiators: {users: []}}}`, "spec.alert.initiators", "names nobody"},
		{policy, `{emergencyCall: {autoCancelAfter: 2d}}`, "spec.emergencyCall.autoCancelAfter", "leave it out for never"},
		{policy, `{alert: {locationInStatus: Rough}}`, "spec.alert.locationInStatus", "supported values"},
		{system, `{domain: example.org, trustedProxies: [127.0.0.1, 127.0.0.0/8, "::1"]}`, "", ""},
		{system, `{partners: [{name: a, domain: a.example, addresses: ["127.0.0.1:65535", "[::1]:5060"], sharedGroups: [ems/north], groups: ["sip:g@x.a.example"]}]}`, "", ""},
		{system, `{partners: [{name: a, domain: a.example, addresses: ["a.example:5060"]}]}`, "addresses[0]", "not a host name"},
		{system, `{partners: [{name: a, domain: a.example, addresses: ["127.0.0.1:65536"]}]}`, "addresses[0]", "an IP address and a port"},
		{system, `{partners: [{name: a, domain: a.example, addresses: ["127.0.0.1:1"], groups: ["sip:g@xa.example"]}]}`, "spec.partners[0]", "in the partner's domain"},
		{system, `{partners: [{name: a, domain: mcptt.internal, addresses: ["127.0.0.1:1"]}]}`, "spec", "own domain"},
		{system, `{partners: [{name: a, domain: a.example, addresses: ["127.0.0.1:1"]}, {name: b, domain: b.a.example, addresses: ["127.0.0.1:1"]}]}`, "spec.partners", "or a subdomain of it"},
		{group, `{members: [{partner: a, required: true}]}`, "spec.members[0]", "a partner's users can have no"},
		{system, `{domain: "Example.org:5060"}`, "spec.domain", "DNS name in lower case"},
		{system, `{trustedProxies: [localhost]}`, "spec.trustedProxies[0]", "not a host name"},
		{system, `{trustedProxies: [127.0.0.0/33]}`, "spec.trustedProxies[0]", "CIDR range"},
		{user, `{permissions: [PrivateCallManual, ForceAutoAnswer], emergency: {user: fire/a, announce: {sending: {mode: Silent}}}}`, "", ""},
		{user, `{permissions: [Everything]}`, "spec.permissions[0]", "supported values"},
		{user, `{emergency: {group: a, user: b}}`, "spec.emergency", "not both"},
		{user, `{emergency: {announce: {receiving: {mode: Loud}}}}`, "receiving.mode", "supported values"},
		{group, `{priority: 256}`, "spec.priority", "less than or equal to 255"},
		{policy, `{alert: {acceptNearbyFrom: ["*", fire], nearbyRadiusMeters: 100000, escalate: {to: [fire/a]}, radiusSetters: {}}}`, "", ""},
		{policy, `{alert: {nearbyRadiusMeters: 100001}}`, "spec.alert.nearbyRadiusMeters", "less than or equal"},
		{policy, `{alert: {escalate: {after: 1m}}}`, "spec.alert.escalate.to", "Required"},
		{policy, `{alert: {acceptNearbyFrom: ["f*"]}}`, "spec.alert.acceptNearbyFrom[0]", "should match"},
		{system, `{location: {reportEvery: 0s}, capacity: {calls: 1, queueTime: 0s}, policyFunction: {url: "http://[::1]:7777/root"}}`, "", ""},
		{system, `{location: {reportEvery: 5ms}}`, "spec.location.reportEvery", "0s for none"},
		{system, `{bearers: {normal: {dscp: 0}, imminentPeril: {resourcePriority: 1}, emergency: {resourcePriority: 2}}}`, "", ""},
		{system, `{bearers: {normal: {resourcePriority: 8}, imminentPeril: {dscp: 1}}}`, "spec.bearers", "must rise"},
		{system, `{bearers: {emergency: {resourcePriority: 8}}}`, "spec.bearers", "must rise"},
		{system, `{bearers: {emergency: {dscp: 64}}}`, "spec.bearers.emergency.dscp", "less than or equal to 63"},
		{system, `{policyFunction: {url: "localhost:7777"}}`, "spec.policyFunction.url", "http or https API root"},
		{system, `{policyFunction: {url: "http://localhost/?a"}}`, "spec.policyFunction.url", "http or https API root"},
		{system, `{policyFunction: {url: "http://localhost:port"}}`, "spec.policyFunction.url", "http or https API root"},
		{cancellation, `{group: north, records: [a-1], reason: drill}`, "", ""},
		{cancellation, `{records: [a-1], reason: drill}`, "spec", "give either group or user"},
		{cancellation, `{group: north, user: a, records: [a-1], reason: drill}`, "spec", "give either group or user"},
		{cancellation, `{group: fire/north, records: [a-1], reason: drill}`, "spec.group", "should match"},
		{cancellation, `{user: a, records: [], reason: drill}`, "spec.records", "at least 1"},
		{cancellation, `{user: a, records: [a-1]}`, "spec.reason", "Required"},
	} {
		err := try(t, c, tc.kind, tc.spec)
		switch {
		case tc.field == "" && err != nil:
			t.Errorf("%s %.100s was refused: %v", tc.kind, tc.spec, err)
		case tc.field != "" && (err == nil || !strings.Contains(err.Error(), tc.field) || !strings.Contains(err.Error(), tc.message)):
			t.Errorf("%s %s: got %v, want %q about %s", tc.kind, tc.spec, err, tc.message, tc.field)
		}
	}
}

func testDefaults(t *testing.T, c client.Client) {
	named := func(name string) metav1.ObjectMeta { return metav1.ObjectMeta{Namespace: "default", Name: name} }
	user := &v1alpha1.MCPTTUser{ObjectMeta: named("bare")}
	lowest := &v1alpha1.MCPTTUser{ObjectMeta: named("lowest"), Spec: v1alpha1.MCPTTUserSpec{Priority: new(int32(0)), Permissions: []v1alpha1.Permission{}}}
	group := &v1alpha1.MCPTTGroup{ObjectMeta: named("bare")}
	policy := &v1alpha1.EmergencyPolicy{ObjectMeta: named("bare")}
	system := &v1alpha1.MCPTTSystem{ObjectMeta: named("bare")}
	for _, object := range []client.Object{user, lowest, group, policy, system} {
		if err := c.Create(t.Context(), object); err != nil {
			t.Fatal(err)
		}
	}
	both := v1alpha1.Announcement{Mode: v1alpha1.AnnounceBoth}
	unseen := v1alpha1.Observed{ObservedGeneration: -1}
	for _, pair := range [][2]any{
		{user.Spec, v1alpha1.MCPTTUserSpec{
			ParticipantType: v1alpha1.FirstResponder, Priority: new(int32(100)), Permissions: []v1alpha1.Permission{v1alpha1.PrivateCall},
			Emergency: v1alpha1.EmergencySettings{Announce: v1alpha1.Announcements{Sending: both, Receiving: both}},
		}},
		{len(lowest.Spec.Permissions), 0},
		{lowest.DeepCopy().Spec.Permissions != nil, true},
		{*lowest.Spec.Priority, int32(0)},
		{group.Spec, v1alpha1.MCPTTGroupSpec{
			Type: v1alpha1.Prearranged, Priority: new(int32(100)), HangTime: "30s", Floor: v1alpha1.Floor{Queueing: new(true), MaxTalkTime: "30s"},
		}},
		{policy.Spec.Alert, v1alpha1.AlertPolicy{LocationInStatus: v1alpha1.LocationExact}},
		{policy.Spec.EmergencyCall, v1alpha1.EmergencyCallPolicy{HoldWhileOthersInEmergency: new(true)}},
		{policy.Spec.PrivateCall, v1alpha1.PrivateCallPolicy{SendsAlert: new(true)}},
		{system.Spec.Domain, "mcptt.internal"},
		{system.Spec.Capacity, v1alpha1.Capacity{QueueTime: "10s"}},
		{user.Status.Observed, unseen}, {group.Status.Observed, unseen}, {policy.Status.Observed, unseen}, {system.Status.Observed, unseen},
	} {
		if !equality.Semantic.DeepEqual(pair[0], pair[1]) {
			t.Errorf("got %+v, want %+v", pair[0], pair[1])
		}
	}
}
