package document

import (
	"encoding/xml"
	"fmt"
)

// Entry is a group as a user profile lists it.
type Entry struct {
	ID          string `xml:"uri-entry"`
	DisplayName string `xml:"display-name"`
}

// GroupsIn gives the on-network groups of a user profile.
func GroupsIn(profile []byte) ([]Entry, error) {
	var root struct {
		XMLName xml.Name `xml:"mcptt-user-profile"`
		Groups  []Entry  `xml:"OnNetwork>MCPTTGroupInfo>entry"`
	}
	if err := xml.Unmarshal(profile, &root); err != nil {
		return nil, fmt.Errorf("the user profile is malformed: %.120q", err.Error())
	}
	return root.Groups, nil
}
