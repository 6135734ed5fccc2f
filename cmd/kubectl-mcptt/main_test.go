package main

import (
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// Compiling for another system takes minutes, so this only resolves the imports.
func TestItNeedsNoServersCodeOnAnySystem(t *testing.T) {
	servers := regexp.MustCompile(`(?m)^go\.etcd\.io/.*|mcptt-operator/(controllers|dataplane|internal/(store|standalone))\b`)
	for _, system := range []string{"darwin", "windows"} {
		list := exec.CommandContext(t.Context(), testkit.Tool(t, "go"), "list", "-deps", ".")
		list.Env = append(os.Environ(), "GOOS="+system, "CGO_ENABLED=0")
		packages, err := list.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", system, err, packages)
		}
		if found := servers.FindAll(packages, -1); found != nil {
			t.Errorf("on %s it imports %s", system, found)
		}
	}
}
