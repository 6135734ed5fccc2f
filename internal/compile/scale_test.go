package compile

import (
	"fmt"
	"runtime"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

const crewSize, usersPerSecret = 10, 1000

// city is users in groups of ten: the even groups by selector, the odd ones by name.
type city struct {
	model      *Model
	objects    map[Ref]metav1.Object
	secrets    map[directory.Key]Secret
	generation int64
}

func newCity(users int) *city {
	c := &city{objects: map[Ref]metav1.Object{}, secrets: map[directory.Key]Secret{}}
	for n := range users {
		c.objects[cityRef(User, n)] = c.user(n, n/crewSize)
		c.setPassword(n, "first")
	}
	for g := range users / crewSize {
		c.objects[cityRef(Group, g)] = c.group(g)
	}
	return c
}

func cityName(kind Kind, n int) string { return fmt.Sprint(kind, "-", n) }
func cityRef(kind Kind, n int) Ref     { return Ref{kind, directory.KeyOf("city", cityName(kind, n))} }
func citySecret(user int) string       { return fmt.Sprint("radios-", user/usersPerSecret) }

func (c *city) meta(kind Kind, n int) metav1.ObjectMeta {
	c.generation++
	return metav1.ObjectMeta{Namespace: "city", Name: cityName(kind, n), Generation: c.generation}
}

func (c *city) user(n, crew int) *v1alpha1.MCPTTUser {
	user := &v1alpha1.MCPTTUser{ObjectMeta: c.meta(User, n)}
	user.Labels = map[string]string{"crew": fmt.Sprint(crew)}
	user.Spec.ParticipantType, user.Spec.PasswordSecretRef = v1alpha1.FirstResponder, &v1alpha1.SecretKeyReference{Name: v1alpha1.Name(citySecret(n))}
	return user
}

func (c *city) group(g int, others ...int) *v1alpha1.MCPTTGroup {
	group := &v1alpha1.MCPTTGroup{ObjectMeta: c.meta(Group, g)}
	if g%2 == 0 {
		group.Spec.Members = []v1alpha1.Member{{Selector: &v1alpha1.Selector{MatchLabels: map[string]v1alpha1.LabelValue{"crew": v1alpha1.LabelValue(fmt.Sprint(g))}}}}
		return group
	}
	for n := range crewSize {
		others = append(others, g*crewSize+n)
	}
	for _, n := range others {
		group.Spec.Members = append(group.Spec.Members, v1alpha1.Member{User: v1alpha1.Reference(cityName(User, n))})
	}
	return group
}

func (c *city) setPassword(n int, password string) directory.Key {
	key := directory.KeyOf("city", citySecret(n))
	if c.secrets[key].Data == nil {
		c.secrets[key] = Secret{Data: map[string][]byte{}}
	}
	c.secrets[key].Data[cityName(User, n)] = []byte(password)
	return key
}

func (c *city) compile() Result {
	return c.model.Compile(func([]directory.Key) map[directory.Key]Secret { return c.secrets })
}

func (c *city) start() Result {
	c.model = New(theSystem, func(string) *directory.Entry { return nil })
	for ref, object := range c.objects {
		c.model.Set(ref, object)
	}
	return c.compile()
}

// cityChanges each make a change in one round and undo it in the next.
var cityChanges = []struct {
	name    string
	entries int
	make    func(c *city, round int)
}{
	{"by name", 2, func(c *city, round int) { c.model.Set(cityRef(Group, 1), c.group(1, []int{0}[round%2:]...)) }},
	{"by selector", 3, func(c *city, round int) { c.model.Set(cityRef(User, 30), c.user(30, 2+round%2)) }},
	{"password", 1, func(c *city, round int) { c.model.SecretChanged(c.setPassword(5, fmt.Sprint(round))) }},
}

func TestAChangeCompilesTheSameAtEverySize(t *testing.T) {
	for _, users := range []int{50, 2000} {
		c := newCity(users)
		c.start()
		for _, change := range cityChanges {
			for round := range 2 {
				change.make(c, round)
				if got := len(c.compile().Entries); got != change.entries {
					t.Errorf("%s, among %d users, compiles %d entries, want %d", change.name, users, got, change.entries)
				}
			}
		}
	}
}

func TestAChangedSecretReachesJustWhomItConcerns(t *testing.T) {
	c := newCity(20)
	c.start()
	secret, ann := c.setPassword(5, "second"), cityRef(User, 5)
	c.model.SecretChanged(secret)
	user := c.compile().Entries[directory.UserEntry(ann.Key)].User
	want(t, user.Credentials, directory.NewCredentials(user.ID, directory.DefaultDomain, "second"))

	c.model.SecretChanged(c.setPassword(5, ""))
	result := c.compile()
	want(t, len(result.Entries), 1)
	want(t, result.Outcomes[ann].Unresolved[0].Reason, v1alpha1.ReasonPasswordNotFound)

	c.model.SecretChanged(c.setPassword(5, "second"))
	want(t, len(c.compile().Outcomes[ann].Unresolved), 0)
}

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkCity(b *testing.B) {
	for _, users := range []int{1000, 10_000, 100_000} {
		c := newCity(users)
		before := liveBytes()
		result := c.start()
		kept := liveBytes() - before
		runtime.KeepAlive(result)
		b.Run(fmt.Sprint("start/", users), func(b *testing.B) {
			for b.Loop() {
				c.start()
			}
			b.ReportMetric(kept/float64(users), "B/user")
		})
		for _, change := range cityChanges {
			b.Run(fmt.Sprint(change.name, "/", users), func(b *testing.B) {
				for round := 0; b.Loop(); round++ {
					change.make(c, round)
					c.compile()
				}
			})
		}
	}
}
