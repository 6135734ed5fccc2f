// Package rbac holds the operator's generated permissions.
package rbac

import "embed"

// FS has role.yaml, the operator's ClusterRole.
//
//go:embed role.yaml
var FS embed.FS
