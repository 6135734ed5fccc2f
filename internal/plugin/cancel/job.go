package cancel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// job is one run of the command.
type job struct {
	cluster *kit.Cluster
	source  *board.Source
	board   *board.Board
	// owner is the group, or else the user, in whose name the cancellations are made.
	owner          client.ObjectKey
	choice         choice
	chosen, spared []board.Entry
	unlisted       int
	requests       []*v1alpha1.EmergencyCancellation
}

func (o *options) prepare(ctx context.Context, cluster *kit.Cluster, args []string) (j *job, err error) {
	j = &job{cluster: cluster, choice: choice{ids: o.ids}}
	if j.choice.kinds, err = kindsOf(o.only); err != nil {
		return nil, err
	}
	if len(args) > 0 {
		err = j.readNamed(ctx, args[0], o.user)
	} else {
		err = j.readUser(ctx, cmp.Or(o.to, o.user))
		j.choice.from, j.choice.to = board.Qualify(cluster.Namespace, o.user), board.Qualify(cluster.Namespace, o.to)
	}
	if err != nil {
		return nil, err
	}
	if err := j.checkUsers(ctx); err != nil {
		return nil, err
	}
	j.unlisted = j.choice.unlisted(j.board)
	j.chosen, j.spared, err = j.choice.split(j.board)
	return j, err
}

// readNamed takes a name for a group's, and for a user's only if there is no such group.
func (j *job) readNamed(ctx context.Context, name, from string) error {
	if j.owner = j.cluster.Key(name); j.owner.Name == "" {
		return fmt.Errorf("%q names no group or user: give NAME or NAMESPACE/NAME", name)
	}
	j.choice.from = board.Qualify(j.owner.Namespace, from)
	if err := j.read(ctx, j.owner.Name); err != nil || len(j.board.Groups)+len(j.board.Incidents) > 0 {
		return err
	}
	if from != "" {
		return fmt.Errorf("there is no group %s: see `kubectl mcptt status -A`", j.owner)
	}
	j.choice.from = j.owner.String()
	err := j.read(ctx, "")
	if err == nil && errors.Is(j.checkUsers(ctx), errNoUser) {
		return fmt.Errorf("there is no group or user %s: see `kubectl mcptt status -A`", j.owner)
	}
	return err
}

func (j *job) readUser(ctx context.Context, name string) error {
	if j.owner = j.cluster.Key(name); j.owner.Name == "" || j.owner.Namespace == "" || strings.Contains(name, ":") {
		return fmt.Errorf("%q names no user of ours: give NAME or NAMESPACE/NAME; for a partner's user, give the group or --to as well", name)
	}
	return j.read(ctx, "")
}

func (j *job) read(ctx context.Context, group string) (err error) {
	if j.source, err = board.Open(j.cluster, j.owner.Namespace, group); err == nil {
		j.board, err = j.source.Read(ctx)
	}
	return err
}

var errNoUser = errors.New("there is no user")

// checkUsers tells a misspelt name from a user for whom nothing stands.
func (j *job) checkUsers(ctx context.Context) error {
	for _, e := range j.choice.standing(j.board) {
		if j.choice.between(e) {
			return nil
		}
	}
	for _, name := range []string{j.choice.from, j.choice.to} {
		if name == "" || strings.Contains(name, ":") {
			continue
		}
		switch err := j.cluster.Get(ctx, j.cluster.Key(name), &v1alpha1.MCPTTUser{}); {
		case apierrors.IsNotFound(err):
			return fmt.Errorf("%w %s", errNoUser, name)
		case err != nil && j.board.Group == "": // a group's status would have shown what they raised there
			return err
		}
	}
	return nil
}
