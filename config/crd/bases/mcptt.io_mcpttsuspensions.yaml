---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.22.0
  name: mcpttsuspensions.mcptt.io
spec:
  group: mcptt.io
  names:
    categories:
    - mcptt
    kind: MCPTTSuspension
    listKind: MCPTTSuspensionList
    plural: mcpttsuspensions
    shortNames:
    - mcsus
    singular: mcpttsuspension
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.user
      name: User
      type: string
    - jsonPath: .spec.clientID
      name: Device
      type: string
    - jsonPath: .spec.requestedBy
      name: Requested by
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
          MCPTTSuspension shuts out a user, or one of their radios, for as long as it exists. It is a resource of its own so
          that a GitOps sync of the user does not undo it: keep it out of Git. What the user had raised stands.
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
            description: spec is whom to shut out, why, and who asks. It cannot be
              changed.
            properties:
              clientID:
                description: |-
                  clientID is the one radio to shut out, as the user's status.devices shows it. Without it all of them are.
                  A radio chooses its own client ID, so change the password too.
                maxLength: 1024
                minLength: 1
                type: string
              reason:
                description: reason says why, for whoever reads this resource, the
                  user's status or the audit log.
                maxLength: 1024
                type: string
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
                description: 'user is the MCPTTUser of this namespace. It need not
                  exist: the suspension holds for whoever has that name.'
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                type: string
            required:
            - user
            type: object
            x-kubernetes-validations:
            - message: 'spec cannot be changed: create another MCPTTSuspension'
              rule: self == oldSelf
          status:
            default:
              observedGeneration: -1
            description: status says, by the condition Ready, that every live dataplane
              enforces it.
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
        required:
        - spec
        type: object
    selectableFields:
    - jsonPath: .spec.user
    served: true
    storage: true
    subresources:
      status: {}
