package kit

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// completionTime is how long a press of Tab may hold the shell.
const completionTime = 3 * time.Second

// Completes gives the completion of arguments that are, in turn, names of these kinds of ours.
func (f *Flags) Completes(kinds ...string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, begun string) ([]string, cobra.ShellCompDirective) {
		if len(args) >= len(kinds) {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return f.names(v1alpha1.GroupVersion.WithKind(kinds[len(args)]+"List"))(cmd, args, begun)
	}
}

// CompletesFlag gives the completion of a flag that names one of a kind of ours.
func (f *Flags) CompletesFlag(kind string) cobra.CompletionFunc {
	return f.names(v1alpha1.GroupVersion.WithKind(kind + "List"))
}

func (f *Flags) names(kind schema.GroupVersionKind) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, begun string) (names []string, _ cobra.ShellCompDirective) {
		cluster, err := f.Connect()
		if err != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), completionTime)
		defer cancel()
		namespace, prefix := cluster.Namespace, ""
		if other, _, both := strings.Cut(begun, "/"); both {
			namespace, prefix = other, other+"/"
		}
		var list metav1.PartialObjectMetadataList
		list.SetGroupVersionKind(kind)
		_ = cluster.List(ctx, &list, client.InNamespace(namespace)) // a shell has no place for the error
		for _, item := range list.Items {
			if name := prefix + item.Name; strings.HasPrefix(name, begun) {
				names = append(names, name)
			}
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}

// tidyHelp keeps kubectl's rarer flags from drowning a command's own in its help, and completes the others.
func (f *Flags) tidyHelp(cmd *cobra.Command) {
	kubectls := pflag.NewFlagSet("", pflag.ContinueOnError)
	genericclioptions.NewConfigFlags(true).AddFlags(kubectls)
	kubectls.VisitAll(func(flag *pflag.Flag) {
		cmd.Flags().Lookup(flag.Name).Hidden = !slices.Contains([]string{"namespace", "context", "kubeconfig"}, flag.Name)
	})
	cmd.Flags().Lookup("kubeconfig").Usage = "the kubeconfig `file`; kubectl's other flags, such as --as and --request-timeout, work too"
	cmd.Flags().Lookup("namespace").Usage = "the `namespace` (default: the context's)"
	cmd.Flags().Lookup("context").Usage = "the kubeconfig's `context`"
	// These fail only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("namespace", f.names(schema.GroupVersionKind{Version: "v1", Kind: "NamespaceList"}))
	_ = cmd.RegisterFlagCompletionFunc("context", func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		raw, _ := f.config.ToRawKubeConfigLoader().RawConfig()
		return slices.Sorted(maps.Keys(raw.Contexts)), cobra.ShellCompDirectiveNoFileComp
	})
}
