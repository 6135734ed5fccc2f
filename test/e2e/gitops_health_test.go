package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	lua "github.com/yuin/gopher-lua"
	corev1 "k8s.io/api/core/v1"
	apiextensions "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/config/crd"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// syncHealth is what the Lua check for Argo CD, and Flux, make of a resource.
type syncHealth struct {
	argo string
	flux kstatus.Status
}

var (
	syncHealthy     = syncHealth{"Healthy", kstatus.CurrentStatus}
	syncProgressing = syncHealth{"Progressing", kstatus.InProgressStatus}
	syncFailed      = syncHealth{"Degraded", kstatus.FailedStatus}
	syncPruned      = syncHealth{"Healthy", kstatus.TerminatingStatus}
)

func gitopsPath(names ...string) string {
	return filepath.Join(testkit.Root(), "config", "gitops", filepath.Join(names...))
}

func (s *story) argoScript(kind string) string {
	s.Helper()
	patch, err := os.ReadFile(gitopsPath("argocd", "health.yaml"))
	s.must(err)
	var config corev1.ConfigMap
	s.must(yaml.UnmarshalStrict(patch, &config))
	script := config.Data["resource.customizations.health."+v1alpha1.GroupVersion.Group+"_"+kind]
	if script == "" {
		s.Fatalf("Argo CD has no health check for %s", kind)
	}
	return script
}

// syncHealthOf runs the script with no library at all, which is less than Argo CD gives it.
func (s *story) syncHealthOf(object *unstructured.Unstructured) (health syncHealth, message string) {
	s.Helper()
	vm := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer vm.Close()
	vm.SetGlobal("obj", toLua(vm, object.Object))
	s.must(vm.DoString(s.argoScript(object.GetKind())))
	result := vm.CheckTable(-1)
	flux, err := kstatus.Compute(object)
	s.must(err)
	return syncHealth{result.RawGetString("status").String(), flux.Status}, result.RawGetString("message").String()
}

func toLua(vm *lua.LState, value any) lua.LValue {
	table := vm.NewTable()
	switch v := value.(type) {
	case bool:
		return lua.LBool(v)
	case int64:
		return lua.LNumber(v)
	case float64:
		return lua.LNumber(v)
	case string:
		return lua.LString(v)
	case []any:
		for _, item := range v {
			table.Append(toLua(vm, item))
		}
	case map[string]any:
		for key, item := range v {
			table.RawSetString(key, toLua(vm, item))
		}
	default:
		return lua.LNil
	}
	return table
}

// showsSyncHealth waits for this health, with this text in Argo CD's message.
func (r resource[S]) showsSyncHealth(want syncHealth, text string) {
	r.s.Helper()
	testkit.Eventually(r.s, fmt.Sprintf("%s is %v with %q", r.name, want, text), func() error {
		object := r.object()
		r.s.must(r.s.site.api.Get(r.s.soon(), client.ObjectKeyFromObject(object), object))
		if got, message := r.s.syncHealthOf(object); got != want || !strings.Contains(message, text) {
			return fmt.Errorf("it is %v with %q", got, message)
		}
		return nil
	})
}

func (s *story) declared(kind, name string) resource[v1alpha1.Observed] {
	return resource[v1alpha1.Observed]{s, kind, s.namespace, name}
}

func TestNoKindIsHealthyBeforeTheOperatorHasSeenIt(t *testing.T) {
	s := newStory(t)
	me := requestedBy(s.administrator())
	specs := map[string]string{
		"EmergencyCancellation": "group: north, records: [none], reason: none, " + me,
		"EmergencyDrill":        "user: ann, " + me,
		"MCPTTSuspension":       "user: ann, " + me,
		"MCPTTQuery":            "subject: Positions, publicKey: " + strings.Repeat("A", 43) + "=",
	}
	names, err := fs.Glob(crd.FS, "bases/*.yaml")
	s.must(err)
	for _, name := range names {
		data, err := crd.FS.ReadFile(name)
		s.must(err)
		var definition apiextensions.CustomResourceDefinition
		s.must(yaml.Unmarshal(data, &definition))
		kind := definition.Spec.Names.Kind
		object := s.declared(kind, "default").object()
		s.must(yaml.Unmarshal([]byte("spec: {"+specs[kind]+"}"), &object.Object))
		s.must(s.site.api.Create(s.soon(), object, client.DryRunAll))
		health, _ := s.syncHealthOf(object)
		equal(s, "a new "+kind, health, syncProgressing)
	}
}

func TestSyncHealthFollowsReady(t *testing.T) {
	s := newStory(t)
	s.user("ann").showsSyncHealth(syncHealthy, "")

	twin := s.declared("MCPTTUser", "twin")
	_, err := twin.submit("mcpttID: '" + s.idOf("ann") + "'")
	s.must(err)
	twin.showsSyncHealth(syncFailed, "DuplicateID")

	// The answer to an edit still has the status of the generation before.
	north := s.group("north", everybody)
	edited := north.object()
	s.must(s.site.api.Patch(s.soon(), edited, client.RawPatch("application/merge-patch+json", []byte(`{"spec": {"members": [{"user": "nobody"}]}}`))))
	health, _ := s.syncHealthOf(edited)
	equal(s, "just edited", health, syncProgressing)
	north.showsSyncHealth(syncHealthy, "UserNotFound")

	system := s.declared("MCPTTSystem", "default")
	_, err = system.submit()
	s.must(err)
	system.showsSyncHealth(syncFailed, "Ignored")
	system.delete()

	wrong := s.cancellation("wrong")
	wrong.completes(v1alpha1.ReasonUnknownRecords, "group: north", records("none"))
	wrong.showsSyncHealth(syncFailed, "UnknownRecords")
}
