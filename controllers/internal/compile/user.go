package compile

import (
	"cmp"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Secret is the result of reading a Secret from the API.
type Secret struct {
	Data map[string][]byte
	Err  error
}

func secretOf(user *v1alpha1.MCPTTUser) directory.Key {
	return directory.KeyOf(user.Namespace, string(user.Spec.PasswordSecretRef.Name))
}

func (m *Model) neededSecrets() []directory.Key {
	needed := sets.New[directory.Key]()
	for ref := range m.dirty {
		if n := m.nodes[ref]; n != nil && n.password == nil {
			if user, ok := n.object.(*v1alpha1.MCPTTUser); ok && user.Spec.PasswordSecretRef != nil {
				needed.Insert(secretOf(user))
			}
		}
	}
	return needed.UnsortedList()
}

func (m *Model) compileUser(n *node, user *v1alpha1.MCPTTUser, secrets map[directory.Key]Secret, out *Outcome) *directory.User {
	out.ID = n.ids[0]
	m.updateCredentials(n, user, secrets, out)
	own := m.policyOf(n, user.Spec.Emergency.Policy, out)
	emergency := m.compileEmergency(n, own, out)
	out.Reach = m.reachOf(n, emergency, own)
	return &directory.User{
		Key: n.ref.Key, ID: n.ids[0], SIPIdentities: n.ids[1:], Credentials: n.credentials,
		DisplayName:  string(user.Spec.DisplayName),
		Organization: cmp.Or(string(user.Spec.Organization), user.Namespace),
		Disabled:     user.Spec.Disabled,
		Priority:     uint8(ptr.Deref(user.Spec.Priority, defaultPriority)),
		Permissions:  permissions(user.Spec),
		Emergency:    emergency,
		Provisioning: m.userProvisioning(n, out),

		ParticipantType: storedType(user.Spec.ParticipantType),
		MaxAffiliations: int(user.Spec.MaxAffiliations),
	}
}

var permissionBits = map[v1alpha1.Permission]directory.Permissions{
	v1alpha1.PrivateCall:          directory.PrivateCall | directory.AutomaticCommencement | directory.ManualCommencement,
	v1alpha1.PrivateCallAutomatic: directory.PrivateCall | directory.AutomaticCommencement,
	v1alpha1.PrivateCallManual:    directory.PrivateCall | directory.ManualCommencement,
	v1alpha1.ForceAutoAnswer:      directory.ForceAutoAnswer,
	v1alpha1.BroadcastCall:        directory.BroadcastCall,
	v1alpha1.SystemCall:           directory.SystemCall,
	v1alpha1.MayRegroup:           directory.MayRegroup,
}

func permissions(user v1alpha1.MCPTTUserSpec) (held directory.Permissions) {
	for _, permission := range user.Permissions {
		held |= permissionBits[permission]
	}
	if slices.Contains([]v1alpha1.ParticipantType{v1alpha1.Dispatcher, v1alpha1.DispatchSupervisor, v1alpha1.Administrator}, user.ParticipantType) {
		held |= directory.AffiliateOthers
	}
	return held
}

// passwordCheck is what came of reading a user's Secret. It is kept, so that an edit of a policy or a group does not
// cost a request for each of their users.
type passwordCheck struct{ problem *Problem }

func (m *Model) updateCredentials(n *node, user *v1alpha1.MCPTTUser, secrets map[directory.Key]Secret, out *Outcome) {
	if user.Spec.PasswordSecretRef == nil {
		n.credentials = nil
		return
	}
	m.read(n, secretTopic(secretOf(user)))
	if n.password == nil {
		n.password = &passwordCheck{m.takePassword(n, user, secrets[secretOf(user)])}
	}
	if n.password.problem == nil {
		return
	}
	p := *n.password.problem
	if n.credentials != nil {
		p.Message += ", so the last password stays in use"
	} else {
		p.Message += ", so the user cannot log in with a password"
		out.Blocker = &p
	}
	out.Unresolved = append(out.Unresolved, p)
}

// takePassword leaves the credentials as they are if there is a problem.
func (m *Model) takePassword(n *node, user *v1alpha1.MCPTTUser, secret Secret) *Problem {
	name, key := secretOf(user), cmp.Or(user.Spec.PasswordSecretRef.Key, user.Name)
	// Files and `echo` end a password with a newline that nobody types into a radio.
	password := strings.TrimRight(string(secret.Data[key]), "\r\n")
	switch {
	case apierrors.IsNotFound(secret.Err):
		return new(problem(v1alpha1.ReasonSecretNotFound, "Secret %s does not exist", name))
	case secret.Err != nil:
		return new(problem(v1alpha1.ReasonSecretUnreadable, "Secret %s cannot be read (%v)", name, secret.Err))
	case password == "":
		return new(problem(v1alpha1.ReasonPasswordNotFound, "Secret %s has no password under the key %q", name, key))
	}
	n.credentials = directory.NewCredentials(n.ids[0], m.domain, password)
	return nil
}
