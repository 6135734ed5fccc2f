package credentials

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// user has passwords at "secret/key", and a radio for each credential.
func user(name, first, second string, credentials ...string) v1alpha1.MCPTTUser {
	ref := func(at string) *v1alpha1.SecretKeyReference {
		if secret, key, ok := strings.Cut(at, "/"); ok {
			return &v1alpha1.SecretKeyReference{Name: v1alpha1.Name(secret), Key: key}
		}
		return nil
	}
	u := v1alpha1.MCPTTUser{ObjectMeta: metav1.ObjectMeta{Namespace: "ems", Name: name}}
	u.Spec.PasswordSecretRef, u.Spec.SecondPasswordSecretRef = ref(first), ref(second)
	for _, credential := range credentials {
		u.Status.Devices = append(u.Status.Devices, v1alpha1.Device{ClientID: "on-" + credential, Credential: credential})
	}
	return u
}

func asking(what action, users ...v1alpha1.MCPTTUser) request {
	r := request{action: what, everybody: users}
	for i := range users {
		r.chosen = append(r.chosen, &users[i])
	}
	return r
}

// holding makes the Secrets a and b, with values written as secret/key=value.
func holding(values ...string) secrets {
	have := secrets{}
	for _, name := range []string{"a", "b"} {
		secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: "ems", Name: name, ResourceVersion: "1"}, Data: map[string][]byte{}}
		for _, value := range values {
			if rest, ok := strings.CutPrefix(value, name+"/"); ok {
				key, text, _ := strings.Cut(rest, "=")
				secret.Data[key] = []byte(text)
			}
		}
		have[client.ObjectKeyFromObject(secret)] = secret
	}
	return have
}

var secretA, secretB = client.ObjectKey{Namespace: "ems", Name: "a"}, client.ObjectKey{Namespace: "ems", Name: "b"}

// failing is an API whose writes the test can watch and refuse.
type failing struct {
	client.Client
	stored secrets
	before func(*corev1.Secret) error
}

func (f failing) Get(_ context.Context, key client.ObjectKey, into client.Object, _ ...client.GetOption) error {
	f.stored[key].DeepCopyInto(into.(*corev1.Secret))
	return nil
}

func (f failing) Update(_ context.Context, object client.Object, _ ...client.UpdateOption) error {
	err := f.before(object.(*corev1.Secret))
	if err == nil {
		f.stored[client.ObjectKeyFromObject(object)] = object.(*corev1.Secret).DeepCopy()
	}
	return err
}

func (f failing) do(t *testing.T, r request) (secrets, map[client.ObjectKey]Outcome, error) {
	t.Helper()
	have, _ := r.readSecrets(t.Context(), f)
	did := map[client.ObjectKey]Outcome{}
	return have, did, r.carryOut(t.Context(), f, have, did, func(*plan) error { return nil })
}

func TestPasswordsAreTypeable(t *testing.T) {
	for range 100 {
		if p, d := newPassword(false), newPassword(true); !regexp.MustCompile(`^[a-z][^01ilo\W_A-Z]{15} [1-9]\d{23}$`).MatchString(p+" "+d) || p == newPassword(false) {
			t.Fatal(p, d)
		}
	}
}

