package cluster

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/envtest"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// render leaves out the CRDs, which are slow and the same with all values.
const render = helm + "template mcptt " + chart + " --set installCRDs=false "

func TestBadValuesAreNamed(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "helm")
	for values, want := range map[string]string{
		"dataplane.replcas=2":                                         "replcas",
		"dataplane.network=host":                                      "/dataplane/network",
		"dataplane.contact=sip.example":                               "/dataplane/contact",
		"dataplane.contact=sip:a:5060":                                "/dataplane/contact",
		"dataplane.contact=a:99999":                                   "above 65535",
		"dataplane.resources.limit.cpu=1":                             "limit",
		"dataplane.ports.sip=20002":                                   "outside firstMedia",
		"store.size=100Mi":                                            "/store/size",
		"watchNamespaces={EMS}":                                       "/watchNamespaces/0",
		"store.endpoints={http://etcd:2379}":                          "/store/endpoints/0",
		"store.endpoints={https://etcd:2379}":                         "needs certificates.existingSecret",
		"dataplane.ports.lastMedia=20002":                             "at least four ports",
		"dataplane.ports.mesh=5060":                                   "must differ",
		"dataplane.ports.xcap=9090":                                   "xcap must differ",
		"dataplane.xcap.service.nodePort=30080":                       "xcap.service.nodePort needs",
		"dataplane.service.nodePort=30060":                            "needs the type NodePort",
		"dataplane.autoscaling.maxReplicas=2":                         "above maxReplicas",
		"certificates.existingSecret=a,certificates.issuerRef.name=b": "not both",
	} {
		_, err := shell{T: t}.try(render + "--set '" + values + "'")
		if err == nil {
			t.Errorf("%s was accepted", values)
		} else if _, said, _ := strings.Cut(err.Error(), "\n"); !strings.Contains(said, want) {
			t.Errorf("%s: got %q, want %q in it", values, said, want)
		}
	}
}

func TestCertManagerTakesTheOperatorsPlace(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "helm")
	manifests := shell{T: t}.ask(render + "--set certificates.issuerRef.name=ours")
	for text, want := range map[string]int{"kind: Certificate\n": 1, "--certs=/certs": 3, "--certs-secret": 0, "- mcptt-certs": 0} {
		if got := strings.Count(manifests, text); got != want {
			t.Errorf("%q is there %d times, want %d", text, got, want)
		}
	}
}

func TestXCAPIsOptional(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "helm")
	secure := shell{T: t}.ask(render + "--set dataplane.xcap.tlsSecret=radios,dataplane.ports.xcap=8443")
	for _, text := range []string{"--xcap=$(POD_IP):8443", "--xcap-certs=/xcap-certs", `secretName: "radios"`, "{protocol: TCP, port: 8443}", "name: mcptt-xcap"} {
		if !strings.Contains(secure, text) {
			t.Errorf("%q is missing", text)
		}
	}
	if off := (shell{T: t}).ask(render + "--set dataplane.xcap.tlsSecret=radios,dataplane.xcap.enabled=false"); strings.Contains(off, "xcap") || strings.Contains(off, "port: 8080") {
		t.Errorf("XCAP is off, but the manifests have it:\n%s", off)
	}
}

// TestManifests has an API server but no kubelet.
func TestManifests(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "helm")
	s := startAPIServer(t)
	s.ask("kubectl apply -f config/default/namespace.yaml -f config/samples/00-namespaces.yaml")
	const dryRun = " | kubectl apply --server-side --dry-run=server --warnings-as-errors -o name -f -"
	// Of a workload Pod Security only warns, at the level that the namespace enforces.
	for name, manifests := range map[string]string{
		"kustomize":       "kubectl kustomize config/default",
		"an outside etcd": render + `--set 'store.endpoints={https://etcd:2379},certificates.existingSecret=ours,networkPolicy=false'`,
		"every option": render + `--set 'dataplane.autoscaling.enabled=true,dataplane.contact=[::1]:5060,dataplane.service.type=LoadBalancer,` +
			`dataplane.service.annotations.a=b,imagePullSecrets={registry},priorityClassName=high,requireSpread=true,store.storageClassName=fast,` +
			`dataplane.tls.secret=radios,dataplane.tls.clientSecret=partners,dataplane.tls.only=true,dataplane.tls.nodePort=30061,` +
			`dataplane.xcap.tlsSecret=radios,dataplane.xcap.service.type=NodePort,dataplane.xcap.service.nodePort=30080,` +
			`monitoring.dashboard.enabled=true,monitoring.dashboard.annotations.grafana_folder=Radio,monitoring.from[0].ipBlock.cidr=127.0.0.0/8,` +
			`store.nodeSelector.disk=ssd,operator.tolerations[0].operator=Exists,watchNamespaces={ems,mcptt-system}'`,
	} {
		if _, err := s.try(manifests + dryRun); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	const host = render + "--set dataplane.network=Host" + dryRun
	if _, err := s.try(host); err == nil || !strings.Contains(err.Error(), `violate PodSecurity "restricted`) {
		t.Errorf("the host's network under Pod Security: got %v", err)
	}
	s.ask("kubectl label namespace mcptt-system --overwrite pod-security.kubernetes.io/{enforce,warn}=privileged")
	s.await(host+" | grep -c deployment", "2")

	t.Run("the operator in listed namespaces", func(t *testing.T) { listedNamespaces(shell{t, s.kubeconfig}) })
}

func startAPIServer(t *testing.T) shell {
	s := shell{t, filepath.Join(t.TempDir(), "kubeconfig")}
	env := &envtest.Environment{
		BinaryAssetsDirectory:    cmp.Or(os.Getenv("KUBEBUILDER_ASSETS"), filepath.Join(testkit.Root(), "bin")),
		ControlPlaneStartTimeout: 4 * testkit.Patience,
		UseExistingCluster:       new(false),
	}
	env.ControlPlane.GetAPIServer().Configure().Set("advertise-address", "127.0.0.1")
	t.Cleanup(func() { _ = env.Stop() })
	_, err := env.Start()
	s.must(err)
	s.must(os.WriteFile(s.kubeconfig, env.KubeConfig, 0o600))
	return s
}
