package demo

import (
	"os"
	"os/exec"
	"path/filepath"
)

// byHand takes the kubeconfig, mcptt, two SIP addresses and kubectl.
const byHand = `
The system stays up until Ctrl-C. In a second terminal:

    export KUBECONFIG=%[1]s
    %[5]s get mcptt -n ems
    %[2]s status -n ems --watch

And a radio in each of two more. Space talks, a raises an alert, e makes an emergency call, ? lists the keys.

    %[2]s radio --server %[3]s --group north \
        --id sip:medic-1@ems.mcptt.internal --password medic-1-demo
    %[2]s radio --server %[4]s --group north \
        --id sip:medic-2@ems.mcptt.internal --password medic-2-demo
`

// invocation is the shortest way to type a program: by its name if PATH leads to it, or else from here if it is below.
func invocation(path string) string {
	name := filepath.Base(path)
	if found, err := exec.LookPath(name); err == nil && sameFile(found, path) {
		return name
	}
	here, _ := os.Getwd() // without it the path stays as it is
	switch relative, err := filepath.Rel(here, path); {
	case err != nil || !filepath.IsLocal(relative):
		return path
	case relative == name:
		return "./" + name
	default:
		return relative
	}
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
