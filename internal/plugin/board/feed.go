package board

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// feed is one list, which a live board also watches. Together they are the rights that the board uses.
type feed struct {
	empty   client.ObjectList
	options client.ListOptions
	// wide has it try all namespaces first, since outsiders raise emergencies in a namespace's groups.
	wide bool
	// tells is what goes unchecked if it is forbidden. A required one fails the board instead.
	tells    string
	required bool

	objects   map[string]client.Object // nil if it could not be listed
	version   string
	forbidden bool
}

// maxLenders bounds the other namespaces that are asked one by one.
const maxLenders = 16

var inEmergency = fields.OneTermEqualSelector("status.state", string(v1alpha1.StateEmergency))

// errForbidden is for a board of which the caller may see nothing.
var errForbidden = errors.New("you may not list the groups")

// IsForbidden reports whether a reading failed for want of rights.
func IsForbidden(err error) bool { return errors.Is(err, errForbidden) }

// feeds never has all users: they are many, and their selectable fields find the few that matter.
func (s *Source) feeds() []*feed {
	where := func(selector fields.Selector) client.ListOptions {
		return client.ListOptions{Namespace: s.namespace, FieldSelector: selector}
	}
	groups := &feed{empty: &v1alpha1.MCPTTGroupList{}, options: where(nil), required: true}
	feeds := []*feed{groups, {
		empty: &v1alpha1.MCPTTUserList{}, options: where(inEmergency),
		wide: true, tells: "emergencies outside groups, and users' own state (list mcpttusers)",
	}, {
		empty: &corev1.PodList{}, tells: "the pods' readiness (list pods in " + s.system + ")",
		options: client.ListOptions{Namespace: s.system, LabelSelector: labels.SelectorFromSet(labels.Set{"app.kubernetes.io/name": "mcptt"})},
	},
		{empty: &v1alpha1.EmergencyDrillList{}, options: where(nil), tells: "drills (list emergencydrills)"},
		{empty: &v1alpha1.MCPTTSuspensionList{}, options: where(nil)},
	}
	if s.group != "" {
		groups.options = where(fields.OneTermEqualSelector("metadata.name", s.group))
		return feeds
	}
	if s.namespace != "" { // the recipients of what outsiders raised, who are not in emergency themselves
		for _, total := range []string{"status.totalAlerts", "status.totalPrivateEmergencies"} {
			feeds = append(feeds, &feed{empty: &v1alpha1.MCPTTUserList{}, options: where(fields.OneTermNotEqualSelector(total, ""))})
		}
	}
	return feeds
}

// lenders are for a caller who may not look everywhere, but perhaps in the namespaces that lend members to the groups.
// Only there does an outsider's own emergency state show.
func lenders(namespace string, feeds []*feed) (more []*feed) {
	if namespace == "" || slices.ContainsFunc(feeds, func(f *feed) bool { return f.wide }) {
		return nil
	}
	seen := map[string]bool{"": true, namespace: true}
	for _, group := range all[*v1alpha1.MCPTTGroup](feeds) {
		for _, member := range group.Spec.Members {
			lender, _, named := strings.Cut(string(member.User), "/")
			if !named {
				lender = string(member.Namespace)
			}
			if !seen[lender] && len(more) < maxLenders {
				seen[lender] = true
				more = append(more, &feed{empty: &v1alpha1.MCPTTUserList{}, options: client.ListOptions{Namespace: lender, FieldSelector: inEmergency}})
			}
		}
	}
	return more
}

func (f *feed) newList() client.ObjectList { return f.empty.DeepCopyObject().(client.ObjectList) }

func (f *feed) list(ctx context.Context, api client.Client) error {
	list, options := f.newList(), f.options
	if f.wide {
		options.Namespace = ""
	}
	// List writes into the options that it is given.
	switch err := api.List(ctx, list, new(options)); {
	case apierrors.IsForbidden(err) && options.Namespace != f.options.Namespace:
		f.wide = false
		return f.list(ctx, api)
	case apierrors.IsNotFound(err) && f.required:
		return errors.New("this cluster lacks the CRDs of mcptt.io: check the context, or install the operator")
	case apierrors.IsForbidden(err) && f.required:
		where := "of all namespaces"
		if options.Namespace != "" {
			where = "of the namespace " + options.Namespace
		}
		return fmt.Errorf("%w %s: %w", errForbidden, where, err)
	case !f.required && (apierrors.IsForbidden(err) || apierrors.IsNotFound(err) || apierrors.IsBadRequest(err)):
		f.forbidden = apierrors.IsForbidden(err) // else the CRDs are of an older release, which has nothing of the sort
		return nil
	case err != nil:
		return fmt.Errorf("reading status: %w", err)
	}
	f.options, f.version, f.objects = options, list.GetResourceVersion(), map[string]client.Object{}
	return meta.EachListItem(list, func(item runtime.Object) error {
		f.put(item.(client.Object))
		return nil
	})
}

func (f *feed) put(object client.Object) {
	object.SetManagedFields(nil)
	f.objects[nameOf(object)] = object
}
