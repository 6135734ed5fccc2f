package credentials

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

type action int

const (
	generate action = iota
	rotate
	finish
	abort
	export
)

// slot is where a password is. The zero value is nowhere.
type slot struct {
	secret client.ObjectKey
	key    string
}

func (s slot) String() string { return fmt.Sprintf("the key %s of Secret %s", s.key, s.secret) }

// slots are a user's first and second.
type slots [2]slot

func slotsOf(u *v1alpha1.MCPTTUser) (at slots) {
	for i, ref := range []*v1alpha1.SecretKeyReference{u.Spec.PasswordSecretRef, u.Spec.SecondPasswordSecretRef} {
		if ref != nil {
			at[i] = slot{client.ObjectKey{Namespace: u.Namespace, Name: string(ref.Name)}, cmp.Or(ref.Key, u.Name)}
		}
	}
	return at
}

// secrets are those that the chosen users refer to. One that does not exist has no resource version.
type secrets map[client.ObjectKey]*corev1.Secret

// get reads a password as the operator does.
func (s secrets) get(at slot) string {
	if secret := s[at.secret]; secret != nil {
		return strings.TrimRight(string(secret.Data[at.key]), "\r\n")
	}
	return ""
}

// passwords gives a user's own and, in a rotation, the next.
func (s secrets) passwords(at slots) (current, next string) {
	if current, next = s.get(at[0]), s.get(at[1]); next == current || isUnused(next) {
		next = ""
	}
	return current, next
}

// Radio is one that a change would put off the air.
type Radio struct {
	User     string `json:"user"`
	ClientID string `json:"clientID"`
	// InEmergency says that its user is.
	InEmergency bool `json:"inEmergency,omitempty"`
}

// request is what to do, and to whom.
type request struct {
	action     action
	onlyDigits bool
	chosen     []*v1alpha1.MCPTTUser
	// everybody is in a namespace of the chosen, and may share a key with them.
	everybody []v1alpha1.MCPTTUser
}

// plan is the values to write, and what stands against that.
type plan struct {
	writes map[slot]string
	did    map[client.ObjectKey]Outcome
	// faults cannot be forced.
	faults []string
	// risks and stranded can.
	risks    []string
	stranded []Radio
	// unseen are the users who lose a password, and have no radio on the air to tell which one theirs has.
	unseen []string
}

func (r request) plan(have secrets) *plan {
	p := &plan{writes: map[slot]string{}, did: map[client.ObjectKey]Outcome{}}
	for _, u := range r.chosen {
		at := slotsOf(u)
		switch {
		case at[0] == slot{}:
		case r.action == generate:
			p.fill(u, at, have, r.onlyDigits)
		case r.action == rotate:
			p.rotate(u, at, have, r.onlyDigits)
		case r.action == finish || r.action == abort:
			p.end(u, at, have, r.action)
		}
	}
	p.checkSharing(r)
	for _, name := range p.touched() {
		p.checkSecret(p.applied(have[name]))
	}
	return p
}

func nameOf(u *v1alpha1.MCPTTUser) string { return client.ObjectKeyFromObject(u).String() }

// set keeps an earlier value, which is that of a user with the same key.
func (p *plan) set(at slot, password string) { p.writes[at] = cmp.Or(p.writes[at], password) }

func (p *plan) fill(u *v1alpha1.MCPTTUser, at slots, have secrets, onlyDigits bool) {
	if have.get(at[0]) == "" {
		p.checkLost(u, at[0], directory.Password, "last password")
		p.set(at[0], newPassword(onlyDigits))
		p.did[client.ObjectKeyFromObject(u)] = Generated
	}
	if at[1] == (slot{}) || at[1] == at[0] {
		return
	}
	if second := have.get(at[1]); second == "" {
		p.checkLost(u, at[1], directory.SecondPassword, "last second password")
		p.set(at[1], newUnused())
	} else if second == have.get(at[0]) { // Otherwise it would outlive a change of the first by hand.
		p.set(at[1], newUnused())
	}
}

// checkLost notices a password that works although its key is gone. A new value would end it.
func (p *plan) checkLost(u *v1alpha1.MCPTTUser, at slot, which directory.Credential, words string) {
	resolved := meta.FindStatusCondition(u.Status.Conditions, v1alpha1.ConditionResolvedRefs)
	if radios := radiosWith(u, which); len(radios) > 0 || resolved != nil && strings.Contains(resolved.Message, words+" stays in use") {
		p.risks = append(p.risks, fmt.Sprintf("%s is missing, but the %s of %s still works, and a new one would end it: put it back, or have the user refer to the Secret that has it", at, words, nameOf(u)))
		p.stranded = append(p.stranded, radios...)
	}
}

func radiosWith(u *v1alpha1.MCPTTUser, which directory.Credential) (radios []Radio) {
	for _, d := range u.Status.Devices {
		if d.Credential == string(which) {
			radios = append(radios, Radio{nameOf(u), d.ClientID, u.Status.State == v1alpha1.StateEmergency})
		}
	}
	return radios
}

// rotate leaves alone a rotation that has begun, whose password radios may have by now.
func (p *plan) rotate(u *v1alpha1.MCPTTUser, at slots, have secrets, onlyDigits bool) {
	switch current, next := have.passwords(at); {
	case at[1] == slot{} || at[1] == at[0]:
		p.faults = append(p.faults, fmt.Sprintf("%s has no place for a second password: add `secondPasswordSecretRef: {name: %s, key: %s}` to its spec, once and for all rotations",
			nameOf(u), at[0].secret.Name, SecondKey(at[0].key)))
	case current == "":
		p.faults = append(p.faults, nameOf(u)+" has no password to rotate: run this command without --rotate first")
	case next == "":
		if have.get(at[1]) == "" {
			p.checkLost(u, at[1], directory.SecondPassword, "last second password")
		}
		p.set(at[1], newPassword(onlyDigits))
		p.did[client.ObjectKeyFromObject(u)] = Started
	}
}

