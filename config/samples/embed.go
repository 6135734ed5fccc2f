// Package samples holds the resources that the demo plays on.
package samples

import "embed"

// FS has what `kubectl apply -f config/samples` applies.
//
//go:embed *.yaml
var FS embed.FS
