// Package compile turns resources into the directory. It does no I/O and has no clock.
//
// Like a build system it does only the work that a change calls for. Each resource offers some topics (its name, its
// labels), and compiling a resource notes the topics that it reads; a change recompiles the readers of its topics.
package compile

import (
	"maps"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
)

// Model is the resources and how they depend on each other. It is not safe for concurrent use.
type Model struct {
	system Ref // the one MCPTTSystem that counts
	stored func(entry string) *directory.Entry
	domain string
	psi    topic             // the ID that is the system's own
	ties   *directory.System // says which namespace may use which ID
	nodes  map[Ref]*node

	provider     *idms.View
	restrictions restrictions

	offers, readers, claims index[topic, *node]
	touched                 sets.Set[topic] // changed since their readers were last marked dirty
	dirty                   sets.Set[Ref]
	unsure                  sets.Set[Ref] // users whose Secret has changed, though their passwords may not have

	audiences map[directory.Key]audience          // by group
	joined    index[directory.Key, directory.Key] // the served groups of each user
}

// node is a resource with what the model remembers of it.
type node struct {
	ref       Ref
	object    metav1.Object
	age       age
	ids       []string // of a user or a group: the main one first
	lost      bool     // one of the ids is taken, or not allowed
	reads     []topic
	passwords [2]password // of a user
	// secretsRead spares a request for each user when their policy or their group is edited.
	secretsRead bool
	policy      *policy // of a policy
}

// topic is something that compiling can depend on.
type topic struct{ about, name string }

func refTopic(r Ref) topic                  { return topic{string(r.Kind), string(r.Key)} }
func secretTopic(key directory.Key) topic   { return topic{"secret", string(key)} }
func idTopic(id string) topic               { return topic{"id", directory.Canonical(id)} }
func servedTopic(group directory.Key) topic { return topic{"served", string(group)} }
func usersTopic(namespace string) topic     { return topic{"users", namespace} }
func labelTopic(namespace, key, value string) topic {
	return topic{"label", namespace + "/" + key + "=" + value}
}

// New returns an empty model. The system is the MCPTTSystem that counts. Stored gives an entry as the store has it, or
// nil: it is the memory of an earlier operator.
func New(system Ref, stored func(entry string) *directory.Entry) *Model {
	return &Model{
		system: system, stored: stored, ties: directory.DefaultSystem(), nodes: map[Ref]*node{},
		offers: index[topic, *node]{}, readers: index[topic, *node]{}, claims: index[topic, *node]{},
		touched: sets.New[topic](), dirty: sets.New(system), unsure: sets.New[Ref](),
		audiences: map[directory.Key]audience{}, joined: index[directory.Key, directory.Key]{},
	}
}

// Set records a resource as the API server has it, defaults filled in, or with nil that it is gone.
func (m *Model) Set(ref Ref, object metav1.Object) {
	if ref.Kind == Suspension || ref.Kind == Drill {
		m.setRestriction(ref, object)
		return
	}
	n := m.nodes[ref]
	same := n != nil && object != nil && n.object.GetUID() == object.GetUID()
	if same && n.object.GetGeneration() == object.GetGeneration() && maps.Equal(n.object.GetLabels(), object.GetLabels()) {
		n.object = object // only so that the old copy can be freed
		return
	}
	m.dirty.Insert(ref)
	if n != nil {
		m.withdraw(n)
	}
	if object == nil {
		return
	}
	if !same {
		n = m.newNode(ref, object)
	}
	n.object, n.secretsRead, m.nodes[ref] = object, false, n
	if resource, ok := object.(*v1alpha1.EmergencyPolicy); ok {
		n.policy = parsePolicy(resource)
	}
	for _, t := range n.topics() {
		m.offers.add(t, n)
		m.touched.Insert(t)
	}
}

func (m *Model) newNode(ref Ref, object metav1.Object) *node {
	var stored *directory.Entry
	if name, ok := m.entryName(ref); ok {
		stored = m.stored(name)
	}
	n := &node{ref: ref, age: ageOf(object, stored != nil)}
	if stored != nil && stored.User != nil {
		n.passwords = [2]password{{credentials: stored.User.Credentials}, {credentials: stored.User.SecondCredentials}}
	}
	return n
}

func (m *Model) withdraw(n *node) {
	for _, t := range n.topics() {
		m.offers.remove(t, n)
		m.touched.Insert(t)
	}
	m.claim(n, nil)
	m.forgetReads(n)
	delete(m.nodes, n.ref)
}

// topics are those that the resource offers.
func (n *node) topics() []topic {
	topics := []topic{refTopic(n.ref)}
	if n.ref.Kind == Policy {
		topics = append(topics, n.policy.cancellerTopics()...)
	}
	if n.ref.Kind == User {
		topics = append(topics, usersTopic(n.object.GetNamespace()))
		for key, value := range n.object.GetLabels() {
			topics = append(topics, labelTopic(n.object.GetNamespace(), key, value))
		}
	}
	return topics
}

func (m *Model) read(n *node, t topic) {
	if !m.readers[t].has(n) {
		m.readers.add(t, n)
		n.reads = append(n.reads, t)
	}
}

