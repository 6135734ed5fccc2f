package credentials

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

const (
	header        = "namespace,user,display_name,mcptt_id,digest_user,realm,password,server"
	defaultDomain = "mcptt.internal"
	// sipService is the chart's Service in front of the dataplanes.
	sipService = "mcptt-sip"
)

// network is what every radio is given alike.
type network struct{ realm, server string }

// discover fills in what the flags left out. An agency's administrator may not be allowed to read the MCPTTSystem.
func (n *network) discover(ctx context.Context, cluster *kit.Cluster, users []v1alpha1.MCPTTUser) error {
	var system v1alpha1.MCPTTSystem
	err := cluster.Get(ctx, client.ObjectKey{Namespace: cluster.System, Name: "default"}, &system)
	n.realm = cmp.Or(n.realm, system.Spec.Domain)
	for i := 0; n.realm == "" && i < len(users); i++ {
		if u := &users[i]; u.Spec.MCPTTID == "" {
			_, n.realm, _ = strings.Cut(u.Status.MCPTTID, "@"+u.Namespace+".")
		}
	}
	if n.realm == "" && client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("give the system's domain with --realm, since it cannot be read: %w", err)
	}
	n.realm = cmp.Or(n.realm, defaultDomain)
	if n.server == "" {
		n.server = cmp.Or(balancer(ctx, cluster), standalone(ctx, cluster))
	}
	return nil
}

// standalone gives a pod's address if that is on loopback. In a cluster it would not last.
func standalone(ctx context.Context, cluster *kit.Cluster) string {
	if vitals, err := board.Vitals(ctx, cluster); err == nil && len(vitals.System.Dataplanes) > 0 {
		if at, err := netip.ParseAddrPort(vitals.System.Dataplanes[0].SIP); err == nil && at.Addr().IsLoopback() {
			return at.String()
		}
	}
	return ""
}

func balancer(ctx context.Context, cluster *kit.Cluster) string {
	var service corev1.Service
	if cluster.Get(ctx, client.ObjectKey{Namespace: cluster.System, Name: sipService}, &service) != nil ||
		len(service.Status.LoadBalancer.Ingress) == 0 || len(service.Spec.Ports) == 0 {
		return ""
	}
	ingress := service.Status.LoadBalancer.Ingress[0]
	return net.JoinHostPort(cmp.Or(ingress.Hostname, ingress.IP), strconv.Itoa(int(service.Spec.Ports[0].Port)))
}

var phoneNumber = regexp.MustCompile(`^\+[-0-9.()]+$`)

// sheet has the newest password of each user who has one, and counts them.
func sheet(users []*v1alpha1.MCPTTUser, have secrets, n network) (data []byte, rows int) {
	out := bytes.NewBufferString(header + "\n")
	table := csv.NewWriter(out)
	for _, u := range users {
		current, next := have.passwords(slotsOf(u))
		if current == "" {
			continue
		}
		id := cmp.Or(string(u.Spec.MCPTTID), "sip:"+u.Name+"@"+u.Namespace+"."+n.realm)
		login := directory.UserPart(id)
		if !phoneNumber.MatchString(login) {
			login = kit.Cell(login)
		}
		_ = table.Write([]string{u.Namespace, u.Name, kit.Cell(string(u.Spec.DisplayName)), id, login, n.realm, cmp.Or(next, current), n.server}) // to memory
		rows++
	}
	table.Flush()
	return out.Bytes(), rows
}

// checkPath finds out, before any password changes, whether the CSV can be written. It may replace only another such.
func checkPath(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a plain file: for the standard output, give --csv -", path)
	case info.Size() > 0 && !isSheet(path):
		return fmt.Errorf("%s exists, and is not a list that this command wrote: give another --csv", path)
	}
	trial, err := os.CreateTemp(filepath.Dir(path), ".mcptt-")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, cmp.Or(errors.Unwrap(err), err))
	}
	return errors.Join(trial.Close(), os.Remove(trial.Name()))
}

// checkGaps keeps a list with gaps from replacing one that may be the last copy of a lost Secret's passwords.
func checkGaps(path string, rows, missing int) error {
	switch {
	case rows == 0:
		return errors.New("no chosen user has a password in a Secret, so no list was written")
	case missing > 0 && path != "-" && isSheet(path):
		return fmt.Errorf("%s was left as it is, since it may have passwords that the Secrets lack, for %s: give --export with another --csv", path, plural(missing, "user"))
	}
	return nil
}

func isSheet(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start := make([]byte, len(header))
	_, err = io.ReadFull(file, start)
	return err == nil && string(start) == header
}

// inGit reports whether a file is in a working tree, from where it is one `git add` from being published.
func inGit(path string) bool {
	dir, _ := filepath.Abs(path) // without one, only the working directory is looked at
	for parent := filepath.Dir(dir); parent != dir; dir, parent = parent, filepath.Dir(parent) {
		if _, err := os.Stat(filepath.Join(parent, ".git")); err == nil {
			return true
		}
	}
	return false
}
