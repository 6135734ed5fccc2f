package pki

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
)

// ParseCertificates reads the certificates of a PEM file. Unlike the standard library, it refuses one that has a damaged block.
func ParseCertificates(data []byte) (all []*x509.Certificate, err error) {
	blocks := 0
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if blocks++; block.Type != "CERTIFICATE" {
			continue
		}
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("PEM block %d: %w", blocks, err)
		}
		all = append(all, certificate)
	}
	switch {
	case blocks != bytes.Count(data, []byte("-----BEGIN")):
		return nil, errors.New("a PEM block is damaged or cut short")
	case len(all) == 0:
		return nil, errors.New("it holds no PEM certificate")
	}
	return all, nil
}
