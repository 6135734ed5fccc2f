// Package cluster tests the chart and config/default: quickly against an API server, and in `make e2e-cluster` on a
// real kubelet.
package cluster
