package v1alpha1

// The types of condition.
const (
	// ConditionReady is true once every live dataplane, and at least one, has applied the generation.
	ConditionReady = "Ready"
	// ConditionReconciling is present, and true, while Ready waits for something that may yet come.
	ConditionReconciling = "Reconciling"
	// ConditionStalled is present, and true, while Ready needs somebody to correct a resource.
	ConditionStalled = "Stalled"
	// ConditionResolvedRefs is false while a part of the spec has no effect. The rest is served.
	ConditionResolvedRefs = "ResolvedRefs"
	// ConditionEmergency is true while status.state is Emergency. Its reason is the state.
	ConditionEmergency = "Emergency"
	// ConditionDegraded is true on the MCPTTSystem while the store does not answer or no dataplane is live.
	ConditionDegraded = "Degraded"
)

// The reasons of Ready, Reconciling, Stalled and Degraded.
const (
	ReasonApplied          = "Applied"
	ReasonApplying         = "Applying"
	ReasonNoDataplane      = "NoDataplane"
	ReasonStoreUnavailable = "StoreUnavailable"
	ReasonDuplicateID      = "DuplicateID"
	ReasonIgnored          = "Ignored"
	ReasonHealthy          = "Healthy"
)

// The reasons of ResolvedRefs. Ready has one of them when the fault leaves nothing to serve.
const (
	ReasonResolved         = "Resolved"
	ReasonUserNotFound     = "UserNotFound"
	ReasonUserNotAllowed   = "UserNotAllowed"
	ReasonUserNotServed    = "UserNotServed"
	ReasonTooManyMembers   = "TooManyMembers"
	ReasonInvalidSelector  = "InvalidSelector"
	ReasonPolicyNotFound   = "PolicyNotFound"
	ReasonPolicyInvalid    = "PolicyInvalid"
	ReasonSecretNotFound   = "SecretNotFound"
	ReasonSecretUnreadable = "SecretUnreadable"
	ReasonPasswordNotFound = "PasswordNotFound"
)

// The reasons of the Events of a group.
const (
	EventAlertRaised        = "AlertRaised"
	EventAlertCancelled     = "AlertCancelled"
	EventEmergencyRaised    = "EmergencyRaised"
	EventEmergencyCancelled = "EmergencyCancelled"
)