// lookUp finds a resource, or nil, on behalf of a reader.
func (m *Model) lookUp(reader *node, ref Ref) *node {
	m.read(reader, refTopic(ref))
	return m.nodes[ref]
}

func (m *Model) forgetReads(n *node) {
	for _, t := range n.reads {
		m.readers.remove(t, n)
	}
	n.reads = nil
}

// SecretChanged has a Secret read again, and those of its users compiled for whom that changes anything.
func (m *Model) SecretChanged(key directory.Key) {
	for n := range m.readers[secretTopic(key)].all() {
		n.secretsRead = false
		m.unsure.Insert(n.ref)
	}
}

// EntryChanged has a directory entry compiled again, which for one without a resource means its removal.
func (m *Model) EntryChanged(name string) {
	if key, ok := directory.UserOf(name); ok {
		m.dirty.Insert(Ref{User, key})
	} else if key, ok := directory.GroupOf(name); ok {
		m.dirty.Insert(Ref{Group, key})
	} else if name == directory.SystemEntry {
		m.dirty.Insert(m.system)
	}
}

// AllChanged has every resource compiled again.
func (m *Model) AllChanged() {
	m.dirty.Insert(m.system)
	for ref, n := range m.nodes {
		n.secretsRead = false
		m.dirty.Insert(ref)
	}
}

func (m *Model) entryName(ref Ref) (string, bool) {
	switch ref.Kind {
	case User:
		return directory.UserEntry(ref.Key), true
	case Group:
		return directory.GroupEntry(ref.Key), true
	default:
		return directory.SystemEntry, ref == m.system
	}
}

// spread marks dirty all that depends on the touched topics.
func (m *Model) spread() {
	for t := range m.touched {
		for _, dependents := range []index[topic, *node]{m.readers, m.claims} {
			for n := range dependents[t].all() {
				m.dirty.Insert(n.ref)
			}
		}
	}
	m.touched = sets.New[topic]()
}

// Pending counts the resources that have changed since the last Compile, without those that depend on them.
func (m *Model) Pending() int { return len(m.dirty) }

// Result is what one Compile made. A nil entry is to be removed; a nil outcome is of a resource that is gone.
type Result struct {
	Entries  map[string]*directory.Entry
	Outcomes map[Ref]*Outcome
}

// Compile compiles what has changed since the last call. It calls readSecrets once, for the Secrets that it needs.
func (m *Model) Compile(readSecrets func([]directory.Key) map[directory.Key]Secret) Result {
	system := m.compileSystem()
	if m.domain != system.Domain {
		m.domain, m.psi = system.Domain, idTopic(system.PSI())
		m.AllChanged()
	}
	m.retie(system)
	m.settleIDs()
	secrets := readSecrets(m.neededSecrets())
	m.checkPasswords(secrets)

	result := Result{Entries: map[string]*directory.Entry{}, Outcomes: map[Ref]*Outcome{}}
	// Groups go first, since what they come to decides whom their members can reach.
	for _, kind := range []Kind{Group, User, Policy, System} {
		for ref := range m.dirty {
			if ref.Kind == kind {
				m.compileInto(result, ref, secrets)
			}
		}
		m.spread()
	}
	m.addRestrictions(result)
	if m.dirty.Has(m.system) {
		result.Entries[directory.SystemEntry] = &directory.Entry{System: system}
	}
	m.dirty = sets.New[Ref]() // a cleared map would keep its size, and cost it at every walk
	return result
}

func (m *Model) compileInto(result Result, ref Ref, secrets map[directory.Key]Secret) {
	var entry *directory.Entry
	result.Outcomes[ref] = nil
	if n := m.nodes[ref]; n != nil {
		entry, result.Outcomes[ref] = m.compile(n, secrets)
	}
	if ref.Kind == Group && entry == nil {
		m.setAudience(ref.Key, nil)
	}
	if name, ok := m.entryName(ref); ok {
		result.Entries[name] = entry
	}
}

func (m *Model) compile(n *node, secrets map[directory.Key]Secret) (entry *directory.Entry, out *Outcome) {
	m.forgetReads(n)
	out = &Outcome{UID: n.object.GetUID(), Generation: n.object.GetGeneration()}
	switch object := n.object.(type) {
	case *v1alpha1.MCPTTUser:
		entry = &directory.Entry{User: m.compileUser(n, object, secrets, out)}
		entry.User.Regrouping = m.regroupingOf(n)
		m.restrict(entry.User, out)
	case *v1alpha1.MCPTTGroup:
		entry = &directory.Entry{Group: m.compileGroup(n, object, out)}
		m.admitVisitors(n, object, entry.Group, out)
		m.compose(n, entry.Group, out)
	case *v1alpha1.EmergencyPolicy:
		m.checkPolicy(n, out)
	case *v1alpha1.MCPTTSystem:
		if n.ref != m.system {
			out.Blocker = stalled(v1alpha1.ReasonIgnored, "this resource has no effect: only %s counts", m.system)
		} else if out.Blocker = checkPeers(m.compileSystem()); out.Blocker == nil {
			out.Blocker = m.checkOIDC(object.Spec.OIDC)
		}
	}
	if n.lost {
		out.Blocker = m.conflict(n)
		return nil, out
	}
	return entry, out
}
