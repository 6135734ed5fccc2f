package idms

import (
	// The image has no files but the binary, so the public authorities are built in. A system's own, if any, come first.
	_ "golang.org/x/crypto/x509roots/fallback"
)
