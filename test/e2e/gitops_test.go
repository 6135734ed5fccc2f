package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// sampleRepository is a copy of config/gitops/mcptt, in which three stories' namespaces stand for the sample's.
type sampleRepository struct {
	ems, fire, aid *story
	dir            string
	mode           string // a flag that chooses how to apply
}

func (s *story) cloneSample(mode string) *sampleRepository {
	s.Helper()
	r := &sampleRepository{ems: s, fire: s.neighbour(), aid: s.neighbour(), dir: s.TempDir(), mode: mode}
	rename := strings.NewReplacer("county-ems", r.ems.namespace, "city-fire", r.fire.namespace, "mutual-aid", r.aid.namespace)
	for _, directory := range []string{"county-ems", "city-fire", "mutual-aid"} {
		paths, err := filepath.Glob(gitopsPath("mcptt", directory, "*.yaml"))
		s.must(err)
		for _, path := range paths {
			data, err := os.ReadFile(path)
			s.must(err)
			s.must(os.WriteFile(filepath.Join(r.dir, directory+"-"+filepath.Base(path)), []byte(rename.Replace(string(data))), 0o600))
		}
	}
	return r
}

// kubectl runs a verb on the files that match. A diff fails if there is one.
func (r *sampleRepository) kubectl(verb, pattern string, flags ...string) {
	r.ems.Helper()
	paths, err := filepath.Glob(filepath.Join(r.dir, pattern))
	r.ems.must(err)
	if out, err := r.ems.site.Kubectl(r.ems.soon(), append([]string{verb, "--filename", strings.Join(paths, ",")}, flags...)...); err != nil {
		r.ems.Fatal(err, "\n", out)
	}
}

func (r *sampleRepository) apply(pattern string) { r.ems.Helper(); r.kubectl("apply", pattern, r.mode) }
func (r *sampleRepository) showsNoDiff()         { r.ems.Helper(); r.kubectl("diff", "*", r.mode) }

func (r *sampleRepository) edit(name, from, to string) {
	r.ems.Helper()
	data, err := os.ReadFile(filepath.Join(r.dir, name))
	r.ems.must(err)
	equal(r.ems, name+" has "+from, strings.Contains(string(data), from), true)
	r.ems.must(os.WriteFile(filepath.Join(r.dir, name), []byte(strings.ReplaceAll(string(data), from, to)), 0o600))
}

// givePasswords does what is done outside Git, and waits until these users can log in.
func (s *story) givePasswords(names ...string) {
	s.Helper()
	var secret corev1.Secret
	s.must(s.site.api.Get(s.soon(), client.ObjectKey{Namespace: s.namespace, Name: "radios"}, &secret))
	for _, name := range names {
		secret.Data[name] = []byte(password)
	}
	s.must(s.site.api.Update(s.soon(), &secret))
	for _, name := range names {
		s.users[name] = &user{resource[userStatus]{s, "MCPTTUser", s.namespace, name}}
		s.users[name].showsSyncHealth(syncHealthy, "")
	}
}

// arriveBackwards applies each resource before what it refers to, and gives the group of the mutual aid.
func (r *sampleRepository) arriveBackwards() *group {
	r.ems.Helper()
	incident := &group{resource[groupStatus]{r.aid, "MCPTTGroup", r.aid.namespace, "major-incident"}, r.aid.idOf("major-incident")}
	ambulances, policy := r.ems.declared("MCPTTGroup", "ambulances"), r.ems.declared("EmergencyPolicy", "default")
	r.apply("*-groups.yaml")
	ambulances.showsSyncHealth(syncHealthy, "UserNotFound")
	r.apply("*-policy.yaml")
	policy.showsSyncHealth(syncHealthy, "UserNotFound")
	r.apply("*")
	r.ems.declared("MCPTTUser", "medic-1").showsSyncHealth(syncProgressing, "PasswordNotFound")
	r.ems.givePasswords("dispatch-1", "medic-1", "medic-2")
	r.fire.givePasswords("control-1", "engine-1", "ladder-1")

	incident.shows("both agencies' members", func(status groupStatus) bool { return status.Members == 4 })
	for _, each := range []resource[v1alpha1.Observed]{
		ambulances, policy, r.ems.declared("MCPTTUser", "medic-1"),
		r.fire.declared("MCPTTGroup", "fireground"), r.fire.declared("EmergencyPolicy", "default"), r.fire.declared("MCPTTUser", "engine-1"),
		r.aid.declared("MCPTTGroup", "major-incident"), r.aid.declared("EmergencyPolicy", "default"),
	} {
		each.showsSyncHealth(syncHealthy, "Applied")
	}
	return incident
}

func TestTheSampleRepositorySyncsThroughAnEmergency(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"--server-side=true", "--server-side=false"} {
		t.Run(mode, func(t *testing.T) {
			r := newStory(t).cloneSample(mode)
			incident := r.arriveBackwards()
			r.showsNoDiff()

			medic, control := r.ems.onAir("medic-1", podA, incident), r.fire.onAir("control-1", podB, incident)
			medic.alerts(incident, control)
			medic.callsWith(incident, emergencyCall, control)
			incident.showsSyncHealth(syncHealthy, "The state is Emergency")
			medic.user.showsSyncHealth(syncHealthy, "The state is Emergency")
			incident.showsFinalizers(v1alpha1.EmergencyFinalizer)
			medic.user.showsFinalizers(v1alpha1.EmergencyFinalizer)
			// A diff of a status that changes under it would show that change, so the radios come to rest first.
			incident.showsCall(2)
			incident.showsAffiliated(2)
			incident.showsReceipts(1, 1)
			r.showsNoDiff()

			// A change that the responders need goes through, and the apply leaves the emergency as it is.
			r.edit("mutual-aid-groups.yaml", "displayName: Major incident", "displayName: Rail crash\n  floor: {maxTalkTime: 2m}")
			r.apply("*")
			incident.showsSyncHealth(syncHealthy, "The state is Emergency")
			incident.showsFinalizers(v1alpha1.EmergencyFinalizer)

			// A prune takes the group, its policy, and the user who called for help.
			r.kubectl("delete", "mutual-aid-[gp]*.yaml", "--wait=false")
			medic.user.delete()
			incident.showsSyncHealth(syncPruned, "cancel")
			medic.user.showsSyncHealth(syncPruned, "cancel")
			r.aid.declared("EmergencyPolicy", "default").isGone()
			incident.showsAlerts(medic.user.ref())
			incident.showsEmergency(medic.user.ref())
			medic.says(control)

			// A revert is accepted meanwhile, and takes effect at the first sync after the cancel.
			r.apply("*")
			control.cancels(incident, radio.Cancellation{Emergency: true, AlertOf: medic.ID()})
			incident.isGone()
			medic.released = true
			medic.user.isGone()
			r.apply("*")
			incident.showsSyncHealth(syncHealthy, "Applied")
			incident.showsState(v1alpha1.StateNormal)
		})
	}
}

func TestTheSampleRepositorysSystemPassesTheAPIServer(t *testing.T) {
	s := newStory(t)
	out, err := s.site.Kubectl(s.soon(), "apply", "--server-side", "--force-conflicts", "--dry-run=server", "--filename", gitopsPath("mcptt", "system"))
	s.must(err)
	equal(s, "the system is in "+out, strings.Contains(out, "mcpttsystem.mcptt.io/default"), true)
}

func TestTheSampleRepositoryIsValid(t *testing.T) {
	t.Parallel()
	out, err := exec.CommandContext(t.Context(), system.Binary(), "validate", "--strict", gitopsPath()).CombinedOutput()
	if err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
