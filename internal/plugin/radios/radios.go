// Package radios is what the commands that restrict a user share: naming one of their radios, and waiting for the pods.
package radios

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// PollEvery is how often a waiting command reads status.
const PollEvery = 150 * time.Millisecond

// ErrNoSuchUser and ErrNoSuchRadio are for names that lead nowhere.
var (
	ErrNoSuchUser  = errors.New("there is no such MCPTTUser")
	ErrNoSuchRadio = errors.New("no radio has that client ID")
)

// User reads a user. If there is none it gives one with an empty status beside ErrNoSuchUser.
func User(ctx context.Context, cluster *kit.Cluster, key client.ObjectKey) (*v1alpha1.MCPTTUser, error) {
	var user v1alpha1.MCPTTUser
	if key.Name == "" {
		return &user, errors.New("the user's name is empty")
	}
	err := cluster.Get(ctx, key, &user)
	if apierrors.IsNotFound(err) {
		return &user, fmt.Errorf("%s: %w; check the name and -n", kit.Printable(key.String()), ErrNoSuchUser)
	}
	return &user, kit.Explain(err)
}

// Registered are the client IDs of a user's radios.
func Registered(user *v1alpha1.MCPTTUser) (ids []string) {
	for _, d := range user.Status.Devices {
		ids = append(ids, d.ClientID)
	}
	return ids
}

// minPart is the least of a client ID that may stand for it, so that a slip of the finger names no radio.
const minPart = 4

// Pick gives the client ID that was meant: all of it, or a part that only one has.
func Pick(given string, ids []string) (string, error) {
	choice := "there is none to choose from"
	if len(ids) > 0 {
		choice = "choose from " + kit.Printable(strings.Join(ids, ", "))
	}
	var found []string
	for _, id := range ids {
		if strings.EqualFold(id, given) {
			return id, nil
		}
		if len(given) >= minPart && strings.Contains(strings.ToLower(id), strings.ToLower(given)) {
			found = append(found, id)
		}
	}
	switch {
	case given == "":
		return "", fmt.Errorf("--device needs a client ID: %s", choice)
	case len(found) == 0:
		return "", fmt.Errorf("--device %q: %w: %s", given, ErrNoSuchRadio, choice)
	case len(found) > 1:
		return "", fmt.Errorf("--device %q fits several radios: %s", given, choice)
	}
	return found[0], nil
}

// CompleteDevice has --device completed with the client IDs that ids finds in the user of the first argument.
func CompleteDevice(cmd *cobra.Command, flags *kit.Flags, ids func(*v1alpha1.MCPTTUser) []string) {
	// This fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("device", func(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		cluster, err := flags.Connect()
		if err != nil || len(args) == 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), 3*time.Second)
		defer cancel()
		user, _ := User(ctx, cluster, cluster.Key(args[0])) // a shell has no place for the error
		var offered []string
		for _, id := range ids(user) {
			offered = append(offered, kit.Printable(id))
		}
		return offered, cobra.ShellCompDirectiveNoFileComp
	})
}

// Await asks until check is nil. Otherwise it gives the last reason why not, once the time is up or ctx has ended.
func Await(ctx context.Context, timeout time.Duration, check func(context.Context) error) (last error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	for {
		if err := check(ctx); err == nil || ctx.Err() == nil || last == nil {
			last = err
		}
		if last == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return last
		case <-time.After(PollEvery):
		}
	}
}

// ErrOperatorSilent is why nothing happens when status says nothing at all.
var ErrOperatorSilent = errors.New("the operator has not answered; `kubectl mcptt status` says whether it runs")

// NotReady says why a suspension or a drill is not in force at every pod, and is nil if it is.
func NotReady(status v1alpha1.Observed) error {
	switch ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady); {
	case ready == nil:
		return ErrOperatorSilent
	case !meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReady):
		return errors.New(kit.Printable(ready.Message))
	}
	return nil
}

// Name is how a command speaks of a user, or of one of their radios.
func Name(user client.ObjectKey, clientID string) string {
	if clientID == "" {
		return kit.Printable(user.String())
	}
	return kit.Printable("the radio " + clientID + " of " + user.String())
}

// Stem is the generateName of a resource that is about a user. The API server cuts a longer one where a dot could be last.
func Stem(user string) string { return strings.TrimRight(user[:min(len(user), 50)], ".-") + "-" }