func (p *plan) end(u *v1alpha1.MCPTTUser, at slots, have secrets, how action) {
	current, next := have.passwords(at)
	if next == "" {
		if current != "" && at[1] != at[0] && have.get(at[1]) == current { // the second step for two Secrets
			p.set(at[1], newUnused())
		}
		return
	}
	ends, stays, did := directory.SecondPassword, directory.Password, Aborted
	if how == finish {
		ends, stays, did = stays, ends, Finished
		p.set(at[0], next)
	}
	// Two Secrets cannot change at once, and the new password must be in one of them at every moment.
	if how == abort || at[0].secret == at[1].secret {
		p.set(at[1], newUnused())
	}
	p.did[client.ObjectKeyFromObject(u)] = did
	losers := radiosWith(u, ends)
	if p.stranded = append(p.stranded, losers...); len(losers)+len(radiosWith(u, stays)) == 0 && !u.Spec.Disabled {
		p.unseen = append(p.unseen, nameOf(u))
	}
}

// checkSharing keeps a change to one user from being a change to another.
func (p *plan) checkSharing(r request) {
	chosen, first := map[string]bool{}, map[slot]*v1alpha1.MCPTTUser{}
	for _, u := range r.chosen {
		chosen[nameOf(u)] = true
		for _, at := range slotsOf(u) {
			if p.writes[at] != "" && first[at] == nil {
				first[at] = u
			}
		}
	}
	for i := range r.everybody {
		other := &r.everybody[i]
		for n, at := range slotsOf(other) {
			switch u := first[at]; {
			case u == nil || nameOf(u) == nameOf(other):
			case !chosen[nameOf(other)]:
				p.faults = append(p.faults, fmt.Sprintf("%s shares %s with %s: choose both, or give each a key of their own", nameOf(other), at, nameOf(u)))
			case slotsOf(u) != slotsOf(other) && (r.action != generate || n != 0 || slotsOf(u)[0] != at):
				p.faults = append(p.faults, fmt.Sprintf("%s shares %s with %s, but not their other key: give each keys of their own", nameOf(other), at, nameOf(u)))
			}
		}
	}
}

func (p *plan) touched() (names []client.ObjectKey) {
	seen := map[client.ObjectKey]bool{}
	for at := range p.writes {
		if !seen[at.secret] {
			seen[at.secret], names = true, append(names, at.secret)
		}
	}
	slices.SortFunc(names, func(a, b client.ObjectKey) int { return cmp.Compare(a.String(), b.String()) })
	return names
}

// applied is a Secret with the plan's values, and all else as it was.
func (p *plan) applied(old *corev1.Secret) *corev1.Secret {
	secret := old.DeepCopy()
	if secret.Data == nil {
		secret.Data = map[string][]byte{}
	}
	for at, password := range p.writes {
		if at.secret == client.ObjectKeyFromObject(secret) {
			secret.Data[at.key] = []byte(password)
		}
	}
	return secret
}

func (p *plan) checkSecret(secret *corev1.Secret) {
	name, size := client.ObjectKeyFromObject(secret), 0
	for key, value := range secret.Data {
		size += len(key) + len(value)
	}
	if size > MaxSecretBytes {
		p.faults = append(p.faults, fmt.Sprintf("Secret %s would have %d KiB, and may have %d: spread its users over more Secrets, as `import --secrets` does", name, size>>10+1, MaxSecretBytes>>10))
	}
	if secret.Immutable != nil && *secret.Immutable {
		p.faults = append(p.faults, fmt.Sprintf("Secret %s is immutable: have its users refer to another", name))
	}
	if keeper := cmp.Or(keeperOf(secret), p.manifestOf(secret)); keeper != "" {
		p.risks = append(p.risks, fmt.Sprintf("Secret %s is kept by %s, which may put the old values back: take it out of there first", name, keeper))
	}
}

// manifestOf notices a manifest that has a key of the plan's. Applying it again leaves other keys alone.
func (p *plan) manifestOf(secret *corev1.Secret) string {
	var last struct{ Data, StringData map[string]string }
	_ = json.Unmarshal([]byte(secret.Annotations[corev1.LastAppliedConfigAnnotation]), &last) // there need not be one
	for at := range p.writes {
		if at.secret == client.ObjectKeyFromObject(secret) && last.Data[at.key]+last.StringData[at.key] != "" {
			return "a manifest for kubectl apply"
		}
	}
	return ""
}

// keeperOf names whatever writes a Secret from a source of its own.
func keeperOf(secret *corev1.Secret) string {
	switch {
	case secret.Labels["kustomize.toolkit.fluxcd.io/name"] != "":
		return "Flux"
	case secret.Annotations["argocd.argoproj.io/tracking-id"] != "", secret.Labels["argocd.argoproj.io/instance"] != "":
		return "Argo CD"
	case secret.Annotations["meta.helm.sh/release-name"] != "":
		return "Helm"
	}
	for _, owner := range secret.OwnerReferences {
		if owner.Controller != nil && *owner.Controller {
			return owner.Kind + " " + owner.Name
		}
	}
	return ""
}
