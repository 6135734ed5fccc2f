---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.22.0
  name: emergencycancellations.mcptt.io
spec:
  group: mcptt.io
  names:
    categories:
    - mcptt
    kind: EmergencyCancellation
    listKind: EmergencyCancellationList
    plural: emergencycancellations
    shortNames:
    - mcec
    singular: emergencycancellation
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.group
      name: Group
      type: string
    - jsonPath: .spec.user
      name: User
      type: string
    - jsonPath: .spec.requestedBy
      name: Requested by
      type: string
    - jsonPath: .status.conditions[?(@.type=="Complete")].reason
      name: Outcome
      type: string
    - jsonPath: .spec.reason
      name: Reason
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          EmergencyCancellation is a one-off command to end alerts, emergencies or imminent perils. It names the records that
          it ends, so applying it again never ends a later emergency. It is deleted 24 hours after it is complete.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: spec is what to end, why, and who asks. It cannot be changed.
            properties:
              group:
                description: group is the MCPTTGroup of this namespace in which the
                  records were raised. It need not exist any more.
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                type: string
              reason:
                description: reason says why, for whoever reads this resource or the
                  audit log.
                maxLength: 1024
                minLength: 1
                type: string
              records:
                description: |-
                  records are the ids of the entries to end, as the status of that group or user shows them. An id stands for all
                  of its user's presses up to the creation of this resource. Ending an alert ends its user's emergency state too.
                items:
                  maxLength: 64
                  minLength: 1
                  type: string
                maxItems: 300
                minItems: 1
                type: array
                x-kubernetes-list-type: set
              requestedBy:
                description: |-
                  requestedBy is your Kubernetes user name, as `kubectl auth whoami` gives it. The admission policy refuses any
                  other value, or none. Status and Events name it as the canceller.
                maxLength: 512
                type: string
                x-kubernetes-validations:
                - message: must be one line of text, without control characters
                  rule: '!self.matches(r''[\p{Cc}\x{FFFE}\x{FFFF}]'')'
              user:
                description: |-
                  user is the MCPTTUser of this namespace who raised the records, or to whom they were raised. It need not exist
                  any more.
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                type: string
            required:
            - reason
            - records
            type: object
            x-kubernetes-validations:
            - message: 'spec cannot be changed: create another EmergencyCancellation'
              rule: self == oldSelf
            - message: 'give either group or user: the one whose status shows the
                records'
              rule: has(self.group) != has(self.user)
          status:
            default:
              observedGeneration: -1
            description: status is the outcome. The condition Complete says that it
              is final.
            properties:
              alreadyEnded:
                description: alreadyEnded are those of spec.records that had ended
                  before.
                items:
                  type: string
                maxItems: 300
                type: array
                x-kubernetes-list-type: atomic
              conditions:
                description: |-
                  conditions are Ready (every live dataplane has applied this generation), with Reconciling or Stalled while it is
                  false; ResolvedRefs (false names what the spec refers to in vain); Emergency, on users and groups, with
                  DeletionBlocked while it holds up their deletion; EmergencyReachable, on users; Degraded, on the system; and
                  Complete, on a cancellation. An emergency changes no condition but Emergency and DeletionBlocked.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              deleteAfter:
                description: deleteAfter is when the operator deletes this resource.
                format: date-time
                type: string
              ended:
                description: 'ended are the entries that it ended: at most 1,000.'
                items:
                  description: Entry is one user's presses of one kind in one place.
                  properties:
                    group:
                      description: |-
                        group is the MCPTTGroup in which it was raised, as name or namespace/name. It may have been deleted since.
                        It is absent where there is a to.
                      type: string
                    id:
                      description: id names the record of the user's first press of
                        the button. An EmergencyCancellation takes it.
                      type: string
                    kind:
                      description: |-
                        kind is Alert; Emergency or ImminentPeril, for the user's part in that of a group or a private call; or
                        UserEmergency, for the user's own state after an emergency call.
                      type: string
                    mcpttID:
                      description: mcpttID is the user's ID at the time.
                      type: string
                    since:
                      description: since is when the user first pressed the button.
                      format: date-time
                      type: string
                    to:
                      description: to is the MCPTTUser that it was raised to, as name
                        or namespace/name; absent in a group.
                      type: string
                    unverified:
                      description: unverified says that it is an alert from a radio
                        that was not authenticated, so anybody may have sent it.
                      type: boolean
                    user:
                      description: user is the MCPTTUser, as name or namespace/name.
                        It may have been deleted since.
                      type: string
                  required:
                  - id
                  - kind
                  - mcpttID
                  - user
                  type: object
                maxItems: 1000
                type: array
                x-kubernetes-list-type: atomic
              ending:
                description: 'ending are the entries that it will end once the store
                  takes the change: at most 1,000.'
                items:
                  description: Entry is one user's presses of one kind in one place.
                  properties:
                    group:
                      description: |-
                        group is the MCPTTGroup in which it was raised, as name or namespace/name. It may have been deleted since.
                        It is absent where there is a to.
                      type: string
                    id:
                      description: id names the record of the user's first press of
                        the button. An EmergencyCancellation takes it.
                      type: string
                    kind:
                      description: |-
                        kind is Alert; Emergency or ImminentPeril, for the user's part in that of a group or a private call; or
                        UserEmergency, for the user's own state after an emergency call.
                      type: string
                    mcpttID:
                      description: mcpttID is the user's ID at the time.
                      type: string
                    since:
                      description: since is when the user first pressed the button.
                      format: date-time
                      type: string
                    to:
                      description: to is the MCPTTUser that it was raised to, as name
                        or namespace/name; absent in a group.
                      type: string
                    unverified:
                      description: unverified says that it is an alert from a radio
                        that was not authenticated, so anybody may have sent it.
                      type: boolean
                    user:
                      description: user is the MCPTTUser, as name or namespace/name.
                        It may have been deleted since.
                      type: string
                  required:
                  - id
                  - kind
                  - mcpttID
                  - user
                  type: object
                maxItems: 1000
                type: array
                x-kubernetes-list-type: atomic
              needLocalReset:
                description: |-
                  needLocalReset are the users whose radios keep an emergency state of their own, which only the user can reset.
                  Until then a radio's next call may raise the emergency again.
                items:
                  type: string
                maxItems: 300
                type: array
                x-kubernetes-list-type: atomic
              observedGeneration:
                description: observedGeneration is the metadata.generation that Ready
                  speaks of; -1 until the operator has seen the resource.
                format: int64
                type: integer
              stillInEmergency:
                description: |-
                  stillInEmergency are those of these users whom another entry or a later press kept in the emergency state.
                  Their own status lists it under raised.
                items:
                  type: string
                maxItems: 300
                type: array
                x-kubernetes-list-type: atomic
              unknown:
                description: unknown are those of spec.records that do not exist,
                  or are not that group's or user's. They were left alone.
                items:
                  type: string
                maxItems: 300
                type: array
                x-kubernetes-list-type: atomic
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
