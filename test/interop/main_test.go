// Package interop checks a running system from outside: with other people's programs, and with a SIP peer that shares
// no code with the server. Every test has a namespace of its own in one `mcptt standalone`.
package interop

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const (
	domain       = "mcptt.internal"
	psi          = "sip:mcptt@" + domain
	loopback     = "127.0.0.1"
	trustedProxy = "127.0.0.2"
	hidingProxy  = "127.0.0.78"

	startTimeout = 5 * time.Minute
)

var (
	running *system.System
	kube    client.Client
	// pods are the two dataplanes.
	pods []standalone.Process
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "8") // a default: the tests wait far more than they compute
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) (err error) {
	dir, err := os.MkdirTemp("", "mcptt-interop-")
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	if running, err = system.Start(ctx, system.Options{Dir: dir, NoRestart: true, LogLevel: "debug"}); err != nil {
		return errors.Join(err, os.RemoveAll(dir))
	}
	if err = configure(ctx); err == nil && m.Run() != 0 {
		err = fmt.Errorf("the system's logs are in %s", running.Logs())
	}
	if err = errors.Join(err, running.Stop()); err != nil {
		return err
	}
	return os.RemoveAll(dir)
}

func configure(ctx context.Context) (err error) {
	if pods, err = running.Dataplanes(); err != nil {
		return err
	}
	if kube, err = running.Client(); err != nil {
		return err
	}
	return trustProxy(ctx, running, kube)
}

func trustProxy(ctx context.Context, running *system.System, kube client.Client) (err error) {
	settings := &v1alpha1.MCPTTSystem{
		ObjectMeta: metav1.ObjectMeta{Namespace: "mcptt-system", Name: "default"},
		Spec: v1alpha1.MCPTTSystemSpec{
			TrustedProxies: []v1alpha1.AddressRange{trustedProxy + "/32", hidingProxy + "/32"}, HidingProxies: []v1alpha1.AddressRange{hidingProxy + "/32"},
		},
	}
	if err = kube.Create(ctx, settings); err != nil {
		return err
	}
	_, err = running.Kubectl(ctx, "wait", "--for=condition=Ready", "--timeout=2m", "-n", settings.Namespace, "mcpttsystem/default")
	return err
}
