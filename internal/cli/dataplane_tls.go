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
	listen, certs, clientCerts, contact string
	only                                bool
}

func (f *tlsFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.certs, "sip-certs", "", "`directory` with tls.crt and tls.key, to serve SIP over TLS; changed files are taken up")
	flags.StringVar(&f.clientCerts, "sip-client-certs", "", "`directory` with the certificate to show when dialling partners and proxies (default: that of --sip-certs)")
	flags.BoolVar(&f.only, "tls-only", false, "refuse SIP on UDP and TCP, and XCAP on HTTP")
	flags.StringVar(&f.listen, "sip-tls", "", "`address` for SIP over TLS (default: port 5061 at the IP of --sip)")
	flags.StringVar(&f.contact, "contact-tls", "", "the `address` that all dataplanes share for TLS (default: the host of --contact, with the port of --sip-tls)")
}

// apply completes a configuration that has its SIP address and its contact.
func (f *tlsFlags) apply(c *dataplane.Config) (err error) {
	t := &c.SIPTLS
	if f.certs == "" {
		if *f != (tlsFlags{}) {
			return errors.New("--sip-tls, --contact-tls, --sip-client-certs and --tls-only need a certificate: give --sip-certs")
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
	if f.clientCerts != "" {
		if t.ClientCertificate, err = pki.LoadCertificate(f.clientCerts); err != nil {
			return fmt.Errorf("--sip-client-certs: %w", err)
		}
	}
	if t.Only = f.only; f.only {
		c.XCAPCertificate = t.Certificate // until --xcap-certs gives another
	}
	return nil
}
