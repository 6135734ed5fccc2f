package cluster

import (
	"net"
	"os/exec"
	"path/filepath"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// outsideEtcd moves the system to an etcd beside the radios, and to certificates of the user's.
func outsideEtcd(s shell) {
	certs := s.TempDir()
	s.must(pki.Generate(certs))
	toNode, err := net.Dial("udp", s.nodeIP()+":5060") // sends nothing
	s.must(err)
	defer toNode.Close()
	endpoint := "https://" + toNode.LocalAddr().String()
	etcd := exec.Command(testkit.Tool(s, "etcd"), "--data-dir="+filepath.Join(s.TempDir(), "etcd"),
		"--listen-client-urls="+endpoint, "--advertise-client-urls="+endpoint, "--listen-peer-urls=http://127.0.0.1:0",
		"--client-cert-auth", "--trusted-ca-file="+pki.CAFile, "--cert-file="+pki.CertFile, "--key-file="+pki.KeyFile)
	etcd.Dir, etcd.SysProcAttr = certs, standalone.ChildAttributes()
	s.must(etcd.Start())
	defer func() {
		_ = etcd.Process.Kill() // it may have gone already
		_ = etcd.Wait()
	}()

	s.run(kubectl + "create secret generic ours --from-file " + certs)
	s.run(helm + "upgrade mcptt " + chart + " --wait --reset-values --set 'certificates.existingSecret=ours,store.endpoints={" + endpoint + "}'")
	s.await(kubectl+"get pods -o name"+members, "")
	s.awaitDataplanes(3)
	_, addresses := s.pods()
	s.playIncident(addresses[0], addresses[1])
}