func TestWhatStandsAgainstAPlan(t *testing.T) {
	ann := user("ann", "a/1", "a/2")
	lost := user("ann", "a/1", "")
	lost.Status.Conditions = []metav1.Condition{{Type: v1alpha1.ConditionResolvedRefs, Message: "no key, so the last password stays in use"}}
	oneOfTwo := asking(rotate, ann, user("bob", "a/1", "a/2"))
	oneOfTwo.chosen = oneOfTwo.chosen[:1]
	synced, frozen := holding(), holding()
	synced[secretA].Labels = map[string]string{"kustomize.toolkit.fluxcd.io/name": "ems"}
	applied := holding("a/1=old")
	applied[secretA].Annotations = map[string]string{corev1.LastAppliedConfigAnnotation: `{"stringData": {"2": "x"}}`}
	frozen[secretA].Immutable = new(true)
	for want, p := range map[string]*plan{
		"fault: [ems/ann has no place for a second password": asking(rotate, user("ann", "a/1", "")).plan(holding("a/1=old")),
		"fault: [ems/ann has no password to rotate":          asking(rotate, ann).plan(holding()),
		"fault: [ems/bob shares the key 2":                   oneOfTwo.plan(holding("a/1=old")),
		"but not their other key":                            asking(finish, ann, user("bob", "a/1", "")).plan(holding("a/1=old", "a/2=new")),
		"fault: [Secret ems/a would have 1025 KiB":           asking(generate, ann).plan(holding("a/other=" + strings.Repeat("x", MaxSecretBytes-10))),
		"fault: [Secret ems/a is immutable":                  asking(generate, ann).plan(frozen),
		"risk: [Secret ems/a is kept by a manifest":          asking(rotate, ann).plan(applied),
		"risk: [Secret ems/a is kept by Flux":                asking(generate, ann).plan(synced),
		"risk: [the key 1 of Secret ems/a is missing":        asking(generate, lost).plan(holding()),
		"stranded: [{ems/ann on-Password false}] unseen: []": asking(finish, user("ann", "a/1", "a/2", "Password", "SecondPassword")).plan(holding("a/1=old", "a/2=new")),
		"stranded: [{ems/ann on-SecondPassword false}]":      asking(abort, user("ann", "a/1", "a/2", "Password", "SecondPassword")).plan(holding("a/1=old", "a/2=new")),
		"stranded: [] unseen: [ems/ann]":                     asking(finish, user("ann", "a/1", "a/2", "AccessToken")).plan(holding("a/1=old", "a/2=new")),
		"writes: 0":                                          asking(rotate, ann).plan(holding("a/1=old", "a/2=new")),
	} {
		if got := fmt.Sprintf("fault: %v risk: %v stranded: %v unseen: %v writes: %d", p.faults, p.risks, p.stranded, p.unseen, len(p.writes)); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestFinishingAcrossTwoSecretsNeverLosesTheNewPassword(t *testing.T) {
	stored, at := holding("b/1=old", "a/2=new"), slotsOf(new(user("ann", "b/1", "a/2")))
	api := failing{stored: stored, before: func(secret *corev1.Secret) error {
		if secret.Name == "a" && stored.get(at[0]) != "new" {
			t.Error("the second was taken away before it was the first")
		}
		return nil
	}}
	if _, _, err := api.do(t, asking(finish, user("ann", "b/1", "a/2"))); err != nil || stored.get(at[0]) != "new" || !isUnused(stored.get(at[1])) {
		t.Errorf("got %v, %q and %q", err, stored.get(at[0]), stored.get(at[1]))
	}
}

func TestAConflictKeepsWhatTheOtherWrote(t *testing.T) {
	stored := holding()
	api := failing{stored: stored, before: func(secret *corev1.Secret) error {
		if secret.ResourceVersion == "2" {
			return nil
		}
		stored[secretA].ResourceVersion, stored[secretA].Data = "2", map[string][]byte{"1": []byte("theirs"), "other": []byte("kept")}
		return apierrors.NewConflict(corev1.Resource("secrets"), "a", errors.New("modified"))
	}}
	_, did, err := api.do(t, asking(generate, user("ann", "a/1", ""), user("bob", "a/2", "")))
	if data := stored[secretA].Data; err != nil || len(did) != 1 || string(data["1"]) != "theirs" || string(data["other"]) != "kept" || len(data["2"]) != length {
		t.Errorf("got %v, %v and %q", err, did, data)
	}
}

func TestAFailureHalfwayLeavesASheetOfWhatIsStored(t *testing.T) {
	stored := holding()
	api := failing{stored: stored, before: func(secret *corev1.Secret) error {
		if client.ObjectKeyFromObject(secret) == secretB {
			return errors.New("no room")
		}
		return nil
	}}
	r := asking(generate, user("ann", "a/1", ""), user("bob", "b/1", ""))
	r.chosen[0].Spec.DisplayName, r.chosen[0].Spec.MCPTTID = "=1+1", "tel:+1-555"
	have, did, err := api.do(t, r)
	data, rows := sheet(r.chosen, have, network{"example.org", "127.0.0.1:5060"})
	want := fmt.Sprintf("%s\nems,ann,'=1+1,tel:+1-555,+1-555,example.org,%s,127.0.0.1:5060\n", header, stored[secretA].Data["1"])
	if err == nil || len(did) != 1 || rows != 1 || string(data) != want {
		t.Errorf("got %v, %v and:\n%s", err, did, data)
	}
}

func TestTheSheetReplacesOnlyAnother(t *testing.T) {
	dir := t.TempDir()
	for content, replaceable := range map[string]bool{header + "\nems": true, "": true, "Name,Groups\n": false} {
		path := filepath.Join(dir, "radios.csv")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := checkPath(path); (err == nil) != replaceable {
			t.Errorf("%q gives %v", content, err)
		}
	}
	if checkPath(dir) == nil || checkPath(filepath.Join(dir, "none", "radios.csv")) == nil {
		t.Error("a path that cannot be written is taken")
	}
}

func TestAListWithGapsReplacesNone(t *testing.T) {
	path, before := filepath.Join(t.TempDir(), "radios.csv"), header+"\nems,bob,the last copy\n"
	export := func(have secrets) error {
		j := job{flags: &flags{csv: path}, request: asking(export, user("ann", "a/1", ""), user("bob", "a/2", "")), cmd: Command()}
		j.cmd.SetErr(io.Discard)
		j.report.Users = j.users(have, nil)
		return j.writeSheet(have)
	}
	if export(holding()) == nil || export(holding("a/1=one")) != nil {
		t.Error("want a new list if it has a password, and none if it has not")
	}
	if err := os.WriteFile(path, []byte(before), 0o600); err != nil {
		t.Fatal(err)
	}
	err := export(holding("a/1=one"))
	if after, _ := os.ReadFile(path); err == nil || string(after) != before {
		t.Errorf("got %v and:\n%s", err, after)
	}
	if err := export(holding("a/1=one", "a/2=two")); err != nil {
		t.Error(err)
	}
}

func BenchmarkRotate(b *testing.B) {
	var users []v1alpha1.MCPTTUser
	var values []string
	for i := range 10_000 {
		users, values = append(users, user(fmt.Sprint(i), fmt.Sprint("a/", i), fmt.Sprint("a/", i, "_next"))), append(values, fmt.Sprint("a/", i, "=old"))
	}
	r, have := asking(rotate, users...), holding(values...)
	for b.Loop() {
		if p := r.plan(have); len(p.writes) != len(users) {
			b.Fatal(len(p.writes))
		}
	}
}
