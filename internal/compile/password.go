package compile

import (
	"cmp"
	"reflect"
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

// secretKey is where a password is. The zero value is nowhere.
type secretKey struct {
	secret directory.Key
	key    string
}

// password is the last that a user had as their first or their second.
type password struct {
	credentials *directory.Credentials
	from        secretKey // zero if only the store remembers it
	problem     *Problem  // with the latest reading
}

// passwordsOf says where a user's first and second password are, which is always in their own namespace.
func passwordsOf(user *v1alpha1.MCPTTUser) (at [2]secretKey) {
	for i, ref := range []*v1alpha1.SecretKeyReference{user.Spec.PasswordSecretRef, user.Spec.SecondPasswordSecretRef} {
		if ref != nil {
			at[i] = secretKey{directory.KeyOf(user.Namespace, string(ref.Name)), cmp.Or(ref.Key, user.Name)}
		}
	}
	return at
}

func (m *Model) neededSecrets() []directory.Key {
	needed := sets.New[directory.Key]()
	for _, refs := range []sets.Set[Ref]{m.dirty, m.unsure} {
		for ref := range refs {
			if n := m.nodes[ref]; n != nil && ref.Kind == User && !n.secretsRead {
				for _, at := range passwordsOf(n.user()) {
					needed.Insert(at.secret)
				}
			}
		}
	}
	return needed.Delete("").UnsortedList()
}

// checkPasswords spares the thousands who share a Secret the cost of one user's new password.
func (m *Model) checkPasswords(secrets map[directory.Key]Secret) {
	for ref := range m.unsure {
		n := m.nodes[ref]
		if n == nil || m.dirty.Has(ref) {
			continue
		}
		before := n.passwords
		if m.updatePasswords(n, secrets, &Outcome{}); reflect.DeepEqual(before, n.passwords) {
			n.passwords = before // which the entry shares
		} else {
			m.dirty.Insert(ref)
		}
	}
	m.unsure = sets.New[Ref]()
}

func (m *Model) updatePasswords(n *node, secrets map[directory.Key]Secret, out *Outcome) {
	wanted, before := passwordsOf(n.user()), n.passwords
	for i, at := range wanted {
		if at.secret == "" {
			n.passwords[i] = password{}
			continue
		}
		if m.read(n, secretTopic(at.secret)); n.secretsRead {
			continue
		}
		last := before[i]
		if other := before[1-i]; other.from == at && last.from != at { // it was promoted, or the two were swapped
			last = other
		}
		n.passwords[i] = m.readPassword(n, at, secrets[at.secret], last)
	}
	n.secretsRead = true
	n.reportPasswords(out)
}

// readPassword keeps the last password if there is a problem.
func (m *Model) readPassword(n *node, at secretKey, secret Secret, last password) password {
	// Files and `echo` end a password with a newline that nobody types into a radio.
	switch text := strings.TrimRight(string(secret.Data[at.key]), "\r\n"); {
	case apierrors.IsNotFound(secret.Err):
		last.problem = new(problem(v1alpha1.ReasonSecretNotFound, "Secret %s does not exist", at.secret))
	case secret.Err != nil:
		last.problem = new(problem(v1alpha1.ReasonSecretUnreadable, "Secret %s cannot be read (%v)", at.secret, secret.Err))
	case text == "":
		last.problem = new(problem(v1alpha1.ReasonPasswordNotFound, "Secret %s has no password under the key %q", at.secret, at.key))
	default:
		return password{credentials: directory.NewCredentials(n.ids[0], m.domain, text), from: at}
	}
	return last
}

var passwordFields = [2]string{"spec.passwordSecretRef", "spec.secondPasswordSecretRef"}

func (n *node) reportPasswords(out *Outcome) {
	for i, name := range []string{"password", "second password"} {
		if n.passwords[i].problem == nil {
			continue
		}
		switch p := n.passwords[i].problem.at(passwordFields[i], Ref{}); {
		case n.passwords[i].credentials != nil:
			p.Message += ", so the last " + name + " stays in use"
			out.Unresolved = append(out.Unresolved, p)
		case n.passwords[1-i].credentials != nil:
			p.Message += ", so only the user's other password works"
			out.Unresolved = append(out.Unresolved, p)
		default:
			p.Message += ", so the user cannot log in with a password"
			out.Unresolved, out.Blocker = append(out.Unresolved, p), cmp.Or(out.Blocker, &p)
		}
	}
}
