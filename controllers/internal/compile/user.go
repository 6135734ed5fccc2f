package compile

import (
	"cmp"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/sets"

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
		if n := m.nodes[ref]; n != nil {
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
	return &directory.User{
		Key: n.ref.Key, ID: n.ids[0], SIPIdentities: n.ids[1:], Credentials: n.credentials,
		DisplayName:  string(user.Spec.DisplayName),
		Organization: cmp.Or(string(user.Spec.Organization), user.Namespace),
		Disabled:     user.Spec.Disabled,
	}
}

func (m *Model) updateCredentials(n *node, user *v1alpha1.MCPTTUser, secrets map[directory.Key]Secret, out *Outcome) {
	if user.Spec.PasswordSecretRef == nil {
		n.credentials = nil
		return
	}
	name, key := secretOf(user), cmp.Or(user.Spec.PasswordSecretRef.Key, user.Name)
	m.read(n, secretTopic(name))
	secret := secrets[name]
	// Files and `echo` end a password with a newline that nobody types into a radio.
	password := strings.TrimRight(string(secret.Data[key]), "\r\n")

	var p Problem
	switch {
	case apierrors.IsNotFound(secret.Err):
		p = problem(v1alpha1.ReasonSecretNotFound, "Secret %s does not exist", name)
	case secret.Err != nil:
		p = problem(v1alpha1.ReasonSecretUnreadable, "Secret %s cannot be read (%v)", name, secret.Err)
	case password == "":
		p = problem(v1alpha1.ReasonPasswordNotFound, "Secret %s has no password under the key %q", name, key)
	default:
		n.credentials = directory.NewCredentials(n.ids[0], m.domain, password)
		return
	}
	if n.credentials != nil {
		p.Message += ", so the last password stays in use"
	} else {
		p.Message += ", so the user cannot log in with a password"
		out.Blocker = &p
	}
	out.Unresolved = append(out.Unresolved, p)
}
