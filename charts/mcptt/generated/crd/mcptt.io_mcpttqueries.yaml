---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.22.0
  name: mcpttqueries.mcptt.io
spec:
  group: mcptt.io
  names:
    kind: MCPTTQuery
    listKind: MCPTTQueryList
    plural: mcpttqueries
    singular: mcpttquery
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.subject
      name: Subject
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
          MCPTTQuery is a one-off question of `kubectl mcptt` to the operator, about its own namespace. The right to create one
          is the right to read that namespace's record and exact positions. The answer is sealed to the asker, so the right to
          read one gives neither. It does not belong in Git: the operator deletes it a minute after it is complete.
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
            description: spec is the question. It cannot be changed.
            properties:
              history:
                description: history chooses the entries. The default is the first
                  page of all that the namespace may see.
                properties:
                  continue:
                    description: continue is what the answer with the page before
                      gave for going on.
                    maxLength: 2048
                    type: string
                  events:
                    description: events are those that are wanted, such as raised.
                      The default is all.
                    items:
                      maxLength: 32
                      type: string
                    maxItems: 32
                    type: array
                    x-kubernetes-list-type: set
                  group:
                    description: group is where it happened. It need not exist any
                      more.
                    maxLength: 317
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  since:
                    description: since is the earliest time.
                    format: date-time
                    type: string
                  until:
                    description: until is the first time that is left out.
                    format: date-time
                    type: string
                  user:
                    description: user took part in it. It need not exist any more.
                    maxLength: 317
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                type: object
              publicKey:
                description: publicKey is the X25519 key, in base64, to which the
                  answer is sealed.
                maxLength: 44
                pattern: ^[A-Za-z0-9+/]{43}=$
                type: string
              subject:
                description: subject is Positions, for the exact positions of the
                  alerts that stand, or History, for a page of the record.
                enum:
                - Positions
                - History
                type: string
            required:
            - publicKey
            - subject
            type: object
            x-kubernetes-validations:
            - message: 'spec cannot be changed: create another MCPTTQuery'
              rule: self == oldSelf
            - message: history goes with the subject History
              rule: self.subject == 'History' || !has(self.history)
          status:
            default:
              observedGeneration: -1
            description: status is the answer. The condition Complete says that it
              is final.
            properties:
              answer:
                description: answer is JSON, compressed with gzip, sealed to spec.publicKey
                  with HPKE (RFC 9180), and then in base64.
                maxLength: 1048576
                type: string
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
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
