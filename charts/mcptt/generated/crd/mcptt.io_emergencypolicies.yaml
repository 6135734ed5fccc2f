---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.22.0
  name: emergencypolicies.mcptt.io
spec:
  group: mcptt.io
  names:
    categories:
    - mcptt
    kind: EmergencyPolicy
    listKind: EmergencyPolicyList
    plural: emergencypolicies
    shortNames:
    - mcep
    singular: emergencypolicy
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.alert.autoCancelAfter
      name: Alert timer
      type: string
    - jsonPath: .spec.emergencyCall.autoCancelAfter
      name: Emergency timer
      type: string
    - jsonPath: .spec.alert.locationInStatus
      name: Location
      type: string
    - jsonPath: .status.conditions[?(@.type=="ResolvedRefs")].status
      name: Resolved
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
          EmergencyPolicy says who may raise and cancel alerts and emergency calls in the groups that name it, and those
          that the users who name it raise outside any group. One named "default" holds for those of its namespace that name none.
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
            default: {}
            description: spec is the rules. Left out, every member may raise, and
              dispatchers, supervisors and administrators may cancel.
            properties:
              alert:
                default: {}
                description: alert governs emergency alerts, which tell the group
                  that a user needs help, and where. An alert needs no call.
                properties:
                  acceptNearbyFrom:
                    description: |-
                      acceptNearbyFrom lists the other namespaces whose alerts the users of this policy are told of when they are near;
                      "*" is all. It counts in a user's own policy, not in a group's. The default is none.
                    items:
                      description: NamespaceOrAll is the name of a namespace, or "*"
                        for all.
                      maxLength: 63
                      pattern: ^([*]|[a-z0-9]([-a-z0-9]*[a-z0-9])?)$
                      type: string
                    maxItems: 256
                    type: array
                    x-kubernetes-list-type: set
                  allowUnauthenticated:
                    description: |-
                      allowUnauthenticated takes an alert from a radio that has not registered, at a limited rate, and marks it
                      unverified. Anybody who can reach the service can then raise one in a member's name.
                    type: boolean
                  alsoNotify:
                    description: |-
                      alsoNotify are users of any namespace who are told of every alert, members or not, and may cancel it. They
                      are not told of an emergency call that comes without an alert: see emergencyCall.sendsAlert.
                    items:
                      description: Reference is "name" for a resource in the same
                        namespace, or "namespace/name".
                      maxLength: 317
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                    maxItems: 100
                    type: array
                    x-kubernetes-list-type: set
                  autoCancelAfter:
                    description: |-
                      autoCancelAfter ends it this long after it was raised: from 1s to 720h. The default is never. A change does not
                      affect what stands already.
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: autoCancelAfter must be from 1s to 720h, written like
                        2h or 1h30m (whole numbers with h, m, s or ms); leave it out
                        for never
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('720h')
                  cancellers:
                    description: |-
                      cancellers are the members, affiliated or not, who may cancel it besides its initiator; {} is nobody else.
                      The default is the types Dispatcher, DispatchSupervisor and Administrator.
                    properties:
                      participantTypes:
                        description: participantTypes matches members by their role
                          in the group.
                        items:
                          description: ParticipantType is a user's role (3GPP TS 22.280),
                            by which an EmergencyPolicy gives rights.
                          enum:
                          - FirstResponder
                          - SecondResponder
                          - Dispatcher
                          - DispatchSupervisor
                          - Administrator
                          type: string
                        maxItems: 5
                        type: array
                        x-kubernetes-list-type: set
                      selector:
                        description: |-
                          selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
                          another namespace, whose labels somebody else controls.
                        properties:
                          matchExpressions:
                            description: matchExpressions are requirements that a
                              user's labels must meet.
                            items:
                              description: Requirement is a test of one label.
                              properties:
                                key:
                                  description: key is the label's name.
                                  maxLength: 317
                                  pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                  type: string
                                operator:
                                  description: 'operator is the test: In, NotIn, Exists
                                    or DoesNotExist.'
                                  enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  type: string
                                values:
                                  description: values are what In and NotIn compare
                                    the label with.
                                  items:
                                    description: LabelValue is the value of a label.
                                    maxLength: 63
                                    pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                                    type: string
                                  maxItems: 256
                                  minItems: 1
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - key
                              - operator
                              type: object
                              x-kubernetes-validations:
                              - message: give values with the operators In and NotIn,
                                  and none with Exists and DoesNotExist
                                rule: (self.operator in ['In', 'NotIn']) == has(self.values)
                            maxItems: 16
                            type: array
                            x-kubernetes-list-type: atomic
                          matchLabels:
                            additionalProperties:
                              description: LabelValue is the value of a label.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            description: matchLabels are labels that a user must have,
                              with these values.
                            maxProperties: 16
                            type: object
                        type: object
                        x-kubernetes-map-type: atomic
                      users:
                        description: users matches members by name or namespace/name.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: set
                    type: object
                  disabled:
                    description: disabled lets nobody raise it. What stands already
                      stays, and can be cancelled as before.
                    type: boolean
                  escalate:
                    description: |-
                      escalate tells further users of an alert that no radio has acknowledged. The default is never. An emergency
                      call that comes without an alert is not escalated: see emergencyCall.sendsAlert.
                    properties:
                      after:
                        default: 30s
                        description: 'after is how long an alert may go unacknowledged:
                          from 1s to 1h.'
                        maxLength: 28
                        type: string
                        x-kubernetes-validations:
                        - message: after must be from 1s to 1h, written like 30s or
                            1m30s (whole numbers with h, m, s or ms)
                          rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                            >= duration('1s') && duration(self) <= duration('1h')
                      to:
                        description: to are the users, of any namespace, who are then
                          told. They may cancel the alert.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 100
                        minItems: 1
                        type: array
                        x-kubernetes-list-type: set
                    required:
                    - to
                    type: object
                  initiators:
                    description: initiators are the members who may raise it. The
                      default is every member.
                    properties:
                      participantTypes:
                        description: participantTypes matches members by their role
                          in the group.
                        items:
                          description: ParticipantType is a user's role (3GPP TS 22.280),
                            by which an EmergencyPolicy gives rights.
                          enum:
                          - FirstResponder
                          - SecondResponder
                          - Dispatcher
                          - DispatchSupervisor
                          - Administrator
                          type: string
                        maxItems: 5
                        type: array
                        x-kubernetes-list-type: set
                      selector:
                        description: |-
                          selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
                          another namespace, whose labels somebody else controls.
                        properties:
                          matchExpressions:
                            description: matchExpressions are requirements that a
                              user's labels must meet.
                            items:
                              description: Requirement is a test of one label.
                              properties:
                                key:
                                  description: key is the label's name.
                                  maxLength: 317
                                  pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                  type: string
                                operator:
                                  description: 'operator is the test: In, NotIn, Exists
                                    or DoesNotExist.'
                                  enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  type: string
                                values:
                                  description: values are what In and NotIn compare
                                    the label with.
                                  items:
                                    description: LabelValue is the value of a label.
                                    maxLength: 63
                                    pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                                    type: string
                                  maxItems: 256
                                  minItems: 1
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - key
                              - operator
                              type: object
                              x-kubernetes-validations:
                              - message: give values with the operators In and NotIn,
                                  and none with Exists and DoesNotExist
                                rule: (self.operator in ['In', 'NotIn']) == has(self.values)
                            maxItems: 16
                            type: array
                            x-kubernetes-list-type: atomic
                          matchLabels:
                            additionalProperties:
                              description: LabelValue is the value of a label.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            description: matchLabels are labels that a user must have,
                              with these values.
                            maxProperties: 16
                            type: object
                        type: object
                        x-kubernetes-map-type: atomic
                      users:
                        description: users matches members by name or namespace/name.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: set
                    type: object
                    x-kubernetes-validations:
                    - message: 'initiators names nobody: leave it out to allow every
                        member, or set disabled to allow none'
                      rule: has(self.selector) || has(self.users) && size(self.users)
                        > 0 || has(self.participantTypes) && size(self.participantTypes)
                        > 0
                  locationInStatus:
                    default: Exact
                    description: |-
                      locationInStatus is how much of an alert's location status shows to all who may read the group or the users:
                      Exact, Coarse (to 0.01 degrees, about a kilometre) or None. Radios are always told the exact location.
                    enum:
                    - Exact
                    - Coarse
                    - None
                    type: string
                  nearbyRadiusMeters:
                    description: |-
                      nearbyRadiusMeters tells the users who are this near the sender, whatever their groups: up to 100,000.
                      The default is nobody outside the group.
                    format: int32
                    maximum: 100000
                    minimum: 0
                    type: integer
                  radiusSetters:
                    description: |-
                      radiusSetters are the members whose alert may name a radius of its own; {} is nobody.
                      The default is the types Dispatcher, DispatchSupervisor and Administrator.
                    properties:
                      participantTypes:
                        description: participantTypes matches members by their role
                          in the group.
                        items:
                          description: ParticipantType is a user's role (3GPP TS 22.280),
                            by which an EmergencyPolicy gives rights.
                          enum:
                          - FirstResponder
                          - SecondResponder
                          - Dispatcher
                          - DispatchSupervisor
                          - Administrator
                          type: string
                        maxItems: 5
                        type: array
                        x-kubernetes-list-type: set
                      selector:
                        description: |-
                          selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
                          another namespace, whose labels somebody else controls.
                        properties:
                          matchExpressions:
                            description: matchExpressions are requirements that a
                              user's labels must meet.
                            items:
                              description: Requirement is a test of one label.
                              properties:
                                key:
                                  description: key is the label's name.
                                  maxLength: 317
                                  pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                  type: string
                                operator:
                                  description: 'operator is the test: In, NotIn, Exists
                                    or DoesNotExist.'
                                  enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  type: string
                                values:
                                  description: values are what In and NotIn compare
                                    the label with.
                                  items:
                                    description: LabelValue is the value of a label.
                                    maxLength: 63
                                    pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                                    type: string
                                  maxItems: 256
                                  minItems: 1
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - key
                              - operator
                              type: object
                              x-kubernetes-validations:
                              - message: give values with the operators In and NotIn,
                                  and none with Exists and DoesNotExist
                                rule: (self.operator in ['In', 'NotIn']) == has(self.values)
                            maxItems: 16
                            type: array
                            x-kubernetes-list-type: atomic
                          matchLabels:
                            additionalProperties:
                              description: LabelValue is the value of a label.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            description: matchLabels are labels that a user must have,
                              with these values.
                            maxProperties: 16
                            type: object
                        type: object
                        x-kubernetes-map-type: atomic
                      users:
                        description: users matches members by name or namespace/name.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: set
                    type: object
                type: object
              emergencyCall:
                default: {}
                description: emergencyCall governs emergency group calls, which give
                  the caller the floor and put the group in emergency.
                properties:
                  autoCancelAfter:
                    description: |-
                      autoCancelAfter ends it this long after it was raised: from 1s to 720h. The default is never. A change does not
                      affect what stands already.
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: autoCancelAfter must be from 1s to 720h, written like
                        2h or 1h30m (whole numbers with h, m, s or ms); leave it out
                        for never
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('720h')
                  cancellers:
                    description: |-
                      cancellers are the members, affiliated or not, who may cancel it besides its initiator; {} is nobody else.
                      The default is the types Dispatcher, DispatchSupervisor and Administrator.
                    properties:
                      participantTypes:
                        description: participantTypes matches members by their role
                          in the group.
                        items:
                          description: ParticipantType is a user's role (3GPP TS 22.280),
                            by which an EmergencyPolicy gives rights.
                          enum:
                          - FirstResponder
                          - SecondResponder
                          - Dispatcher
                          - DispatchSupervisor
                          - Administrator
                          type: string
                        maxItems: 5
                        type: array
                        x-kubernetes-list-type: set
                      selector:
                        description: |-
                          selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
                          another namespace, whose labels somebody else controls.
                        properties:
                          matchExpressions:
                            description: matchExpressions are requirements that a
                              user's labels must meet.
                            items:
                              description: Requirement is a test of one label.
                              properties:
                                key:
                                  description: key is the label's name.
                                  maxLength: 317
                                  pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                  type: string
                                operator:
                                  description: 'operator is the test: In, NotIn, Exists
                                    or DoesNotExist.'
                                  enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  type: string
                                values:
                                  description: values are what In and NotIn compare
                                    the label with.
                                  items:
                                    description: LabelValue is the value of a label.
                                    maxLength: 63
                                    pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                                    type: string
                                  maxItems: 256
                                  minItems: 1
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - key
                              - operator
                              type: object
                              x-kubernetes-validations:
                              - message: give values with the operators In and NotIn,
                                  and none with Exists and DoesNotExist
                                rule: (self.operator in ['In', 'NotIn']) == has(self.values)
                            maxItems: 16
                            type: array
                            x-kubernetes-list-type: atomic
                          matchLabels:
                            additionalProperties:
                              description: LabelValue is the value of a label.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            description: matchLabels are labels that a user must have,
                              with these values.
                            maxProperties: 16
                            type: object
                        type: object
                        x-kubernetes-map-type: atomic
                      users:
                        description: users matches members by name or namespace/name.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: set
                    type: object
                  disabled:
                    description: disabled lets nobody raise it. What stands already
                      stays, and can be cancelled as before.
                    type: boolean
                  holdWhileOthersInEmergency:
                    default: true
                    description: |-
                      holdWhileOthersInEmergency leaves the group in emergency after an initiator's cancel while others in it are
                      still in the emergency state.
                    type: boolean
                  initiators:
                    description: initiators are the members who may raise it. The
                      default is every member.
                    properties:
                      participantTypes:
                        description: participantTypes matches members by their role
                          in the group.
                        items:
                          description: ParticipantType is a user's role (3GPP TS 22.280),
                            by which an EmergencyPolicy gives rights.
                          enum:
                          - FirstResponder
                          - SecondResponder
                          - Dispatcher
                          - DispatchSupervisor
                          - Administrator
                          type: string
                        maxItems: 5
                        type: array
                        x-kubernetes-list-type: set
                      selector:
                        description: |-
                          selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
                          another namespace, whose labels somebody else controls.
                        properties:
                          matchExpressions:
                            description: matchExpressions are requirements that a
                              user's labels must meet.
                            items:
                              description: Requirement is a test of one label.
                              properties:
                                key:
                                  description: key is the label's name.
                                  maxLength: 317
                                  pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                  type: string
                                operator:
                                  description: 'operator is the test: In, NotIn, Exists
                                    or DoesNotExist.'
                                  enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  type: string
                                values:
                                  description: values are what In and NotIn compare
                                    the label with.
                                  items:
                                    description: LabelValue is the value of a label.
                                    maxLength: 63
                                    pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                                    type: string
                                  maxItems: 256
                                  minItems: 1
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - key
                              - operator
                              type: object
                              x-kubernetes-validations:
                              - message: give values with the operators In and NotIn,
                                  and none with Exists and DoesNotExist
                                rule: (self.operator in ['In', 'NotIn']) == has(self.values)
                            maxItems: 16
                            type: array
                            x-kubernetes-list-type: atomic
                          matchLabels:
                            additionalProperties:
                              description: LabelValue is the value of a label.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            description: matchLabels are labels that a user must have,
                              with these values.
                            maxProperties: 16
                            type: object
                        type: object
                        x-kubernetes-map-type: atomic
                      users:
                        description: users matches members by name or namespace/name.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: set
                    type: object
                    x-kubernetes-validations:
                    - message: 'initiators names nobody: leave it out to allow every
                        member, or set disabled to allow none'
                      rule: has(self.selector) || has(self.users) && size(self.users)
                        > 0 || has(self.participantTypes) && size(self.participantTypes)
                        > 0
                  sendsAlert:
                    description: |-
                      sendsAlert raises an alert with every emergency call, whether or not the radio asks for one. Without an alert,
                      a call reaches only the group: it is not sent to alert.alsoNotify or to users nearby, and is not escalated.
                    type: boolean
                type: object
              imminentPeril:
                default: {}
                description: imminentPeril governs imminent-peril group calls, which
                  rank above normal calls and below emergency calls.
                properties:
                  autoCancelAfter:
                    description: |-
                      autoCancelAfter ends it this long after it was raised: from 1s to 720h. The default is never. A change does not
                      affect what stands already.
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: autoCancelAfter must be from 1s to 720h, written like
                        2h or 1h30m (whole numbers with h, m, s or ms); leave it out
                        for never
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('720h')
                  cancellers:
                    description: |-
                      cancellers are the members, affiliated or not, who may cancel it besides its initiator; {} is nobody else.
                      The default is the types Dispatcher, DispatchSupervisor and Administrator.
                    properties:
                      participantTypes:
                        description: participantTypes matches members by their role
                          in the group.
                        items:
                          description: ParticipantType is a user's role (3GPP TS 22.280),
                            by which an EmergencyPolicy gives rights.
                          enum:
                          - FirstResponder
                          - SecondResponder
                          - Dispatcher
                          - DispatchSupervisor
                          - Administrator
                          type: string
                        maxItems: 5
                        type: array
                        x-kubernetes-list-type: set
                      selector:
                        description: |-
                          selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
                          another namespace, whose labels somebody else controls.
                        properties:
                          matchExpressions:
                            description: matchExpressions are requirements that a
                              user's labels must meet.
                            items:
                              description: Requirement is a test of one label.
                              properties:
                                key:
                                  description: key is the label's name.
                                  maxLength: 317
                                  pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                  type: string
                                operator:
                                  description: 'operator is the test: In, NotIn, Exists
                                    or DoesNotExist.'
                                  enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  type: string
                                values:
                                  description: values are what In and NotIn compare
                                    the label with.
                                  items:
                                    description: LabelValue is the value of a label.
                                    maxLength: 63
                                    pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                                    type: string
                                  maxItems: 256
                                  minItems: 1
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - key
                              - operator
                              type: object
                              x-kubernetes-validations:
                              - message: give values with the operators In and NotIn,
                                  and none with Exists and DoesNotExist
                                rule: (self.operator in ['In', 'NotIn']) == has(self.values)
                            maxItems: 16
                            type: array
                            x-kubernetes-list-type: atomic
                          matchLabels:
                            additionalProperties:
                              description: LabelValue is the value of a label.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            description: matchLabels are labels that a user must have,
                              with these values.
                            maxProperties: 16
                            type: object
                        type: object
                        x-kubernetes-map-type: atomic
                      users:
                        description: users matches members by name or namespace/name.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: set
                    type: object
                  disabled:
                    description: disabled lets nobody raise it. What stands already
                      stays, and can be cancelled as before.
                    type: boolean
                  initiators:
                    description: initiators are the members who may raise it. The
                      default is every member.
                    properties:
                      participantTypes:
                        description: participantTypes matches members by their role
                          in the group.
                        items:
                          description: ParticipantType is a user's role (3GPP TS 22.280),
                            by which an EmergencyPolicy gives rights.
                          enum:
                          - FirstResponder
                          - SecondResponder
                          - Dispatcher
                          - DispatchSupervisor
                          - Administrator
                          type: string
                        maxItems: 5
                        type: array
                        x-kubernetes-list-type: set
                      selector:
                        description: |-
                          selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
                          another namespace, whose labels somebody else controls.
                        properties:
                          matchExpressions:
                            description: matchExpressions are requirements that a
                              user's labels must meet.
                            items:
                              description: Requirement is a test of one label.
                              properties:
                                key:
                                  description: key is the label's name.
                                  maxLength: 317
                                  pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                  type: string
                                operator:
                                  description: 'operator is the test: In, NotIn, Exists
                                    or DoesNotExist.'
                                  enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  type: string
                                values:
                                  description: values are what In and NotIn compare
                                    the label with.
                                  items:
                                    description: LabelValue is the value of a label.
                                    maxLength: 63
                                    pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                                    type: string
                                  maxItems: 256
                                  minItems: 1
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - key
                              - operator
                              type: object
                              x-kubernetes-validations:
                              - message: give values with the operators In and NotIn,
                                  and none with Exists and DoesNotExist
                                rule: (self.operator in ['In', 'NotIn']) == has(self.values)
                            maxItems: 16
                            type: array
                            x-kubernetes-list-type: atomic
                          matchLabels:
                            additionalProperties:
                              description: LabelValue is the value of a label.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            description: matchLabels are labels that a user must have,
                              with these values.
                            maxProperties: 16
                            type: object
                        type: object
                        x-kubernetes-map-type: atomic
                      users:
                        description: users matches members by name or namespace/name.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: set
                    type: object
                    x-kubernetes-validations:
                    - message: 'initiators names nobody: leave it out to allow every
                        member, or set disabled to allow none'
                      rule: has(self.selector) || has(self.users) && size(self.users)
                        > 0 || has(self.participantTypes) && size(self.participantTypes)
                        > 0
                type: object
              privateCall:
                default: {}
                description: privateCall governs the emergency private calls that
                  the users of this policy make.
                properties:
                  autoCancelAfter:
                    description: |-
                      autoCancelAfter ends it this long after it was raised: from 1s to 720h. The default is never. A change does not
                      affect what stands already.
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: autoCancelAfter must be from 1s to 720h, written like
                        2h or 1h30m (whole numbers with h, m, s or ms); leave it out
                        for never
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('720h')
                  cancellers:
                    description: |-
                      cancellers are the members, affiliated or not, who may cancel it besides its initiator; {} is nobody else.
                      The default is the types Dispatcher, DispatchSupervisor and Administrator.
                    properties:
                      participantTypes:
                        description: participantTypes matches members by their role
                          in the group.
                        items:
                          description: ParticipantType is a user's role (3GPP TS 22.280),
                            by which an EmergencyPolicy gives rights.
                          enum:
                          - FirstResponder
                          - SecondResponder
                          - Dispatcher
                          - DispatchSupervisor
                          - Administrator
                          type: string
                        maxItems: 5
                        type: array
                        x-kubernetes-list-type: set
                      selector:
                        description: |-
                          selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
                          another namespace, whose labels somebody else controls.
                        properties:
                          matchExpressions:
                            description: matchExpressions are requirements that a
                              user's labels must meet.
                            items:
                              description: Requirement is a test of one label.
                              properties:
                                key:
                                  description: key is the label's name.
                                  maxLength: 317
                                  pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                  type: string
                                operator:
                                  description: 'operator is the test: In, NotIn, Exists
                                    or DoesNotExist.'
                                  enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  type: string
                                values:
                                  description: values are what In and NotIn compare
                                    the label with.
                                  items:
                                    description: LabelValue is the value of a label.
                                    maxLength: 63
                                    pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                                    type: string
                                  maxItems: 256
                                  minItems: 1
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - key
                              - operator
                              type: object
                              x-kubernetes-validations:
                              - message: give values with the operators In and NotIn,
                                  and none with Exists and DoesNotExist
                                rule: (self.operator in ['In', 'NotIn']) == has(self.values)
                            maxItems: 16
                            type: array
                            x-kubernetes-list-type: atomic
                          matchLabels:
                            additionalProperties:
                              description: LabelValue is the value of a label.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            description: matchLabels are labels that a user must have,
                              with these values.
                            maxProperties: 16
                            type: object
                        type: object
                        x-kubernetes-map-type: atomic
                      users:
                        description: users matches members by name or namespace/name.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: set
                    type: object
                  disabled:
                    description: disabled lets nobody raise it. What stands already
                      stays, and can be cancelled as before.
                    type: boolean
                  initiators:
                    description: initiators are the members who may raise it. The
                      default is every member.
                    properties:
                      participantTypes:
                        description: participantTypes matches members by their role
                          in the group.
                        items:
                          description: ParticipantType is a user's role (3GPP TS 22.280),
                            by which an EmergencyPolicy gives rights.
                          enum:
                          - FirstResponder
                          - SecondResponder
                          - Dispatcher
                          - DispatchSupervisor
                          - Administrator
                          type: string
                        maxItems: 5
                        type: array
                        x-kubernetes-list-type: set
                      selector:
                        description: |-
                          selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
                          another namespace, whose labels somebody else controls.
                        properties:
                          matchExpressions:
                            description: matchExpressions are requirements that a
                              user's labels must meet.
                            items:
                              description: Requirement is a test of one label.
                              properties:
                                key:
                                  description: key is the label's name.
                                  maxLength: 317
                                  pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                  type: string
                                operator:
                                  description: 'operator is the test: In, NotIn, Exists
                                    or DoesNotExist.'
                                  enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  type: string
                                values:
                                  description: values are what In and NotIn compare
                                    the label with.
                                  items:
                                    description: LabelValue is the value of a label.
                                    maxLength: 63
                                    pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                                    type: string
                                  maxItems: 256
                                  minItems: 1
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - key
                              - operator
                              type: object
                              x-kubernetes-validations:
                              - message: give values with the operators In and NotIn,
                                  and none with Exists and DoesNotExist
                                rule: (self.operator in ['In', 'NotIn']) == has(self.values)
                            maxItems: 16
                            type: array
                            x-kubernetes-list-type: atomic
                          matchLabels:
                            additionalProperties:
                              description: LabelValue is the value of a label.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            description: matchLabels are labels that a user must have,
                              with these values.
                            maxProperties: 16
                            type: object
                        type: object
                        x-kubernetes-map-type: atomic
                      users:
                        description: users matches members by name or namespace/name.
                        items:
                          description: Reference is "name" for a resource in the same
                            namespace, or "namespace/name".
                          maxLength: 317
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: set
                    type: object
                    x-kubernetes-validations:
                    - message: 'initiators names nobody: leave it out to allow every
                        member, or set disabled to allow none'
                      rule: has(self.selector) || has(self.users) && size(self.users)
                        > 0 || has(self.participantTypes) && size(self.participantTypes)
                        > 0
                  sendsAlert:
                    default: true
                    description: sendsAlert sends the called user an alert with every
                      emergency private call, whether or not the radio asks.
                    type: boolean
                type: object
            type: object
          status:
            default:
              observedGeneration: -1
            description: status says whether the groups and users that use the policy
              serve it.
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
              observedGeneration:
                description: observedGeneration is the metadata.generation that Ready
                  speaks of; -1 until the operator has seen the resource.
                format: int64
                type: integer
            type: object
        type: object
    served: true
    storage: true
    subresources:
      status: {}
