// Package plan names the users and groups of a load test, and gives their resources. It is pure.
package plan

import (
	"cmp"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// All the users have their password in one place.
const (
	SecretName = "load"
	SecretKey  = "password"
)

// What one system is built for.
const maxUsers, maxGroups, maxMembers = 100_000, 10_000, 10_000

// Plan is a namespace of users, numbered from 0, and of groups that take them in turn: group 0 has the first Members
// users, group 1 the next, and after the last user comes the first again.
type Plan struct {
	Namespace              string
	Domain                 string // the system's; default: mcptt.internal
	Users, Groups, Members int
	Password               string

	Implicit              bool          // registering affiliates
	ByName                bool          // groups list their members, in place of a selector
	HangTime, MaxTalkTime time.Duration // 0: the server's default
}

// Check says what is wrong with a plan.
func (p Plan) Check() error {
	switch faults := validation.IsDNS1123Label(p.Namespace); {
	case len(faults) > 0:
		return fmt.Errorf("the namespace %q is not valid: %s", p.Namespace, strings.Join(faults, "; "))
	case len(validation.IsDNS1123Subdomain(p.SystemDomain())) > 0:
		return fmt.Errorf("the domain %q is not a DNS name in lower case", p.Domain)
	case p.Users < 1 || p.Users > maxUsers:
		return fmt.Errorf("there must be 1 to %d users, not %d", maxUsers, p.Users)
	case p.Groups < 0 || p.Groups > maxGroups:
		return fmt.Errorf("there must be 0 to %d groups, not %d", maxGroups, p.Groups)
	case p.Groups > 0 && (p.Members < 1 || p.Members > min(p.Users, maxMembers)):
		return fmt.Errorf("a group must have 1 to %d members, not %d", min(p.Users, maxMembers), p.Members)
	}
	return nil
}

// SystemDomain is Domain, or its default.
func (p Plan) SystemDomain() string { return cmp.Or(p.Domain, "mcptt.internal") }

// UserName is the name of a user's resource.
func UserName(n int) string { return "user-" + strconv.Itoa(n) }

// GroupName is the name of a group's resource.
func GroupName(g int) string { return "group-" + strconv.Itoa(g) }

func (p Plan) id(name string) string {
	return "sip:" + name + "@" + p.Namespace + "." + p.SystemDomain()
}

// UserID is a user's MCPTT ID.
func (p Plan) UserID(n int) string { return p.id(UserName(n)) }

// GroupID is a group's MCPTT ID.
func (p Plan) GroupID(g int) string { return p.id(GroupName(g)) }

// UserIDs are those of all the users, in order.
func (p Plan) UserIDs() []string {
	ids := make([]string, p.Users)
	for n := range ids {
		ids[n] = p.UserID(n)
	}
	return ids
}

// MembersOf gives the numbers of a group's users.
func (p Plan) MembersOf(g int) []int {
	members := make([]int, p.Members)
	for i := range members {
		members[i] = (g*p.Members + i) % p.Users
	}
	return members
}

// GroupsOf gives the numbers of a user's groups.
func (p Plan) GroupsOf(n int) (groups []int) {
	for seat := n; seat < p.Groups*p.Members; seat += p.Users {
		groups = append(groups, seat/p.Members)
	}
	return groups
}

// GroupIDsOf gives the IDs of a user's groups.
func (p Plan) GroupIDsOf(n int) (ids []string) {
	for _, g := range p.GroupsOf(n) {
		ids = append(ids, p.GroupID(g))
	}
	return ids
}

func (p Plan) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: p.Namespace, Name: name}
}

func kind(name string) metav1.TypeMeta {
	return metav1.TypeMeta{APIVersion: v1alpha1.GroupVersion.String(), Kind: name}
}

// NamespaceObject is the plan's namespace.
func (p Plan) NamespaceObject() *corev1.Namespace {
	return &corev1.Namespace{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Namespace"}, ObjectMeta: metav1.ObjectMeta{Name: p.Namespace}}
}

// Secret holds the password.
func (p Plan) Secret() *corev1.Secret {
	return &corev1.Secret{
		TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Secret"}, ObjectMeta: p.meta(SecretName),
		Data: map[string][]byte{SecretKey: []byte(p.Password)},
	}
}

// memberLabel is the value of the label that a user has for each of its groups.
const memberLabel = "member"

// User is a user's resource. One beyond Users can be made too.
func (p Plan) User(n int) *v1alpha1.MCPTTUser {
	user := &v1alpha1.MCPTTUser{TypeMeta: kind("MCPTTUser"), ObjectMeta: p.meta(UserName(n)), Spec: v1alpha1.MCPTTUserSpec{
		PasswordSecretRef: &v1alpha1.SecretKeyReference{Name: SecretName, Key: SecretKey},
	}}
	if n < p.Users && !p.ByName {
		for _, g := range p.GroupsOf(n) {
			metav1.SetMetaDataLabel(&user.ObjectMeta, GroupName(g), memberLabel)
		}
	}
	return user
}

// Group is a group's resource. Unless ByName, it takes whoever has the label "<its name>: member".
func (p Plan) Group(g int) *v1alpha1.MCPTTGroup {
	group := &v1alpha1.MCPTTGroup{TypeMeta: kind("MCPTTGroup"), ObjectMeta: p.meta(GroupName(g))}
	spec := &group.Spec
	spec.ImplicitAffiliation, spec.HangTime, spec.Floor.MaxTalkTime = p.Implicit, duration(p.HangTime), duration(p.MaxTalkTime)
	if !p.ByName {
		spec.Members = []v1alpha1.Member{{Selector: &v1alpha1.Selector{MatchLabels: map[string]v1alpha1.LabelValue{group.Name: memberLabel}}}}
		return group
	}
	for _, n := range p.MembersOf(g) {
		spec.Members = append(spec.Members, v1alpha1.Member{User: v1alpha1.Reference(UserName(n))})
	}
	return group
}

func duration(d time.Duration) v1alpha1.Duration {
	if d == 0 {
		return ""
	}
	return v1alpha1.Duration(d.String())
}

// Object is a resource, as a client of Kubernetes takes it.
type Object interface {
	metav1.Object
	runtime.Object
}

// Objects gives the namespace, the Secret if there is a password, the users and the groups, in that order.
func (p Plan) Objects() iter.Seq[Object] {
	return func(yield func(Object) bool) {
		more := yield(p.NamespaceObject()) && (p.Password == "" || yield(p.Secret()))
		for n := 0; more && n < p.Users; n++ {
			more = yield(p.User(n))
		}
		for g := 0; more && g < p.Groups; g++ {
			more = yield(p.Group(g))
		}
	}
}
