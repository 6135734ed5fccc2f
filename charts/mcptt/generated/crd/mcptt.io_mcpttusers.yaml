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
    - jsonPath: .status.since
      name: Since
      type: date
    - jsonPath: .status.registered
      name: Registered
      type: boolean
    - jsonPath: .status.affiliations
      name: Affiliations
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="EmergencyReachable")].status
      name: Reachable
      priority: 1
      type: string
    - jsonPath: .spec.disabled
      name: Disabled
      priority: 1
      type: boolean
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
              emergency:
                default: {}
                description: |-
                  emergency is where the user's emergency button leads, and how their radios announce alerts. The condition
                  EmergencyReachable says whether an alert would reach anybody.
                properties:
                  announce:
                    default: {}
                    description: announce is how the user's radios make alerts known.
                    properties:
                      receiving:
                        default: {}
                        description: receiving is for the alerts of others.
                        properties:
                          mode:
                            default: Both
                            description: mode is Visual, Audio, Both or Silent.
                            enum:
                            - Visual
                            - Audio
                            - Both
                            - Silent
                            type: string
                          userMayChange:
                            description: userMayChange lets the user choose another
                              mode on the radio.
                            type: boolean
                        type: object
                      sending:
                        default: {}
                        description: sending is for the user's own alerts.
                        properties:
                          mode:
                            default: Both
                            description: mode is Visual, Audio, Both or Silent.
                            enum:
                            - Visual
                            - Audio
                            - Both
                            - Silent
                            type: string
                          userMayChange:
                            description: userMayChange lets the user choose another
                              mode on the radio.
                            type: boolean
                        type: object
                    type: object
                  group:
                    description: group gets the user's alerts and emergency group
                      calls. The default is the group that the radio has selected.
                    maxLength: 317
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  imminentPerilGroup:
                    description: imminentPerilGroup gets the user's imminent-peril
                      calls. The default is the group that the radio has selected.
                    maxLength: 317
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  policy:
                    description: |-
                      policy names an EmergencyPolicy in this namespace. It governs the user's alerts to another user and their
                      emergency private calls, and says whose nearby alerts they accept. The default is the one named "default", if
                      there is one, and else the built-in policy. In a group, the group's policy holds.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  privateCallTo:
                    description: privateCallTo gets the user's emergency private calls.
                      The default is whoever the radio calls.
                    maxLength: 317
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  user:
                    description: user, such as a dispatcher, gets the user's alerts
                      in place of a group.
                    maxLength: 317
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                type: object
                x-kubernetes-validations:
                - message: 'give group or user, not both: an alert has one target'
                  rule: '!has(self.group) || !has(self.user)'
              maxAffiliations:
                description: |-
                  maxAffiliations is how many groups the user's radios may be affiliated to at once. An emergency is not held to it.
                  The default is no limit.
                format: int32
                maximum: 1024
                minimum: 1
                type: integer
              mcpttID:
                description: |-
                  mcpttID is the user's identity on the air, such as sip:medic-1@example.org. The default is
                  sip:<name>@<namespace>.<domain>, with the MCPTTSystem's domain. Of two users or groups with one ID the older is
                  served, and the other has Ready false with the reason DuplicateID. The MCPTTSystem's idDomains may limit the choice.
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
                  An EmergencyPolicy gives rights by it, and dispatchers, supervisors and administrators may change others' affiliations.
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
              permissions:
                default:
                - PrivateCall
                description: |-
                  permissions are what the user may do outside any group; [] is nothing. PrivateCall allows private calls with
                  automatic or manual commencement, and PrivateCallAutomatic and PrivateCallManual only that kind.
                  ForceAutoAnswer also lets the user have one answered whatever the called radio's setting. Anybody may be called.
                  BroadcastCall allows broadcasts to the user's groups, SystemCall a broadcast to everybody in an area, whatever
                  their namespace, and Regroup making and removing regroups from a radio.
                items:
                  description: Permission is something that a user may do outside
                    any group.
                  enum:
                  - PrivateCall
                  - PrivateCallAutomatic
                  - PrivateCallManual
                  - ForceAutoAnswer
                  - BroadcastCall
                  - SystemCall
                  - Regroup
                  type: string
                maxItems: 16
                type: array
                x-kubernetes-list-type: atomic
              priority:
                default: 100
                description: |-
                  priority ranks the user's private calls, and their requests to talk in the groups of this namespace unless a
                  group's entry gives another. It is from 0 to 255, and the higher wins.
                format: int32
                maximum: 255
                minimum: 0
                type: integer
              provisioning:
                description: 'provisioning is what only the user''s radios act on:
                  scan lists, relaying and working off the network.'
                properties:
                  offNetwork:
                    description: offNetwork lets the user's radios work without the
                      network, in those of the user's groups that have offNetwork
                      too.
                    properties:
                      userInfoID:
                        description: 'userInfoID is the ProSe User Info ID: 12 hexadecimal
                          digits.'
                        maxLength: 12
                        type: string
                        x-kubernetes-validations:
                        - message: userInfoID must be 12 hexadecimal digits in quotes,
                            such as '00000000a001'
                          rule: self.matches('^[0-9A-Fa-f]{12}$')
                    required:
                    - userInfoID
                    type: object
                  relayGroups:
                    description: |-
                      relayGroups makes the user's radios UE-to-network relays, for these groups alone. Each must be in this namespace or
                      have the user as a member; another is left out, and ResolvedRefs is false.
                    items:
                      description: Reference is "name" for a resource in the same
                        namespace, or "namespace/name".
                      maxLength: 317
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                    maxItems: 256
                    type: array
                    x-kubernetes-list-type: set
                  scanLists:
                    description: |-
                      scanLists are named lists of the user's groups for a radio to listen to. A group that does not have the user as a
                      member is left out, and ResolvedRefs is false.
                    items:
                      description: ScanList is groups that a radio listens to together.
                      properties:
                        groups:
                          description: groups are MCPTTGroups, as name or namespace/name,
                            the most important first.
                          items:
                            description: Reference is "name" for a resource in the
                              same namespace, or "namespace/name".
                            maxLength: 317
                            pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            type: string
                          maxItems: 64
                          minItems: 1
                          type: array
                          x-kubernetes-list-type: set
                        name:
                          description: name is what the radio calls the list.
                          maxLength: 128
                          minLength: 1
                          type: string
                          x-kubernetes-validations:
                          - message: must be one line of text, without control characters
                            rule: '!self.matches(r''[\p{Cc}\x{FFFE}\x{FFFF}]'')'
                      required:
                      - groups
                      - name
                      type: object
                    maxItems: 16
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                type: object
              secondPasswordSecretRef:
                description: |-
                  secondPasswordSecretRef is a password that is valid beside the first, for a rotation. status.devices says which
                  each radio uses. Swapping the two, or making this one the first, ends no registration; taking one away ends the
                  registrations that were made with it. If the Secret or its key goes missing, the last password goes on working.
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
              alerts:
                description: |-
                  alerts are those that the user has sent to one other user or been sent by one, oldest first: at most 100.
                  A group's alerts are in the group's status.
                items:
                  description: Alert is one user's emergency alert.
                  properties:
                    acknowledged:
                      description: acknowledged counts the radios that answered. It
                        does not say that a person has seen the alert.
                      format: int32
                      type: integer
                    escalated:
                      description: escalated is when it was escalated because no radio
                        had acknowledged it; absent if it was not.
                      format: date-time
                      type: string
                    id:
                      description: id names the record of the user's first press of
                        the button. An EmergencyCancellation takes it.
                      type: string
                    location:
                      description: location is the latest that the radio sent, as
                        far as the policy's locationInStatus shows it.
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
                    nearbyRadiusMeters:
                      description: nearbyRadiusMeters is how far around the location
                        users are told; absent when they are not.
                      format: int32
                      type: integer
                    notified:
                      description: notified counts the radios that were sent the alert.
                      format: int32
                      type: integer
                    organization:
                      description: organization is the user's organization at the
                        time.
                      type: string
                    personDown:
                      description: personDown says that a sensor raised it, and not
                        the button.
                      type: boolean
                    since:
                      description: since is when the user first pressed the button.
                      format: date-time
                      type: string
                    to:
                      description: to is the MCPTTUser that it was raised to, as name
                        or namespace/name; absent in a group.
                      type: string
                    totalUnacknowledged:
                      description: totalUnacknowledged counts those users, listed
                        or not.
                      format: int32
                      type: integer
                    unacknowledged:
                      description: |-
                        unacknowledged are the users with a radio that was sent the alert, has not answered and is still registered, as
                        name or namespace/name: the first 10 by name. It follows the counts by a second or two.
                      items:
                        type: string
                      maxItems: 10
                      type: array
                      x-kubernetes-list-type: atomic
                    unverified:
                      description: unverified says that the radio was not authenticated,
                        so anybody may have sent it.
                      type: boolean
                    user:
                      description: user is the MCPTTUser, as name or namespace/name.
                        It may have been deleted since.
                      type: string
                  required:
                  - acknowledged
                  - id
                  - mcpttID
                  - notified
                  - user
                  type: object
                maxItems: 100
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
              devices:
                description: 'devices are the registered radios, oldest first: at
                  most 100.'
                items:
                  description: Device is a registered radio.
                  properties:
                    clientID:
                      description: clientID is the radio's MCPTT client ID.
                      type: string
                    credential:
                      description: 'credential is what admitted the radio: Password,
                        SecondPassword, AccessToken or TrustedProxy.'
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
              drill:
                description: drill is the EmergencyDrill that ends last; absent when
                  there is none. Until then the user's button calls no help.
                properties:
                  clientID:
                    description: clientID is the radio that is tested; absent when
                      all are.
                    type: string
                  name:
                    description: name is the EmergencyDrill's.
                    type: string
                  until:
                    description: until is when it ends.
                    format: date-time
                    type: string
                required:
                - name
                - until
                type: object
                x-kubernetes-map-type: atomic
              drills:
                description: |-
                  drills are the user's presses in an EmergencyDrill that is going on, oldest first: at most 100. They are no
                  emergencies, and count in no other field.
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
              mcpttID:
                description: mcpttID is the user's ID, with the default filled in.
                type: string
              observedGeneration:
                description: observedGeneration is the metadata.generation that Ready
                  speaks of; -1 until the operator has seen the resource.
                format: int64
                type: integer
              privateEmergencies:
                description: |-
                  privateEmergencies are the emergency private calls, made or received, that are not cancelled, though the call
                  may be over. They are oldest first: at most 100.
                items:
                  description: Initiator is a user who raised an alert or an emergency.
                  properties:
                    id:
                      description: id names the record of the user's first press of
                        the button. An EmergencyCancellation takes it.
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
                    user:
                      description: user is the MCPTTUser, as name or namespace/name.
                        It may have been deleted since.
                      type: string
                  required:
                  - id
                  - mcpttID
                  - user
                  type: object
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              raised:
                description: |-
                  raised is all that the user has raised and that stands, wherever that was, oldest first: at most 100. Entries of
                  the kinds Alert and UserEmergency, and an Emergency that has a to, keep the user in the emergency state.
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
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              registered:
                default: false
                description: registered says whether any radio is registered as this
                  user.
                type: boolean
              regroups:
                description: |-
                  regroups are, on a group, the one that it is a constituent of, and on a user those that name the user, whether
                  they were declared or made from a radio: at most 100.
                items:
                  description: ActiveRegroup is a regroup that radios can use.
                  properties:
                    createdBy:
                      description: createdBy is the MCPTT ID of the user who made
                        it from a radio.
                      type: string
                    expires:
                      description: expires is when it ends; absent if it has to be
                        removed.
                      format: date-time
                      type: string
                    groupID:
                      description: groupID is its identity on the air.
                      type: string
                    name:
                      description: name is the MCPTTGroup that declares it, as name
                        or namespace/name; absent if it was made from a radio.
                      type: string
                    priority:
                      description: priority ranks its calls.
                      format: int32
                      type: integer
                    securityLevel:
                      description: securityLevel is the level in force.
                      format: int32
                      type: integer
                    since:
                      description: since is when it was made.
                      format: date-time
                      type: string
                  required:
                  - groupID
                  - priority
                  - securityLevel
                  type: object
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              since:
                description: since is when the user raised the oldest entry that keeps
                  them in the emergency state; absent when Normal.
                format: date-time
                type: string
              state:
                description: |-
                  state is Emergency from the user's alert, emergency call or emergency private call until that is cancelled, and
                  otherwise Normal.
                type: string
              suspended:
                description: suspended says that an MCPTTSuspension shuts out all
                  of the user's radios.
                type: boolean
              suspensions:
                description: 'suspensions are those of the user and of single radios,
                  oldest first: at most 100.'
                items:
                  description: Suspension is an MCPTTSuspension that is in force.
                  properties:
                    clientID:
                      description: clientID is the radio that is shut out; absent
                        when all are.
                      type: string
                    name:
                      description: name is the MCPTTSuspension's.
                      type: string
                    reason:
                      description: reason says why.
                      type: string
                    requestedBy:
                      description: requestedBy is the Kubernetes user who asked for
                        it.
                      type: string
                    since:
                      description: since is when it was asked for.
                      format: date-time
                      type: string
                  required:
                  - name
                  type: object
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              totalAffiliations:
                description: totalAffiliations counts those groups, listed or not.
                format: int32
                type: integer
              totalAlerts:
                description: totalAlerts counts those alerts, listed or not.
                format: int32
                type: integer
              totalDevices:
                description: totalDevices counts the registered radios, listed or
                  not.
                format: int32
                type: integer
              totalPrivateEmergencies:
                description: totalPrivateEmergencies counts those calls, listed or
                  not.
                format: int32
                type: integer
              totalRaised:
                description: totalRaised counts those entries, listed or not.
                format: int32
                type: integer
              totalRegroups:
                description: totalRegroups counts those regroups, listed or not.
                format: int32
                type: integer
            type: object
        type: object
    selectableFields:
    - jsonPath: .status.state
    - jsonPath: .status.totalAlerts
    - jsonPath: .status.totalPrivateEmergencies
    served: true
    storage: true
    subresources:
      status: {}
