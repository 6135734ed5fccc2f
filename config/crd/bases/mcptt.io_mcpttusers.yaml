---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.22.0
  name: mcpttusers.mcptt.io
spec:
  group: mcptt.io
  names:
    categories:
    - mcptt
    kind: MCPTTUser
    listKind: MCPTTUserList
    plural: mcpttusers
    shortNames:
    - mcu
    singular: mcpttuser
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.mcpttID
      name: MCPTT ID
      type: string
    - jsonPath: .spec.participantType
      name: Type
      type: string
    - jsonPath: .status.state
      name: State
      type: string
    - jsonPath: .status.registered
      name: Registered
      type: boolean
    - jsonPath: .status.affiliations
      name: Affiliations
      priority: 1
      type: string
    - jsonPath: .spec.disabled
      name: Disabled
      priority: 1
      type: boolean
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
          MCPTTUser is a person or a console that uses the service, from any number of radios. Its namespace is its
          organisation, and groups choose it by name or by its labels.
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
            description: spec is who the user is and how they log in. Every field
              is optional.
            properties:
              allowGroupsFrom:
                description: allowGroupsFrom lists the other namespaces whose groups
                  may have this user as a member. The default is none.
                items:
                  description: Namespace is the name of a namespace.
                  maxLength: 63
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-list-type: set
              disabled:
                description: disabled shuts the user's radios out at once, in mid-call
                  too. The user stays a member of their groups.
                type: boolean
              displayName:
                description: displayName is the user's name for people to read.
                maxLength: 128
                type: string
                x-kubernetes-validations:
                - message: must be one line of text, without control characters
                  rule: '!self.matches(r''[\p{Cc}\x{FFFE}\x{FFFF}]'')'
              mcpttID:
                description: |-
                  mcpttID is the user's identity on the air, such as sip:medic-1@example.org. The default is
                  sip:<name>@<namespace>.<domain>, with the MCPTTSystem's domain. Of two users or groups with one ID the older is
                  served, and the other has Ready false with the reason DuplicateID.
                maxLength: 255
                type: string
                x-kubernetes-validations:
                - message: must be a URI such as sip:medic-1@example.org or tel:+1-555-0100,
                    without spaces or parameters
                  rule: self.matches('^(sips?:([-A-Za-z0-9_.!~*()&=+$]|%[0-9A-Fa-f]{2})+@([A-Za-z0-9]([-A-Za-z0-9.]*[A-Za-z0-9])?|[[][0-9A-Fa-f:.]+[]])(:[0-9]{1,5})?|tel:[+][0-9][-0-9.()]*)$')
              organization:
                description: organization is sent with the user's emergency alerts.
                  The default is the namespace.
                maxLength: 128
                type: string
                x-kubernetes-validations:
                - message: must be one line of text, without control characters
                  rule: '!self.matches(r''[\p{Cc}\x{FFFE}\x{FFFF}]'')'
              participantType:
                default: FirstResponder
                description: |-
                  participantType is the user's role in the groups of this namespace, unless a group's entry gives another.
                  An EmergencyPolicy gives rights by it.
                enum:
                - FirstResponder
                - SecondResponder
                - Dispatcher
                - DispatchSupervisor
                - Administrator
                type: string
              passwordSecretRef:
                description: |-
                  passwordSecretRef is where the password for SIP digest is; the user name is the user part of the MCPTT ID.
                  Without it the user can log in only through a trusted proxy. If the Secret or its key goes missing, the last
                  password goes on working and ResolvedRefs is false.
                properties:
                  key:
                    description: key is the key that holds the password. The default
                      is the user's name. Line ends after the password are ignored.
                    maxLength: 253
                    pattern: ^[-._a-zA-Z0-9]+$
                    type: string
                  name:
                    description: name is the Secret's name.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                required:
                - name
                type: object
              priority:
                default: 100
                description: |-
                  priority ranks the user's requests to talk in the groups of this namespace, unless a group's entry gives
                  another. It is from 0 to 255, and the higher wins.
                format: int32
                maximum: 255
                minimum: 0
                type: integer
              sipIdentities:
                description: |-
                  sipIdentities are further identities that the user may register with, such as those that an IMS core gives out.
                  Like mcpttID, each can belong to one resource only.
                items:
                  description: |-
                    URI is a SIP URI with a user part and no parameters, such as sip:medic-1@example.org, or a global telephone
                    number, such as tel:+1-555-0100.
                  maxLength: 255
                  type: string
                  x-kubernetes-validations:
                  - message: must be a URI such as sip:medic-1@example.org or tel:+1-555-0100,
                      without spaces or parameters
                    rule: self.matches('^(sips?:([-A-Za-z0-9_.!~*()&=+$]|%[0-9A-Fa-f]{2})+@([A-Za-z0-9]([-A-Za-z0-9.]*[A-Za-z0-9])?|[[][0-9A-Fa-f:.]+[]])(:[0-9]{1,5})?|tel:[+][0-9][-0-9.()]*)$')
                maxItems: 16
                type: array
                x-kubernetes-list-type: set
            type: object
          status:
            default:
              observedGeneration: -1
            description: status is what the service knows of the user now.
            properties:
              affiliations:
                description: 'affiliations are the groups that any of the radios is
                  affiliated to, as name or namespace/name: at most 100.'
                items:
                  type: string
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              conditions:
                description: |-
                  conditions are Ready (every live dataplane has applied this generation), with Reconciling or Stalled while it is
                  false; ResolvedRefs (false names what the spec refers to in vain); Emergency, on users and groups; and Degraded,
                  on the system. An emergency changes no condition but Emergency.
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
              devices:
                description: 'devices are the registered radios, oldest first: at
                  most 100.'
                items:
                  description: Device is a registered radio.
                  properties:
                    clientID:
                      description: clientID is the radio's MCPTT client ID.
                      type: string
                    since:
                      description: since is when it registered.
                      format: date-time
                      type: string
                  required:
                  - clientID
                  type: object
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              mcpttID:
                description: mcpttID is the user's ID, with the default filled in.
                type: string
              observedGeneration:
                description: observedGeneration is the metadata.generation that Ready
                  speaks of; -1 until the operator has seen the resource.
                format: int64
                type: integer
              registered:
                default: false
                description: registered says whether any radio is registered as this
                  user.
                type: boolean
              state:
                description: state is Emergency from the user's alert or emergency
                  call until that is cancelled, and otherwise Normal.
                type: string
              totalAffiliations:
                description: totalAffiliations counts those groups, listed or not.
                format: int32
                type: integer
              totalDevices:
                description: totalDevices counts the registered radios, listed or
                  not.
                format: int32
                type: integer
            type: object
        type: object
    selectableFields:
    - jsonPath: .status.state
    served: true
    storage: true
    subresources:
      status: {}
