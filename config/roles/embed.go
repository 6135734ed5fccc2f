// Package roles holds the ClusterRoles for people, which are meant to be bound in one namespace at a time.
package roles

import "embed"

// FS has one ClusterRole in each file.
//
//go:embed viewer.yaml dispatcher.yaml admin.yaml system-viewer.yaml
var FS embed.FS
