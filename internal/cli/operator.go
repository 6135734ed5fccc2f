package cli

import (
	"fmt"
	"log/slog"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/klog/v2"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"
	ctrlmetrics "sigs.k8s.io/controller-runtime/pkg/metrics"

	"github.com/mcptt-operator/mcptt-operator/controllers"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

func newOperatorCommand() *cobra.Command {
	var where storeFlags
	options := controllers.Options{Metrics: ctrlmetrics.Registry}
	var secret string
	kubeconfig := clientcmd.NewDefaultClientConfigLoadingRules()
	cmd := &cobra.Command{
		Use:   "operator",
		Short: "Compile the resources for the dataplanes, and report in their status what happens on the air",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			for _, namespace := range options.WatchNamespaces {
				if problems := validation.IsDNS1123Label(namespace); len(problems) > 0 {
					return fmt.Errorf("--watch-namespaces has %q, which is not the name of a namespace", namespace)
				}
			}
			if problems := validation.IsDNS1123Subdomain(secret); secret != "" && len(problems) > 0 {
				return fmt.Errorf("--certs-secret is %q, which is not the name of a Secret", secret)
			}
			ctrllog.SetLogger(logr.FromSlogHandler(slog.Default().Handler()))
			klog.SetSlogLogger(slog.Default())
			config, err := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(kubeconfig, nil).ClientConfig()
			if err != nil {
				return fmt.Errorf("finding the Kubernetes API (see --kubeconfig): %w", err)
			}
			tls, err := where.tls()
			if err != nil {
				return err
			}
			if secret != "" {
				options.Certificates = &controllers.Certificates{Secret: secret, Own: new(pki.Holder)}
				tls = options.Certificates.Own.Config()
			}
			if options.Store, err = store.Open(store.Config{Endpoints: where.endpoints, TLS: tls}); err != nil {
				return err
			}
			defer options.Store.Close()
			return controllers.Run(cmd.Context(), config, options)
		},
	}
	where.bind(cmd)
	cmd.Flags().StringVar(&kubeconfig.ExplicitPath, "kubeconfig", "", "kubeconfig `file` (default: as kubectl finds it, else the pod's service account)")
	cmd.Flags().StringVar(&options.Namespace, "namespace", "mcptt-system", "`namespace` of the MCPTTSystem and of the leader's Lease")
	cmd.Flags().StringSliceVar(&options.WatchNamespaces, "watch-namespaces", nil, "`namespaces` whose resources count, besides --namespace (default: all)")
	cmd.Flags().StringVar(&secret, "certs-secret", "", "`name` of a Secret in --namespace to make, rotate and use in place of --certs")
	cmd.MarkFlagsMutuallyExclusive("certs", "certs-secret")
	cmd.Flags().StringVar(&options.HTTP, "http", ":8080", "`address` for /metrics, /healthz and /readyz")
	cmd.Flags().BoolVar(&options.LeaderElection, "leader-elect", true, "stand by while another operator leads")
	return cmd
}
