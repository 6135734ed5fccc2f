// Package controllers is the operator. It compiles the resources into the store's directory, and projects the store's
// live state into their status. It is on no call's path.
//
//	resources ─▶ publisher ─▶ directory in the store
//	                 │ what came of each resource
//	                 ▼
//	              rollout ─▶ reporter ─▶ status, Events
//	                 ▲          ▲
//	                 └── live ──┘ ◀─ pods, devices, calls and emergencies in the store
//	                                                         ▲
//	EmergencyCancellations ─▶ canceller ─────────────────────┘
package controllers

// +kubebuilder:rbac:groups=mcptt.io,resources=mcpttusers;mcpttgroups;emergencypolicies;mcpttsystems,verbs=get;list;watch
// +kubebuilder:rbac:groups=mcptt.io,resources=mcpttusers/status;mcpttgroups/status;emergencypolicies/status;mcpttsystems/status,verbs=patch
// +kubebuilder:rbac:groups=mcptt.io,resources=mcpttusers;mcpttgroups,verbs=patch
// +kubebuilder:rbac:groups=mcptt.io,resources=emergencycancellations,verbs=list;watch;delete
// +kubebuilder:rbac:groups=mcptt.io,resources=emergencycancellations/status,verbs=patch
// +kubebuilder:rbac:groups=mcptt.io,resources=mcpttsuspensions,verbs=list;watch
// +kubebuilder:rbac:groups=mcptt.io,resources=emergencydrills,verbs=list;watch;delete
// +kubebuilder:rbac:groups=mcptt.io,resources=mcpttsuspensions/status;emergencydrills/status,verbs=patch
// +kubebuilder:rbac:groups="",resources=secrets,verbs=get;list;watch
// +kubebuilder:rbac:groups="";events.k8s.io,resources=events,verbs=create;patch
// +kubebuilder:rbac:groups=coordination.k8s.io,resources=leases,verbs=create
// +kubebuilder:rbac:groups=coordination.k8s.io,resources=leases,resourceNames=mcptt-operator,verbs=get;update
// +kubebuilder:rbac:groups=coordination.k8s.io,resources=leases,resourceNames=mcptt-pulse,verbs=patch
