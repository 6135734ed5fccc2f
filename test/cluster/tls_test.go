package cluster

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestTLSInTheChart(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "helm")
	secure := shell{T: t}.ask(render + "--set dataplane.tls.secret=radios,dataplane.tls.clientSecret=partners,dataplane.tls.only=true," +
		"dataplane.tls.contact=sip.example:30061,dataplane.tls.nodePort=30061,dataplane.service.type=NodePort")
	for _, text := range []string{
		"--sip-tls=$(POD_IP):5061", "--sip-certs=/sip-certs", "--sip-client-certs=/sip-client-certs", "--tls-only", "--contact-tls=sip.example:30061",
		`secretName: "radios"`, `secretName: "partners"`, "mountPath: /sip-certs", "mountPath: /sip-client-certs",
		"{protocol: TCP, port: 5061}", "port: 5061\n    nodePort: 30061", "appProtocol: https",
	} {
		if !strings.Contains(secure, text) {
			t.Errorf("%q is missing", text)
		}
	}
	// An upgrade with --reuse-values has none of the values for TLS.
	if old := (shell{T: t}).ask(render + "--set dataplane.tls=null,dataplane.ports.tls=null"); strings.Contains(old, "5061") {
		t.Errorf("TLS is off, but the manifests have it:\n%s", old)
	}
	for values, want := range map[string]string{
		"dataplane.tls.only=true":                         "dataplane.tls.only needs a certificate",
		"dataplane.tls.secret=a,dataplane.ports.tls=5060": "tls must differ",
		"dataplane.tls.secret=a,dataplane.contact=sip.example:30060,dataplane.service.type=NodePort": "set dataplane.tls.contact",
	} {
		if _, err := (shell{T: t}).try(render + "--set " + values); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q in it", values, err, want)
		}
	}
}
