---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.22.0
  name: emergencydrills.mcptt.io
spec:
  group: mcptt.io
  names:
    categories:
    - mcptt
    kind: EmergencyDrill
    listKind: EmergencyDrillList
    plural: emergencydrills
    shortNames:
    - mced
    singular: emergencydrill
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.user
      name: User
      type: string
    - jsonPath: .status.until
      name: Until
      type: string
    - jsonPath: .spec.requestedBy
      name: Requested by
      type: string
    - jsonPath: .status.conditions[?(@.type=="Complete")].reason
      name: Outcome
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
          EmergencyDrill is a one-off test of a user's emergency button. WHILE IT LASTS THE BUTTON CALLS NO HELP: presses are
          recorded as tests, page nobody and pre-empt nothing. Deleting it ends it early. Keep it out of Git, or a sync would
          start it again. It is deleted 24 hours after its end.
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
            description: spec is whose button to test, for how long, and who asks.
              It cannot be changed.
            properties:
              clientID:
                description: clientID is the one radio whose presses are tests, as
                  the user's status.devices shows it. Without it all are.
                maxLength: 1024
                minLength: 1
                type: string
              duration:
                default: 5m
                description: 'duration is how long it lasts from the creation of this
                  resource: 1s to 30m.'
                maxLength: 28
                type: string
                x-kubernetes-validations:
                - message: must be a duration from 1s to 30m, such as 5m or 90s
                  rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                    >= duration('1s') && duration(self) <= duration('30m')
              requestedBy:
                description: |-
                  requestedBy is your Kubernetes user name, as `kubectl auth whoami` gives it. The admission policy refuses any
                  other value, or none.
                maxLength: 512
                type: string
                x-kubernetes-validations:
                - message: must be one line of text, without control characters
                  rule: '!self.matches(r''[\p{Cc}\x{FFFE}\x{FFFF}]'')'
              user:
                description: user is the MCPTTUser of this namespace whose presses
                  are tests.
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                type: string
            required:
            - user
            type: object
            x-kubernetes-validations:
            - message: 'spec cannot be changed: create another EmergencyDrill'
              rule: self == oldSelf
          status:
            default:
              observedGeneration: -1
            description: status has the presses. The condition Ready says that the
              drill is in force, and Complete that it is over.
            properties:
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
              observedGeneration:
                description: observedGeneration is the metadata.generation that Ready
                  speaks of; -1 until the operator has seen the resource.
                format: int64
                type: integer
              presses:
                description: 'presses are the tests that arrived, oldest first: at
                  most 100.'
                items:
                  description: DrillPress is a test of a button. It is no emergency,
                    and is never listed or counted among the real ones.
                  properties:
                    clientID:
                      description: clientID is the radio on which it was pressed.
                      type: string
                    drill:
                      description: drill is always true, so that the entry says what
                        it is wherever it is copied to.
                      type: boolean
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
                    location:
                      description: location is where that radio was, as far as the
                        policy's locationInStatus shows it.
                      properties:
                        accuracyMeters:
                          description: accuracyMeters is how far off the position
                            may be; absent when unknown.
                          format: int32
                          type: integer
                        latitude:
                          description: latitude is in decimal degrees, negative in
                            the south.
                          type: string
                        longitude:
                          description: longitude is in decimal degrees, negative in
                            the west.
                          type: string
                        time:
                          description: time is when the user was there.
                          format: date-time
                          type: string
                      required:
                      - latitude
                      - longitude
                      type: object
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
                    totalWouldReach:
                      description: totalWouldReach counts those users, listed or not.
                        It leaves out a partner's, and those told only on escalation.
                      format: int32
                      type: integer
                    unverified:
                      description: unverified says that it is an alert from a radio
                        that was not authenticated, so anybody may have sent it.
                      type: boolean
                    user:
                      description: user is the MCPTTUser, as name or namespace/name.
                        It may have been deleted since.
                      type: string
                    wouldReach:
                      description: 'wouldReach are the other users whose radios a
                        real press would have reached then: at most 20.'
                      items:
                        type: string
                      maxItems: 20
                      type: array
                      x-kubernetes-list-type: atomic
                  required:
                  - drill
                  - id
                  - kind
                  - mcpttID
                  - user
                  type: object
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              until:
                description: until is when it ends. The dataplanes see to that by
                  their own clocks.
                format: date-time
                type: string
            type: object
        required:
        - spec
        type: object
    selectableFields:
    - jsonPath: .spec.user
    served: true
    storage: true
    subresources:
      status: {}
