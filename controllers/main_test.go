package controllers_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-logr/logr"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/config/admission"
	"github.com/mcptt-operator/mcptt-operator/config/rbac"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// The tests share one API server, and run one at a time because an operator sees every namespace.
var (
	api                         client.WithWatch
	adminConfig, operatorConfig *rest.Config // the operator has only its ClusterRole
)

func TestMain(m *testing.M) {
	ctrllog.SetLogger(logr.Discard())
	slog.SetLogLoggerLevel(slog.LevelWarn)
	env := &envtest.Environment{
		BinaryAssetsDirectory:    cmp.Or(os.Getenv("KUBEBUILDER_ASSETS"), filepath.Join(testkit.Root(), "bin")),
		CRDDirectoryPaths:        []string{filepath.Join(testkit.Root(), "config", "crd", "bases")},
		CRDInstallOptions:        envtest.CRDInstallOptions{MaxTime: testkit.Patience},
		ControlPlaneStartTimeout: 4 * testkit.Patience,
		UseExistingCluster:       new(false),
	}
	env.ControlPlane.GetAPIServer().Configure().Set("advertise-address", "127.0.0.1")
	defer func() { _ = env.Stop() }()
	if err := setUp(env); err != nil {
		panic(fmt.Sprintf("starting the API server (`make tools` gets it): %v", err))
	}
	m.Run()
}

func setUp(env *envtest.Environment) (err error) {
	if err := v1alpha1.AddToScheme(scheme.Scheme); err != nil {
		return err
	}
	if adminConfig, err = env.Start(); err != nil {
		return err
	}
	if api, err = client.NewWithWatch(adminConfig, client.Options{}); err != nil {
		return err
	}
	operator, err := env.AddUser(envtest.User{Name: "operator"}, nil)
	if err != nil {
		return err
	}
	operatorConfig = operator.Config()
	role, err := rbac.FS.ReadFile("role.yaml")
	policy, policyErr := admission.FS.ReadFile("policy.yaml")
	binding, bindingErr := admission.FS.ReadFile("binding.yaml")
	ctx := context.Background()
	manifests := strings.Join([]string{string(role), string(policy), string(binding)}, "---\n")
	return errors.Join(err, policyErr, bindingErr, applyYAML(ctx, manifests), api.Create(ctx, &rbacv1.ClusterRoleBinding{
		ObjectMeta: metav1.ObjectMeta{Name: "mcptt-operator"},
		RoleRef:    rbacv1.RoleRef{Kind: "ClusterRole", Name: "mcptt-operator"},
		Subjects:   []rbacv1.Subject{{Kind: "User", Name: "operator"}},
	}), applyYAML(ctx, "apiVersion: v1\nkind: Namespace\nmetadata: {name: mcptt-system}"))
}

func applyYAML(ctx context.Context, manifests string) error {
	for decoder := yaml.NewYAMLToJSONDecoder(strings.NewReader(manifests)); ; {
		object := &unstructured.Unstructured{}
		if err := decoder.Decode(object); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := api.Apply(ctx, client.ApplyConfigurationFromUnstructured(object), client.FieldOwner("test"), client.ForceOwnership); err != nil {
			return err
		}
	}
}
