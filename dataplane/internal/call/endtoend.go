package call

import (
	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// EndToEnd marks a call whose radios encrypt speech for each other. It has the caller's terms, which the server cannot
// translate. It is carried for the SIP side, and never stored.
type EndToEnd struct {
	Secure      bool     `json:"secure,omitzero"` // the profile is RTP/SAVP
	PayloadType uint8    `json:"payloadType"`
	ModeSet     string   `json:"modeSet,omitzero"`
	Envelope    Envelope `json:"envelope,omitzero"`

	compat.Unknown
}

// Envelope is the MIKEY messages of one SIP message: those in its SDP, and its application/mikey bodies.
type Envelope struct {
	SDP    sdp.MIKEY `json:"sdp,omitzero"`
	Bodies [][]byte  `json:"bodies,omitempty"`

	compat.Unknown
}
