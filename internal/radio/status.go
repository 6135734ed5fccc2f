package radio

import "github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"

// Target is the ID of the group, or of the other user in a private call.
func (c *Call) Target() string { return *c.target.Load() }

// Group is the ID of the group, and empty in a private call.
func (c *Call) Group() string {
	if c.private {
		return ""
	}
	return c.Target()
}

// Listens reports whether the call is somebody else's broadcast. That never changes, so a Match may ask.
func (c *Call) Listens() bool { return c.broadcast && !c.outgoing }

// Done is closed when the call has ended.
func (c *Call) Done() <-chan struct{} { return c.life.Done() }

// Status is a call as the radio knows it at one moment.
type Status struct {
	Ringing          bool        // it waits for Answer or HangUp
	Joined           bool        // the radio called, and the group's call was already going on
	Level            Level       // by what the radio asked for and what the server last signalled
	Emergency        bool        // Level is Emergency
	ResourcePriority string      // the latest: the server's, or the radio's in a request that the server accepted without one
	Warnings         []Warning   // of the last 2xx response to an INVITE
	Session          string      // the session identity: the server's Contact
	Remote           sdp.Session // the server's offer or answer
	Duplex           bool        // a private call without floor control
	HasFloor         bool
	Encrypted        bool // speech is SRTP, and any floor control SRTCP
}

// Status tells how the call stands.
func (c *Call) Status() Status {
	c.radio.mu.Lock()
	defer c.radio.mu.Unlock()
	c.media.mu.Lock()
	defer c.media.mu.Unlock()
	return Status{
		Ringing: c.state == ringing, Joined: c.joined, Level: c.level, Emergency: c.level == Emergency, ResourcePriority: c.priority,
		Warnings: c.warnings, Session: c.dialog.target.String(),
		Remote: c.media.remote, Duplex: c.private && !c.media.remote.Floor.Addr.IsValid(), HasFloor: c.media.grant != nil,
		Encrypted: encrypted(c.media.remote),
	}
}
