// Package admission holds the policy that ties an EmergencyCancellation's requestedBy to whoever creates it.
package admission

import "embed"

// FS has the ValidatingAdmissionPolicy and its binding, one in each file.
//
//go:embed policy.yaml binding.yaml
var FS embed.FS
