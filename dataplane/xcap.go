package dataplane

import (
	"context"
	"crypto/tls"
	"net"
	"net/netip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/xcap"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func (d *Dataplane) newLibrary() *xcap.Library {
	return xcap.New(xcap.Config{
		Self: d.self, Root: d.xcapRoot(), Logins: d.logins, Metrics: d.config.Metrics,
		Authorise: d.authoriseReader,
		Changed:   func(users []directory.Key, everybody bool) { d.edge.DocumentsChanged(users, everybody) },
	})
}

// xcapRoot is the URL at which radios reach this pod's XCAP, or empty if it has none.
func (d *Dataplane) xcapRoot() string {
	c := d.config
	if c.XCAP == nil {
		return ""
	}
	addr := c.XCAP.Addr().(*net.TCPAddr).AddrPort()
	ip := addr.Addr().Unmap()
	if ip.IsUnspecified() || ip == c.SIP.Addr() {
		ip = c.Advertise
	}
	scheme := "http://"
	if c.XCAPCertificate != nil {
		scheme = "https://"
	}
	return scheme + netip.AddrPortFrom(ip, addr.Port()).String() + "/"
}

// serveXCAP waits for a directory, without which every user would be a stranger.
func (d *Dataplane) serveXCAP(ctx context.Context) {
	if d.config.XCAP != nil && all(ctx, d.ready) {
		var secure *tls.Config
		if c := d.config.XCAPCertificate; c != nil {
			secure = c.Config()
		}
		d.documents.Serve(ctx, d.config.XCAP, secure)
	}
}
