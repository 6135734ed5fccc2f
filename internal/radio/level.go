package radio

import "github.com/mcptt-operator/mcptt-operator/internal/wire/body"

// Level is how urgent a call is.
type Level uint8

// The levels, lowest first.
const (
	Normal Level = iota
	ImminentPeril
	Emergency
)

func (l Level) String() string {
	return [...]string{"normal", "imminent peril", "emergency"}[min(l, Emergency)]
}

// priority is the Resource-Priority that asks for the level.
func (l Level) priority() string {
	return [...]string{"mcpttp.0", "mcpttp.8", "mcpttp.15"}[l]
}

// after gives the level that indicators lead to. An emergency supersedes imminent peril, which does not come back.
func (l Level) after(info body.Info) Level {
	switch {
	case info.Emergency == body.True, l == Emergency && info.Emergency == body.Absent:
		return Emergency
	case info.ImminentPeril == body.True, l == ImminentPeril && info.ImminentPeril == body.Absent:
		return ImminentPeril
	}
	return Normal
}
