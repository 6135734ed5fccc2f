package v1alpha1_test

import (
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"
)

func testOIDC(t *testing.T, c client.Client) {
	const issuer = `issuer: "https://localhost/realms/radios", `
	for oidc, message := range map[string]string{ // no message: valid
		issuer + `audience: mcptt, scope: radio, idClaim: email, required: true, clockSkew: 0s, refreshEvery: 1h, recoveryTime: 0s`: "",
		`issuer: "http://127.0.0.1:4593/api"`:     "",
		`issuer: "http://[::1]"`:                  "",
		`issuer: "http://127.0.0.1.localhost"`:    "http is for loopback only",
		`issuer: "https://localhost/?realm=a"`:    "without user, query or fragment",
		`audience: mcptt`:                         "issuer: Required",
		issuer + `scope: "openid radio"`:          "must be one scope",
		issuer + `certificateAuthority: LS0tLS1C`: "in PEM, not in base64",
		issuer + `clockSkew: 11m`:                 "from 0s to 10m",
		issuer + `refreshEvery: 0s`:               "from 1s to 1h",
		issuer + `recoveryTime: 2d`:               "from 0s to 24h",
	} {
		err := try(t, c, "MCPTTSystem", "{oidc: {"+oidc+"}}")
		if (err == nil) != (message == "") || err != nil && (!strings.Contains(err.Error(), message) || strings.Contains(err.Error(), "evaluating")) {
			t.Errorf("%s: got %v, want %q", oidc, err, message)
		}
	}
}
