package suspend

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/duration"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/radios"
)

// entry is a suspension as -o prints it.
type entry struct {
	Namespace           string `json:"namespace"`
	User                string `json:"user"`
	v1alpha1.Suspension `json:",inline"`
	InForce             bool `json:"inForce"`
}

func entryOf(s *v1alpha1.MCPTTSuspension) entry {
	return entry{
		Namespace: s.Namespace, User: string(s.Spec.User), InForce: radios.NotReady(s.Status) == nil,
		Suspension: v1alpha1.Suspension{
			Name: s.Name, ClientID: string(s.Spec.ClientID), Reason: s.Spec.Reason, RequestedBy: s.Spec.RequestedBy, Since: s.CreationTimestamp,
		},
	}
}

// suspensionsOf lists a user's, or with no name a namespace's, or with no namespace either all.
func suspensionsOf(ctx context.Context, cluster *kit.Cluster, user client.ObjectKey) (found []v1alpha1.MCPTTSuspension, _ error) {
	var all v1alpha1.MCPTTSuspensionList
	if err := cluster.List(ctx, &all, client.InNamespace(user.Namespace)); err != nil {
		return nil, kit.Explain(err)
	}
	for _, s := range all.Items {
		if user.Name == "" || string(s.Spec.User) == user.Name {
			found = append(found, s)
		}
	}
	return found, nil
}

func suspendedRadios(user *v1alpha1.MCPTTUser) (ids []string) {
	for _, s := range user.Status.Suspensions {
		if s.ClientID != "" {
			ids = append(ids, s.ClientID)
		}
	}
	return ids
}

// quoted makes a client ID, which a radio chose, safe to paste into a shell.
func quoted(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

func list(cmd *cobra.Command, cluster *kit.Cluster, args []string, format kit.Format) error {
	key := client.ObjectKey{Namespace: cluster.Namespace}
	if len(args) > 0 {
		key = cluster.Key(args[0])
	}
	if cluster.All {
		key.Namespace = ""
	}
	suspensions, err := suspensionsOf(cmd.Context(), cluster, key)
	if err != nil {
		return err
	}
	entries := []entry{}
	for _, s := range suspensions {
		entries = append(entries, entryOf(&s))
	}
	out := cmd.OutOrStdout()
	return kit.Print(out, format, entries, func() {
		if len(entries) == 0 {
			fmt.Fprintf(out, "No suspensions in %s.\n", cmp.Or(kit.Printable(key.Namespace), "any namespace"))
			return
		}
		rows := [][]string{{"USER", "RADIO", "IN FORCE", "AGE", "BY", "REASON"}}
		for _, e := range entries {
			state := "yes"
			if !e.InForce {
				state = kit.PainterFor(out).Paint(kit.Red, "NOT YET")
			}
			rows = append(rows, []string{
				e.Namespace + "/" + e.User, kit.Printable(cmp.Or(e.ClientID, "all")), state,
				duration.HumanDuration(time.Since(e.Since.Time)), kit.Printable(e.RequestedBy), kit.Printable(e.Reason),
			})
		}
		kit.Table(out, rows)
	})
}
