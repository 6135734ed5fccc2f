package compile

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/selection"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// parseSelector fails only for what the schema cannot check, such as the keys of matchLabels.
func parseSelector(s *v1alpha1.Selector) (labels.Selector, error) {
	standard := &metav1.LabelSelector{MatchLabels: map[string]string{}}
	for key, value := range s.MatchLabels {
		standard.MatchLabels[key] = string(value)
	}
	for _, r := range s.MatchExpressions {
		requirement := metav1.LabelSelectorRequirement{Key: r.Key, Operator: r.Operator}
		for _, value := range r.Values {
			requirement.Values = append(requirement.Values, string(value))
		}
		standard.MatchExpressions = append(standard.MatchExpressions, requirement)
	}
	return metav1.LabelSelectorAsSelector(standard)
}

// selectUsers finds the users of a namespace that match, on behalf of a reader.
func (m *Model) selectUsers(reader *node, namespace string, selector labels.Selector) (users []*node) {
	for _, t := range m.narrowest(namespace, selector) {
		m.read(reader, t)
		for user := range m.offers[t].all() {
			if selector.Matches(labels.Set(user.object.GetLabels())) {
				users = append(users, user)
			}
		}
	}
	return users
}

// narrowest gives topics that cover all who can match and as few others as possible: those of the rarest label that
// the selector demands, or else the whole namespace.
func (m *Model) narrowest(namespace string, selector labels.Selector) []topic {
	best := []topic{usersTopic(namespace)}
	fewest := m.offers[best[0]].size()
	requirements, _ := selector.Requirements()
	for _, r := range requirements {
		if r.Operator() != selection.Equals && r.Operator() != selection.In {
			continue
		}
		var topics []topic
		var users int
		for value := range r.Values() {
			t := labelTopic(namespace, r.Key(), value)
			topics, users = append(topics, t), users+m.offers[t].size()
		}
		if users <= fewest {
			best, fewest = topics, users
		}
	}
	return best
}
