package compile

import (
	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func compileEncryption(spec v1alpha1.Encryption) directory.Encryption {
	return directory.Encryption{
		Required: spec.RequiredFromLevel != nil, FromLevel: uint8(ptr.Deref(spec.RequiredFromLevel, 0)),
		WaivedInEmergency: spec.InEmergency == v1alpha1.EncryptionWaived, TrustProxyLinks: spec.TrustProxyLinks,
	}
}
