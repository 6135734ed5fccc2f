package cli

import (
	"crypto/tls"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

const certsUsage = "`directory` with ca.crt, tls.crt and tls.key for mutual TLS (default: no TLS)"

// storeFlags say how a command reaches the store.
type storeFlags struct {
	endpoints []string
	certs     string
}

func (f *storeFlags) bind(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&f.endpoints, "store", []string{"http://127.0.0.1:2379"}, "`URLs` of the store's members, separated by commas")
	cmd.Flags().StringVar(&f.certs, "certs", "", certsUsage)
}

// tls is nil without --certs.
func (f *storeFlags) tls() (*tls.Config, error) {
	if f.certs == "" {
		return nil, nil
	}
	return pki.Load(f.certs)
}
