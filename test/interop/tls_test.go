package interop

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// trusting is the TLS configuration of a client that believes the authorities in a file.
func (s *site) trusting(file string) *tls.Config {
	s.Helper()
	authorities, err := os.ReadFile(file)
	s.must(err)
	config := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: loopback}
	config.RootCAs.AppendCertsFromPEM(authorities)
	return config
}

// tlsRadio is radio, over TLS.
func (s *site) tlsRadio(user string, pod int) *radio.Radio {
	s.Helper()
	return s.switchOn(user, radio.Config{Server: pods[pod].TLS, TLS: s.trusting(running.RadioCA())})
}

func TestRadiosOnTLSTalkAcrossPods(t *testing.T) {
	s := newSite(t)
	talker, listener := s.tlsRadio(medic, 0), s.tlsRadio(engine, 1)
	s.speak(s.call(talker), s.answered(listener))
}
