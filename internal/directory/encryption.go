package directory

import "github.com/mcptt-operator/mcptt-operator/internal/compat"

// Encryption is where media must be encrypted.
type Encryption struct {
	// Required says that calls from FromLevel up must be.
	Required          bool  `json:"required,omitempty"`
	FromLevel         uint8 `json:"fromLevel,omitempty"`
	WaivedInEmergency bool  `json:"waivedInEmergency,omitempty"`
	TrustProxyLinks   bool  `json:"trustProxyLinks,omitempty"`

	compat.Unknown
}

// Protects reports whether a call for these groups must be encrypted. The highest level counts, and what is no group
// of this system has level 0.
func (d *Directory) Protects(groups ...Key) bool {
	var level uint8
	for _, key := range groups {
		if g := d.Group(key); g != nil {
			level = max(level, g.SecurityLevel)
		}
	}
	return d.system.Encryption.Required && level >= d.system.Encryption.FromLevel
}
