package standalone

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	kubeconfig "k8s.io/client-go/tools/clientcmd/api"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

const (
	systemNamespace = "mcptt-system"
	// operatorAccount is the service account that the operator's token stands for. RBAC and the API server's flow
	// control treat it as they would in a cluster.
	operatorAccount = "mcptt-operator"
)

// kubernetes is the API server: how it is run, and how it is reached.
type kubernetes struct {
	dir        Dir
	address    string
	adminToken string
}

func (k *kubernetes) flags(etcdURL string) []string {
	ca, cert, key := k.file(pki.CAFile), k.file(pki.CertFile), k.file(pki.KeyFile)
	return []string{
		"--bind-address=" + loopback,
		"--secure-port=" + strings.TrimPrefix(k.address, loopback+":"),
		"--tls-cert-file=" + cert,
		"--tls-private-key-file=" + key,
		"--anonymous-auth=false",
		"--token-auth-file=" + k.dir.tokens(),
		"--authorization-mode=RBAC",

		"--etcd-servers=" + etcdURL,
		"--etcd-cafile=" + ca,
		"--etcd-certfile=" + cert,
		"--etcd-keyfile=" + key,

		// Left alone, it looks for its address on the default route, and there may be none.
		"--advertise-address=" + loopback,
		"--endpoint-reconciler-type=none",
		// Otherwise an open watch holds up its exit for a minute.
		"--shutdown-watch-termination-grace-period=1s",

		// It insists on these, although no pod will ever run.
		"--service-account-issuer=https://" + loopback,
		"--service-account-key-file=" + cert,
		"--service-account-signing-key-file=" + key,
		"--service-cluster-ip-range=10.0.0.0/24",
	}
}

func (k *kubernetes) file(name string) string { return filepath.Join(k.dir.apiServerCerts(), name) }

func (k *kubernetes) writeCredentials(s state) error {
	tokens := fmt.Sprintf("%s,admin,admin,system:masters\n", s.AdminToken) +
		fmt.Sprintf("%s,system:serviceaccount:%s:%s,operator,system:serviceaccounts\n", s.OperatorToken, systemNamespace, operatorAccount)
	if err := writeFile(k.dir.tokens(), []byte(tokens), 0o600); err != nil {
		return err
	}
	return k.writeKubeconfig(k.dir.operatorKubeconfig(), s.OperatorToken)
}

func (k *kubernetes) writeKubeconfig(path, token string) error {
	authority, err := os.ReadFile(k.file(pki.CAFile))
	if err != nil {
		return err
	}
	const name = "mcptt-standalone"
	data, err := clientcmd.Write(kubeconfig.Config{
		Clusters:       map[string]*kubeconfig.Cluster{name: {Server: "https://" + k.address, CertificateAuthorityData: authority}},
		AuthInfos:      map[string]*kubeconfig.AuthInfo{name: {Token: token}},
		Contexts:       map[string]*kubeconfig.Context{name: {Cluster: name, AuthInfo: name}},
		CurrentContext: name,
	})
	if err != nil {
		return err
	}
	return writeFile(path, data, 0o600)
}

func (k *kubernetes) admin() *rest.Config {
	return &rest.Config{
		Host:            "https://" + k.address,
		BearerToken:     k.adminToken,
		TLSClientConfig: rest.TLSClientConfig{CAFile: k.file(pki.CAFile)},
		QPS:             -1,
		// Nobody can act on a warning about our own manifests here.
		WarningHandler: rest.NoWarnings{},
	}
}

func (k *kubernetes) ready(ctx context.Context) error {
	config := k.admin()
	client, err := rest.HTTPClientFor(config)
	if err != nil {
		return err
	}
	_, err = fetch(ctx, client, config.Host+"/readyz")
	return err
}
