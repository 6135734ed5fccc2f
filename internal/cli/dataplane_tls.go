package cli

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/dataplane"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

const defaultTLSPort = 5061

// tlsFlags say how a dataplane speaks SIP over TLS.
type tlsFlags struct {
	listen, certs, contact string
}

func (f *tlsFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.certs, "sip-certs", "", "`directory` with tls.crt and tls.key, to serve SIP over TLS; changed files are taken up")
	flags.StringVar(&f.listen, "sip-tls", "", "`address` for SIP over TLS (default: port 5061 at the IP of --sip)")
	flags.StringVar(&f.contact, "contact-tls", "", "the `address` that all dataplanes share for TLS (default: the host of --contact, with the port of --sip-tls)")
}

// apply completes a configuration that has its SIP address and its contact.
func (f *tlsFlags) apply(c *dataplane.Config) (err error) {
	t := &c.SIPTLS
	if f.certs == "" {
		if *f != (tlsFlags{}) {
			return errors.New("--sip-tls and --contact-tls need --sip-certs")
		}
		return nil
	}
	if t.Listen = netip.AddrPortFrom(c.SIP.Addr(), defaultTLSPort); f.listen != "" {
		if t.Listen, err = parseListenAddress("--sip-tls", f.listen); err != nil {
			return err
		}
	}
	if t.Contact = f.contact; f.contact == "" && c.Contact != "" {
		host, _, _ := net.SplitHostPort(c.Contact) // it has been checked
		t.Contact = net.JoinHostPort(host, strconv.Itoa(int(t.Listen.Port())))
	}
	if t.Contact != "" && !isHostPort(t.Contact) {
		return fmt.Errorf("--contact-tls is %q: want host:port, with a name that the certificate has", t.Contact)
	}
	if t.Certificate, err = pki.LoadCertificate(f.certs); err != nil {
		return fmt.Errorf("--sip-certs: %w", err)
	}
	return nil
}
