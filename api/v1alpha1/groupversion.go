// Package v1alpha1 holds the resources of the API group mcptt.io.
//
// +kubebuilder:object:generate=true
// +groupName=mcptt.io
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion is the API group and version of these resources.
var GroupVersion = schema.GroupVersion{Group: "mcptt.io", Version: "v1alpha1"}

// AddToScheme registers the resources with a scheme.
func AddToScheme(s *runtime.Scheme) error {
	s.AddKnownTypes(GroupVersion,
		&MCPTTUser{}, &MCPTTUserList{},
		&MCPTTGroup{}, &MCPTTGroupList{},
		&EmergencyPolicy{}, &EmergencyPolicyList{},
		&MCPTTSystem{}, &MCPTTSystemList{},
		&EmergencyCancellation{}, &EmergencyCancellationList{},
		&MCPTTSuspension{}, &MCPTTSuspensionList{},
		&EmergencyDrill{}, &EmergencyDrillList{},
		&MCPTTQuery{}, &MCPTTQueryList{},
	)
	metav1.AddToGroupVersion(s, GroupVersion)
	return nil
}
