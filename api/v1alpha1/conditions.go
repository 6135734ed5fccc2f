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
	// ConditionDegraded is true on the MCPTTSystem while the store cannot be used or no dataplane is live.
	ConditionDegraded = "Degraded"
	// ConditionEmergencyReachable is false on a user whose alert would be refused or reach nobody, or one of whose
	// emergency targets is missing or would refuse them, going by the configuration alone.
	ConditionEmergencyReachable = "EmergencyReachable"
	// ConditionDeletionBlocked is present, and true, while a deleted user or group waits for EmergencyFinalizer.
	ConditionDeletionBlocked = "DeletionBlocked"
	// ConditionComplete is true once an EmergencyCancellation has done all that it will do.
	ConditionComplete = "Complete"
)

// EmergencyFinalizer is on a user or a group just while an alert, an emergency or an imminent peril of theirs stands.
const EmergencyFinalizer = "mcptt.io/emergency"

// The reasons of Ready, Reconciling, Stalled and Degraded.
const (
	ReasonApplied          = "Applied"
	ReasonApplying         = "Applying"
	ReasonNoDataplane      = "NoDataplane"
	ReasonStoreUnavailable = "StoreUnavailable"
	ReasonStoreFormat      = "StoreFormat"
	ReasonDuplicateID      = "DuplicateID"
	ReasonReservedID       = "ReservedID"
	ReasonIgnored          = "Ignored"
	ReasonHealthy          = "Healthy"
)

// The reasons of ResolvedRefs. Ready has one of them when the fault leaves nothing to serve.
const (
	ReasonResolved         = "Resolved"
	ReasonUserNotFound     = "UserNotFound"
	ReasonUserNotAllowed   = "UserNotAllowed"
	ReasonUserNotServed    = "UserNotServed"
	ReasonGroupNotFound    = "GroupNotFound"
	ReasonGroupNotServed   = "GroupNotServed"
	ReasonTooManyMembers   = "TooManyMembers"
	ReasonInvalidSelector  = "InvalidSelector"
	ReasonPolicyNotFound   = "PolicyNotFound"
	ReasonPolicyInvalid    = "PolicyInvalid"
	ReasonSecretNotFound   = "SecretNotFound"
	ReasonSecretUnreadable = "SecretUnreadable"
	ReasonPasswordNotFound = "PasswordNotFound"
)

// The reasons of EmergencyReachable.
const (
	ReasonReachable       = "Reachable"
	ReasonDisabled        = "Disabled"
	ReasonNotServed       = "NotServed"
	ReasonNoGroup         = "NoGroup"
	ReasonNotAMember      = "NotAMember"
	ReasonAlertNotAllowed = "AlertNotAllowed"
	ReasonNobodyToTell    = "NobodyToTell"
	ReasonCallNotAllowed  = "CallNotAllowed"
	ReasonNoSuchTarget    = "NoSuchTarget"
)

// ReasonEmergencyStands is the reason of DeletionBlocked.
const ReasonEmergencyStands = "EmergencyStands"

// The reasons of the conditions of an EmergencyCancellation.
const (
	ReasonCancelling     = "Cancelling"
	ReasonEnded          = "Ended"
	ReasonAlreadyEnded   = "AlreadyEnded"
	ReasonUnknownRecords = "UnknownRecords"
)

// The reasons of Events. They regard the group, or both users of what was raised outside any group. The end of
// a user's emergency state regards that user alone.
const (
	EventAlertEscalated            = "AlertEscalated"
	EventAlertRaised               = "AlertRaised"
	EventAlertCancelled            = "AlertCancelled"
	EventEmergencyRaised           = "EmergencyRaised"
	EventEmergencyCancelled        = "EmergencyCancelled"
	EventImminentPerilRaised       = "ImminentPerilRaised"
	EventImminentPerilCancelled    = "ImminentPerilCancelled"
	EventPrivateEmergencyRaised    = "PrivateEmergencyRaised"
	EventPrivateEmergencyCancelled = "PrivateEmergencyCancelled"
	EventUserEmergencyCancelled    = "UserEmergencyCancelled"
)
