// Package crd holds the generated CustomResourceDefinitions.
package crd

import "embed"

// FS has one definition in each file of bases/.
//
//go:embed bases/*.yaml
var FS embed.FS
