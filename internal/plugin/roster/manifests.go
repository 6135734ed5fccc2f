package roster

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/credentials"
)

const (
	// maxListed members, whatever their names, fit in the annotation in which kubectl apply keeps a manifest.
	maxListed = 1000
	// labelledFrom is lower, so that a group's members have its label before it comes to depend on that.
	labelledFrom = maxListed / 2
	groupLabels  = "groups.mcptt.io/"
)

// manifests are a roster's resources, by namespace and name.
type manifests struct {
	users  []*v1alpha1.MCPTTUser
	groups []*v1alpha1.MCPTTGroup
}

func typeOf(kind string) metav1.TypeMeta {
	return metav1.TypeMeta{APIVersion: v1alpha1.GroupVersion.String(), Kind: kind}
}

func (r *roster) manifests(o options) (m manifests) {
	users := map[key]*v1alpha1.MCPTTUser{}
	for _, k := range sorted(r.users) {
		users[k] = r.users[k].manifest(o)
		m.users = append(m.users, users[k])
	}
	for _, k := range sorted(r.groups) {
		g := r.groups[k]
		m.groups = append(m.groups, g.manifest(k))
		for member, s := range g.members {
			u := users[member]
			if host := v1alpha1.Namespace(k.namespace); member.namespace != k.namespace && !slices.Contains(u.Spec.AllowGroupsFrom, host) {
				u.Spec.AllowGroupsFrom = append(u.Spec.AllowGroupsFrom, host)
			}
			if len(g.members) > labelledFrom {
				u.Labels[labelOf(k, member.namespace)] = s.label()
			}
		}
	}
	return m
}

func (u *user) manifest(o options) *v1alpha1.MCPTTUser {
	secret := o.secretOf(u.name)
	out := &v1alpha1.MCPTTUser{
		TypeMeta:   typeOf("MCPTTUser"),
		ObjectMeta: metav1.ObjectMeta{Namespace: u.namespace, Name: u.name, Labels: map[string]string{}},
		Spec: v1alpha1.MCPTTUserSpec{
			MCPTTID:                 v1alpha1.URI(u.values[mcpttID].text),
			DisplayName:             v1alpha1.Text(u.values[displayName].text),
			ParticipantType:         v1alpha1.ParticipantType(u.values[role].text),
			Priority:                number(u.values[priority].text),
			Disabled:                u.values[disabled].text == "true",
			PasswordSecretRef:       &v1alpha1.SecretKeyReference{Name: secret, Key: u.name},
			SecondPasswordSecretRef: &v1alpha1.SecretKeyReference{Name: secret, Key: credentials.SecondKey(u.name)},
		},
	}
	if text := u.values[organization].text; text != u.namespace {
		out.Spec.Organization = v1alpha1.Text(text)
	}
	if u.emergency.name != "" {
		out.Spec.Emergency.Group = u.emergency.from(u.namespace)
	}
	for name, v := range u.labels {
		out.Labels[name] = v.text
	}
	return out
}

func number(text string) *int32 {
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil { // there is none
		return nil
	}
	return new(int32(n))
}

func (g *group) manifest(k key) *v1alpha1.MCPTTGroup {
	out := &v1alpha1.MCPTTGroup{TypeMeta: typeOf("MCPTTGroup"), ObjectMeta: metav1.ObjectMeta{Namespace: k.namespace, Name: k.name}}
	if g.spelt.text != k.name {
		out.Spec.DisplayName = v1alpha1.Text(g.spelt.text)
	}
	selected := map[key]standing{} // by namespace and label
	for _, member := range sorted(g.members) {
		if s := g.members[member]; len(g.members) > maxListed {
			selected[key{member.namespace, s.label()}] = s
		} else {
			out.Spec.Members = append(out.Spec.Members, s.on(v1alpha1.Member{User: member.from(k.namespace)}))
		}
	}
	for _, set := range sorted(selected) {
		entry := v1alpha1.Member{Selector: &v1alpha1.Selector{MatchLabels: map[string]v1alpha1.LabelValue{labelOf(k, set.namespace): v1alpha1.LabelValue(set.name)}}}
		if set.namespace != k.namespace {
			entry.Namespace = v1alpha1.Namespace(set.namespace)
		}
		out.Spec.Members = append(out.Spec.Members, selected[set].on(entry))
	}
	return out
}

func (s standing) on(m v1alpha1.Member) v1alpha1.Member {
	m.ParticipantType, m.Priority = v1alpha1.ParticipantType(s.role), number(s.priority)
	return m
}

// label is the value by which a large group selects the members of one standing.
func (s standing) label() string {
	return strings.TrimSuffix(cmp.Or(s.role, "member")+"-"+s.priority, "-")
}

// labelOf is the label of a group's members in one namespace.
func labelOf(g key, namespace string) string {
	if g.namespace == namespace {
		return groupLabels + g.name
	}
	return g.namespace + "." + groupLabels + g.name
}

// secretOf depends on no other user, so that a roster's growth moves nobody's password.
func (o options) secretOf(name string) v1alpha1.Name {
	if o.secrets <= 1 {
		return v1alpha1.Name(o.secret)
	}
	return v1alpha1.Name(fmt.Sprintf("%s-%d", o.secret, int(crc32.ChecksumIEEE([]byte(name))>>1)%o.secrets+1))
}

func (r *roster) checkSecrets(o options) {
	sizes := map[key]int{}
	for k := range r.users {
		sizes[key{k.namespace, string(o.secretOf(k.name))}] += credentials.Room(k.name)
	}
	if largest := slices.Max(append(slices.Collect(maps.Values(sizes)), 0)); largest > credentials.MaxSecretBytes {
		r.fault(0, nil, "its passwords would not fit in a Secret's 1 MiB: give --secrets %d, now and in every later import",
			2*max(o.secrets, 1)*(largest/credentials.MaxSecretBytes+1))
	}
}
