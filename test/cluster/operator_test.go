package cluster

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// listedNamespaces runs the operator with the chart's arguments and Roles. It has been down for years, and the store
// has certificates from before that.
func listedNamespaces(s shell) {
	s.ask(helm + "install mcptt " + chart + " --set 'watchNamespaces={ems}'")
	s.ask("kubectl wait crds --all --for=condition=Established --timeout=2m && kubectl apply -f config/samples")
	old, err := pki.Files{}.Rotate()
	s.must(err)
	certs := s.TempDir()
	for name, data := range old {
		s.must(os.WriteFile(filepath.Join(certs, name), data, 0o600))
	}
	s.ask(kubectl + "create secret generic mcptt-certs --from-file " + certs)
	s.ask(kubectl + "annotate secret mcptt-certs mcptt.io/rotated=2001-01-01T00:00:00Z")
	member, err := server.Start(s.soon(), server.Config{Dir: s.TempDir(), Listen: "127.0.0.1:0", Certs: certs, NoFsync: true})
	s.must(err)
	defer member.Close()

	const account = "system:serviceaccount:mcptt-system:mcptt-operator"
	stop := s.startOperator(account, member.Endpoint())
	defer stop()
	s.await("kubectl get mcpttgroup north -n ems -o jsonpath={.status.members}", "4") // without the fire engine
	if id := s.ask("kubectl get mcpttuser engine-4 -n fire -o jsonpath={.status.mcpttID}"); id != "" {
		s.Errorf("a user of a namespace that is not listed became %s", id)
	}
	s.await(kubectl+"get secret mcptt-certs -o jsonpath={.metadata.annotations} | grep -vc 2001-", "1")
	if !bytes.Equal(s.certificates()[pki.CertFile], old["next.crt"]) {
		s.Error("there was not exactly one rotation")
	}
	s.ask(kubectl + "delete secret mcptt-certs")
	s.await(kubectl+"get secret mcptt-certs -o jsonpath={.type}", string(corev1.SecretTypeTLS))
	s.must(s.certificates().Check())
	if log := stop(); strings.Contains(log, "forbidden") {
		s.Error("the operator was refused something")
	}

	for _, request := range []string{"list secrets -n fire", "list secrets -A", "create secrets -n mcptt-system", "create leases -n ems"} {
		if answer, _ := s.try("kubectl auth can-i --as " + account + " " + request); answer != "no" {
			s.Errorf("may the operator %s? %q", request, answer)
		}
	}
}

func (s shell) certificates() pki.Files {
	s.Helper()
	var secret corev1.Secret
	s.must(json.Unmarshal([]byte(s.ask(kubectl+"get secret mcptt-certs -o json")), &secret))
	return secret.Data
}

// startOperator runs the Deployment's command as an account. stop may be called again, and gives the log.
func (s shell) startOperator(account, store string) (stop func() string) {
	s.Helper()
	kubeconfig := filepath.Join(s.TempDir(), "kubeconfig")
	s.ask(fmt.Sprintf(`sed 's/^  user:$/&\n    as: %s/' %s >%s`, account, s.kubeconfig, kubeconfig))
	s.await("kubectl auth whoami -o jsonpath={.status.userInfo.username} --kubeconfig "+kubeconfig, account)
	line := s.ask(kubectl + "get deployment mcptt-operator -o jsonpath={..args[*]}")
	args := slices.DeleteFunc(strings.Fields(strings.ReplaceAll(line, "$(POD_NAMESPACE)", "mcptt-system")),
		func(arg string) bool { return strings.HasPrefix(arg, "--store=") })

	var log strings.Builder
	operator := exec.Command(system.Binary(), append(args, "--store="+store, "--kubeconfig="+kubeconfig, "--http=0")...)
	operator.Stderr, operator.SysProcAttr = &log, standalone.ChildAttributes()
	s.must(operator.Start())
	s.Cleanup(func() {
		if s.Failed() {
			s.Log(&log)
		}
	})
	return func() string {
		_ = operator.Process.Kill() // it may have gone already
		_ = operator.Wait()
		return log.String()
	}
}
