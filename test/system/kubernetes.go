package system

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// assets is the directory of the Kubernetes binaries.
func assets() string {
	return cmp.Or(os.Getenv("KUBEBUILDER_ASSETS"), filepath.Join(testkit.Root(), "bin"))
}

// RESTConfig is the administrator's access to the API server, with no rate limit.
func (s *System) RESTConfig() (*rest.Config, error) {
	config, err := clientcmd.BuildConfigFromFlags("", s.Kubeconfig())
	if err != nil {
		return nil, err
	}
	config.QPS = -1
	return config, nil
}

// Client makes an administrator's client, without a cache, that knows our kinds and those of Kubernetes.
func (s *System) Client() (client.WithWatch, error) {
	kinds := runtime.NewScheme()
	config, err := s.RESTConfig()
	if err := errors.Join(err, scheme.AddToScheme(kinds), v1alpha1.AddToScheme(kinds)); err != nil {
		return nil, err
	}
	return client.NewWithWatch(config, client.Options{Scheme: kinds, Log: logr.FromSlogHandler(slog.Default().Handler())})
}

// Kubectl runs kubectl as the administrator and returns its standard output. An error includes its standard error.
func (s *System) Kubectl(ctx context.Context, args ...string) (string, error) {
	return s.KubectlWithInput(ctx, "", args...)
}

// KubectlWithInput is Kubectl with a standard input, as for `apply -f -`.
func (s *System) KubectlWithInput(ctx context.Context, stdin string, args ...string) (string, error) {
	kubectl, err := exec.LookPath(assets() + "/kubectl")
	if err != nil {
		kubectl = "kubectl"
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, kubectl, args...)
	// The user's own cache and preferences stay out of it.
	cmd.Env = append(os.Environ(), "KUBECONFIG="+s.Kubeconfig(), "KUBECACHEDIR="+filepath.Join(string(s.Dir), "kubectl"), "KUBERC=off")
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	stdout, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("kubectl %s: %w: %s", strings.Join(args, " "), err, strings.TrimSpace(stderr.String()))
	}
	return string(stdout), err
}
