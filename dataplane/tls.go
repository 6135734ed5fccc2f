package dataplane

import (
	"cmp"
	"crypto/tls"
	"errors"
	"math"
	"net/netip"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

// SIPTLS is a pod's settings for SIP over TLS. Without a Certificate there is none.
type SIPTLS struct {
	Listen netip.AddrPort
	// Contact is the host:port that all pods share for TLS.
	Contact     string
	Certificate *pki.Certificate
	// ClientCertificate, if set, is shown instead to the partners and proxies that the pod dials.
	ClientCertificate *pki.Certificate
	// Only refuses SIP on UDP and TCP. XCAP then needs a certificate too.
	Only bool
}

func (t SIPTLS) forStack() signalling.TLS {
	if t.Certificate == nil {
		return signalling.TLS{}
	}
	return signalling.TLS{
		Listen: t.Listen, Contact: t.Contact, Only: t.Only,
		Server: t.Certificate.Config(), Client: cmp.Or(t.ClientCertificate, t.Certificate).Config(),
	}
}

const expiryMetric, expiryHelp = "mcptt_certificate_expiry_timestamp_seconds", "When the certificate that is shown expires."

func (c Config) certificateGauge(use, name, help string, value func() float64) {
	promauto.With(c.Metrics).NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: prometheus.Labels{"use": use}}, value)
}

// expiryOf is for the system's own certificate, which the store and the mesh are shown.
func expiryOf(own *tls.Config) float64 {
	shown, err := own.GetCertificate(&tls.ClientHelloInfo{})
	if err != nil || shown.Leaf == nil {
		return math.NaN()
	}
	return float64(shown.Leaf.NotAfter.Unix())
}

// watchCertificates has each scrape look at the files, so that a bad renewal shows though nobody connects.
func (c Config) watchCertificates() error {
	if t := c.SIPTLS; t.Only && (t.Certificate == nil || c.XCAP != nil && c.XCAPCertificate == nil) {
		return errors.New("plain transports cannot be refused without a certificate")
	}
	if c.TLS != nil && c.TLS.GetCertificate != nil {
		c.certificateGauge("mesh", expiryMetric, expiryHelp, func() float64 { return expiryOf(c.TLS) })
	}
	for use, certificate := range map[string]*pki.Certificate{"sip": c.SIPTLS.Certificate, "sip-client": c.SIPTLS.ClientCertificate, "xcap": c.XCAPCertificate} {
		if certificate == nil || use == "xcap" && c.XCAP == nil {
			continue
		}
		c.certificateGauge(use, expiryMetric, expiryHelp, func() float64 {
			good, _ := certificate.Current()
			return float64(good.Leaf.NotAfter.Unix())
		})
		c.certificateGauge(use, "mcptt_certificate_renewal_failed", "1 while the certificate's files are unusable, and the last good one is shown.", func() float64 {
			if _, fault := certificate.Current(); fault != nil {
				return 1
			}
			return 0
		})
	}
	return nil
}
