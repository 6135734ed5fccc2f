// Package kit is what the plugin's commands share: finding the cluster, printing, asking, and exit statuses.
package kit

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	authenticationv1 "k8s.io/api/authentication/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/client"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// FieldManager is the plugin's name in managedFields.
const FieldManager = "kubectl-mcptt"

// Flags are kubectl's, by which a command finds its cluster.
type Flags struct {
	config *genericclioptions.ConfigFlags
	all    bool
	system string
}

// BindCluster gives a command kubectl's flags, -n among them, and --system-namespace.
func BindCluster(cmd *cobra.Command) *Flags {
	f := &Flags{config: genericclioptions.NewConfigFlags(true)}
	f.config.AddFlags(cmd.Flags())
	cmd.Flags().StringVar(&f.system, "system-namespace", "mcptt-system", "the operator's `namespace`")
	f.tidyHelp(cmd)
	return f
}

// WithAllNamespaces gives it -A too.
func (f *Flags) WithAllNamespaces(cmd *cobra.Command) *Flags {
	cmd.Flags().BoolVarP(&f.all, "all-namespaces", "A", false, "look in every namespace")
	return f
}

// Cluster is a connection to the Kubernetes API.
type Cluster struct {
	client.WithWatch
	Config *rest.Config
	// Namespace is that of -n or the context. With All it still is the one of a name that has none.
	Namespace string
	All       bool
	// System is the operator's namespace.
	System string
}

// Connect reads the kubeconfig. It sends nothing yet.
func (f *Flags) Connect() (*Cluster, error) {
	ctrllog.SetLogger(logr.Discard())
	klog.SetLogger(logr.Discard()) // client-go logs what it also returns, such as every request that was given up
	// ToRESTConfig would take a missing kubeconfig for a server on localhost:8080.
	loader := f.config.ToRawKubeConfigLoader()
	if raw, err := loader.RawConfig(); err == nil && len(raw.Clusters) == 0 && *f.config.APIServer == "" {
		if _, err := rest.InClusterConfig(); err != nil {
			return nil, errors.New("no cluster is configured: set " + clientcmd.RecommendedConfigPathEnvVar + ", or give --kubeconfig")
		}
	}
	config, err := f.config.ToRESTConfig()
	if err != nil {
		return nil, fmt.Errorf("the kubeconfig: %w", err)
	}
	config.QPS = -1 // the API server has its own fairness
	namespace, _, err := loader.Namespace()
	if err != nil {
		return nil, fmt.Errorf("the kubeconfig: %w", err)
	}
	scheme := runtime.NewScheme()
	if err := errors.Join(v1alpha1.AddToScheme(scheme), corev1.AddToScheme(scheme), coordinationv1.AddToScheme(scheme), authenticationv1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	api, err := client.NewWithWatch(config, client.Options{Scheme: scheme, FieldOwner: FieldManager})
	return &Cluster{WithWatch: api, Config: config, Namespace: namespace, All: f.all, System: f.system}, err
}

// Scope is the option that lists what -n and -A ask for.
func (c *Cluster) Scope() client.InNamespace {
	if c.All {
		return ""
	}
	return client.InNamespace(c.Namespace)
}

// Key reads an argument that is a name, or namespace/name.
func (c *Cluster) Key(reference string) client.ObjectKey {
	if namespace, name, both := strings.Cut(reference, "/"); both {
		return client.ObjectKey{Namespace: namespace, Name: name}
	}
	return client.ObjectKey{Namespace: c.Namespace, Name: reference}
}

// WhoAmI is the caller's user name, which the admission policy wants in requestedBy.
func (c *Cluster) WhoAmI(ctx context.Context) (string, error) {
	var review authenticationv1.SelfSubjectReview
	if err := c.Create(ctx, &review); err != nil {
		return "", fmt.Errorf("asking the cluster who you are: %w", err)
	}
	return review.Status.UserInfo.Username, nil
}

// Explain says what to do about an error of the API's, where that is known.
func Explain(err error) error {
	if meta.IsNoMatchError(err) {
		return fmt.Errorf("%w: this cluster lacks the CRDs of this release", err)
	}
	return err
}
