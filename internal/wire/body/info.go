package body

import (
	"errors"
	"fmt"
	"strings"
)

// Ind is an indicator. Absent and False differ: False is a cancellation or a refusal.
type Ind uint8

// The values of an indicator, in the order in which duplicates win.
const (
	Absent Ind = iota
	False
	True
)

// IndOf gives True or False.
func IndOf(b bool) Ind {
	if b {
		return True
	}
	return False
}

// String gives the indicator as XML has it, and nothing for Absent.
func (i Ind) String() string {
	switch i {
	case True:
		return "true"
	case False:
		return "false"
	}
	return ""
}

// The session types.
const (
	SessionPrearranged = "prearranged" // a pre-arranged group call
	SessionChat        = "chat"        // a chat group call
	SessionPrivate     = "private"     // a call between two users
)

// ErrEncrypted is in the error for a value that is protected by XML encryption, for which there is no key.
var ErrEncrypted = errors.New("the value is encrypted")

// Info is the mcptt-info body (TS 24.379 F.1).
type Info struct {
	SessionType    string `json:"sessionType,omitzero"`
	RequestURI     string `json:"requestURI,omitzero"` // the group going up, the recipient going down
	CallingUserID  string `json:"callingUserID,omitzero"`
	CalledPartyID  string `json:"calledPartyID,omitzero"`
	CallingGroupID string `json:"callingGroupID,omitzero"`

	Emergency     Ind `json:"emergency,omitzero"`
	Alert         Ind `json:"alert,omitzero"`
	ImminentPeril Ind `json:"imminentPeril,omitzero"`

	Broadcast         bool   `json:"broadcast,omitzero"`
	AssociatedGroupID string `json:"associatedGroupID,omitzero"` // the constituent behind the group

	Organization string `json:"organization,omitzero"`
	OriginatedBy string `json:"originatedBy,omitzero"` // whose alert a third party cancels
	ClientID     string `json:"clientID,omitzero"`
	AccessToken  Token  `json:"-"` // only PartWithToken writes it

	AlertReceived     Ind `json:"alertReceived,omitzero"`
	EmergencyReceived Ind `json:"emergencyReceived,omitzero"`
	MultipleDevices   Ind `json:"multipleDevices,omitzero"`

	// Our extensions.
	PersonDown         bool              `json:"personDown,omitzero"`         // a sensor raised the alert
	NearbyRadiusMeters int               `json:"nearbyRadiusMeters,omitzero"` // how far around the user the alert should be heard
	Unverified         bool              `json:"unverified,omitzero"`         // in a notice: the sender has not proved who it is
	Escalated          bool              `json:"escalated,omitzero"`          // in a notice: the alert was passed on to further recipients
	Announce           Announcement      `json:"announce,omitzero"`           // of this notice or receipt
	Settings           EmergencySettings `json:"settings,omitzero"`           // sent after a registration, and when they change
	CallExtensions
}

// ParseInfo reads an mcptt-info body. Of a repeated text the first counts; of a repeated indicator, true.
func ParseInfo(data []byte) (Info, error) {
	root, err := parseXML(data, "mcpttinfo")
	if err != nil {
		return Info{}, err
	}
	var info Info
	if err := info.read(root); err != nil {
		return Info{}, fmt.Errorf("mcpttinfo: %w", err)
	}
	if err := info.readCall(root); err != nil && max(info.Alert, info.Emergency, info.ImminentPeril) != True {
		return Info{}, fmt.Errorf("mcpttinfo: %w", err)
	} else if err != nil { // no emergency is lost over an extra
		info.CallExtensions = CallExtensions{}
	}
	return info, nil
}

func (i *Info) read(parent *element) error {
	for _, e := range parent.children {
		var err error
		switch text, ind := i.textField(e.name), i.indField(e.name); {
		case strings.EqualFold(e.name, "mcptt-Params") || e.name == "anyExt":
			err = i.read(e)
		case text == nil && ind == nil:
			i.readExtension(e)
		case e.attr("type") == "Encrypted":
			err = fmt.Errorf("%s: %w", e.name, ErrEncrypted)
		case ind != nil:
			err = ind.read(e)
		case *text == "":
			*text = e.value()
			err = checkText(e.name, *text)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (i *Ind) read(e *element) error {
	switch text := e.value(); {
	case isTrue(text):
		*i = True
	case text == "0" || strings.EqualFold(text, "false"):
		*i = max(*i, False)
	case text != "":
		return fmt.Errorf("%s is %.40q, neither true nor false", e.name, e.value())
	}
	return nil
}

func isTrue(text string) bool { return text == "1" || strings.EqualFold(text, "true") }

func (i *Info) textField(name string) *string {
	switch name {
	case "session-type":
		return &i.SessionType
	case "mcptt-request-uri":
		return &i.RequestURI
	case "mcptt-calling-user-id":
		return &i.CallingUserID
	case "mcptt-called-party-id":
		return &i.CalledPartyID
	case "mcptt-calling-group-id":
		return &i.CallingGroupID
	case "associated-group-id":
		return &i.AssociatedGroupID
	case "mc-org":
		return &i.Organization
	case "originated-by":
		return &i.OriginatedBy
	case "mcptt-client-id":
		return &i.ClientID
	}
	return nil
}

func (i *Info) indField(name string) *Ind {
	switch name {
	case "emergency-ind":
		return &i.Emergency
	case "alert-ind":
		return &i.Alert
	case "imminentperil-ind":
		return &i.ImminentPeril
	case "alert-ind-rcvd":
		return &i.AlertReceived
	case "emergency-ind-rcvd":
		return &i.EmergencyReceived
	case "multiple-devices-ind":
		return &i.MultipleDevices
	}
	return nil
}

// Part writes the body, leaving out what is empty or absent. A usual one costs a single allocation.
func (i Info) Part() Part {
	const uri, boolean = "mcpttURI", "mcpttBoolean"
	w := make(writer, 0, 1024).
		raw(declaration, `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>`).
		plain("session-type", i.SessionType).
		wrapped("mcptt-request-uri", uri, i.RequestURI).
		wrapped("mcptt-calling-user-id", uri, i.CallingUserID).
		wrapped("mcptt-called-party-id", uri, i.CalledPartyID).
		wrapped("mcptt-calling-group-id", uri, i.CallingGroupID).
		wrapped("emergency-ind", boolean, i.Emergency.String()).
		wrapped("alert-ind", boolean, i.Alert.String()).
		wrapped("imminentperil-ind", boolean, i.ImminentPeril.String()).
		flag("broadcast-ind", i.Broadcast).
		plain("mc-org", i.Organization).
		wrapped("associated-group-id", uri, i.AssociatedGroupID).
		wrapped("originated-by", uri, i.OriginatedBy).
		wrapped("mcptt-client-id", "mcpttString", i.ClientID).
		wrapped("alert-ind-rcvd", boolean, i.AlertReceived.String())
	if i.EmergencyReceived != Absent || i.MultipleDevices != Absent || i.hasExtensions() || i.CallExtensions != (CallExtensions{}) {
		w = w.raw(`<anyExt xmlns:op="`, extensionNamespace, `">`).
			wrapped("emergency-ind-rcvd", boolean, i.EmergencyReceived.String()).
			wrapped("multiple-devices-ind", boolean, i.MultipleDevices.String()).
			callExtensions(i.CallExtensions).
			extensions(i).
			raw("</anyExt>")
	}
	return Part{TypeInfo, w.raw("</mcptt-Params></mcpttinfo>")}
}
