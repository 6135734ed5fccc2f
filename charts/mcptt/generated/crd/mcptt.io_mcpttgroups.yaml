---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.22.0
  name: mcpttgroups.mcptt.io
spec:
  group: mcptt.io
  names:
    categories:
    - mcptt
    kind: MCPTTGroup
    listKind: MCPTTGroupList
    plural: mcpttgroups
    shortNames:
    - mcg
    singular: mcpttgroup
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.groupID
      name: Group ID
      priority: 1
      type: string
    - jsonPath: .spec.type
      name: Type
      priority: 1
      type: string
    - jsonPath: .status.state
      name: State
      type: string
    - jsonPath: .status.raisedBy
      name: Raised by
      type: string
    - jsonPath: .status.since
      name: Since
      type: date
    - jsonPath: .status.totalAlerts
      name: Alerts
      type: integer
    - jsonPath: .status.members
      name: Members
      type: integer
    - jsonPath: .status.affiliated
      name: Affiliated
      type: integer
    - jsonPath: .status.call.participants
      name: In call
      type: integer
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
          MCPTTGroup is a talk group: who is in it, how they take turns to talk, and which emergency policy holds.
          Its status shows the call, the alerts and the emergency that are going on.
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
            description: spec is the group's members and rules. Every field is optional.
            properties:
              acknowledgedSetup:
                description: |-
                  acknowledgedSetup makes a caller wait until the required members, and enough others, have answered. A group with
                  required members has it with its defaults.
                properties:
                  minimum:
                    description: |-
                      minimum is how many users must answer, besides the caller. With neither this nor a required member, all who are
                      invited must.
                    format: int32
                    maximum: 10000
                    minimum: 1
                    type: integer
                  otherwise:
                    default: Proceed
                    description: 'otherwise is what happens if they do not answer:
                      Proceed with those who have, or Abandon the call.'
                    enum:
                    - Proceed
                    - Abandon
                    type: string
                  timeout:
                    default: 5s
                    description: 'timeout is how long the call waits for them: from
                      1s to 30s.'
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: timeout must be from 1s to 30s, written like 5s or
                        2s500ms (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('30s')
                  when:
                    default: Always
                    description: when is Always, or OnRequest for only the calls whose
                      caller asks for it.
                    enum:
                    - Always
                    - OnRequest
                    type: string
                type: object
              allowGroupsFrom:
                description: allowGroupsFrom are the other namespaces that may use
                  this group as a constituent, or as the template of a regroup.
                items:
                  description: Namespace is the name of a namespace.
                  maxLength: 63
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                  type: string
                maxItems: 64
                type: array
                x-kubernetes-list-type: set
              displayName:
                description: displayName is the group's name for people to read.
                maxLength: 128
                type: string
                x-kubernetes-validations:
                - message: must be one line of text, without control characters
                  rule: '!self.matches(r''[\p{Cc}\x{FFFE}\x{FFFF}]'')'
              emergencyPolicy:
                description: |-
                  emergencyPolicy names an EmergencyPolicy in this namespace. The default is the one named "default", if there is
                  one, and else the built-in policy, which is an EmergencyPolicy with no spec. While a named policy is missing,
                  the built-in one holds, status shows no location and ResolvedRefs is false.
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                type: string
              floor:
                default: {}
                description: floor is how members take turns to talk.
                properties:
                  maxTalkTime:
                    default: 30s
                    description: 'maxTalkTime is how long one member may talk before
                      the floor is taken back: from 1s to 1h.'
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: maxTalkTime must be from 1s to 1h, written like 30s
                        or 1m30s (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('1h')
                  queueing:
                    default: true
                    description: queueing makes a request wait its turn while somebody
                      talks. If false, the request is denied.
                    type: boolean
                type: object
              groupID:
                description: |-
                  groupID is the group's identity on the air, such as sip:north@example.org. The default is
                  sip:<name>@<namespace>.<domain>, with the MCPTTSystem's domain. Of two users or groups with one ID the older is
                  served, and the other has Ready false with the reason DuplicateID.
                maxLength: 255
                type: string
                x-kubernetes-validations:
                - message: must be a URI such as sip:medic-1@example.org or tel:+1-555-0100,
                    without spaces or parameters
                  rule: self.matches('^(sips?:([-A-Za-z0-9_.!~*()&=+$]|%[0-9A-Fa-f]{2})+@([A-Za-z0-9]([-A-Za-z0-9.]*[A-Za-z0-9])?|[[][0-9A-Fa-f:.]+[]])(:[0-9]{1,5})?|tel:[+][0-9][-0-9.()]*)$')
              groups:
                description: |-
                  groups are the constituent groups, as name or namespace/name. A broadcast to a group of the type Broadcast goes to
                  them all. Any other type makes this a group regroup, whose one call takes the place of theirs. They may be nested
                  8 deep. A cycle, and a group that cannot be used, is named in the condition ResolvedRefs, and the rest are served.
                items:
                  description: Reference is "name" for a resource in the same namespace,
                    or "namespace/name".
                  maxLength: 317
                  pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              hangTime:
                default: 30s
                description: 'hangTime is how long a call lasts with nobody talking:
                  from 1s to 24h.'
                maxLength: 28
                type: string
                x-kubernetes-validations:
                - message: hangTime must be from 1s to 24h, written like 30s or 1m30s
                    (whole numbers with h, m, s or ms)
                  rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                    >= duration('1s') && duration(self) <= duration('24h')
              implicitAffiliation:
                description: |-
                  implicitAffiliation affiliates members as soon as they register or become members, unless their entry says
                  otherwise. By default a radio has to ask.
                type: boolean
              maxDuration:
                description: |-
                  maxDuration is how long a call may last: from 1s to 24h. It does not run out in an emergency, and starts afresh
                  after one. The default is no limit.
                maxLength: 28
                type: string
                x-kubernetes-validations:
                - message: maxDuration must be from 1s to 24h, written like 10m or
                    1h30m (whole numbers with h, m, s or ms)
                  rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                    >= duration('1s') && duration(self) <= duration('24h')
              maxParticipants:
                description: |-
                  maxParticipants is how many radios a call may have, the caller's included. Required members are invited first, then
                  those of higher priority. It does not hold in an emergency, an imminent peril or a broadcast. The default is no limit.
                format: int32
                maximum: 100000
                minimum: 2
                type: integer
              members:
                description: |-
                  members are the users who may affiliate, listen and talk. The first entry that matches a user decides their
                  standing, and a later one that names them is ignored: put single users before selectors.
                  An entry that cannot be resolved is named in the condition ResolvedRefs, and the rest are served.
                  A group serves at most 10,000 members.
                items:
                  description: Member makes one user, or all that a selector chooses,
                    members of a group.
                  properties:
                    hearsOverridden:
                      description: hearsOverridden lets these members go on hearing
                        a talker who has been overridden, beside the one who overrides.
                      type: boolean
                    implicitAffiliation:
                      description: |-
                        implicitAffiliation affiliates these members as soon as they register or become members. The default is the
                        group's implicitAffiliation.
                      type: boolean
                    namespace:
                      description: |-
                        namespace is where selector looks; the default is the group's. In another namespace it sees only the users who
                        list this one in allowGroupsFrom.
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    participantType:
                      description: |-
                        participantType is these members' role in this group. The default is the user's own, but FirstResponder for a
                        user of another namespace.
                      enum:
                      - FirstResponder
                      - SecondResponder
                      - Dispatcher
                      - DispatchSupervisor
                      - Administrator
                      type: string
                    partner:
                      description: partner names one of the MCPTTSystem's partners,
                        and chooses all its users. The group must be shared with it.
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    partnerUser:
                      description: partnerUser is the ID of a user of a partner system.
                        The MCPTTSystem must share the group with that partner.
                      maxLength: 255
                      pattern: ^sip:([-A-Za-z0-9_.!~*()&=+$]|%[0-9A-Fa-f]{2})+@[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                    priority:
                      description: |-
                        priority ranks these members' requests to talk, from 0 to 255; the higher wins. The default is the user's own,
                        but 100 for a user of another namespace.
                      format: int32
                      maximum: 255
                      minimum: 0
                      type: integer
                    receiveOnly:
                      description: receiveOnly lets these members listen but not talk.
                      type: boolean
                    required:
                      description: 'required makes a call wait for these members:
                        see acknowledgedSetup.'
                      type: boolean
                    selector:
                      description: selector chooses users by their labels; {} chooses
                        all in the namespace.
                      properties:
                        matchExpressions:
                          description: matchExpressions are requirements that a user's
                            labels must meet.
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
                    user:
                      description: |-
                        user is an MCPTTUser, as name or namespace/name. A user of another namespace must list this one in
                        allowGroupsFrom.
                      maxLength: 317
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                  type: object
                  x-kubernetes-validations:
                  - message: give either user or selector, or for a partner system
                      either partnerUser or partner
                    rule: '(has(self.user) ? 1 : 0) + (has(self.selector) ? 1 : 0)
                      + (has(self.partnerUser) ? 1 : 0) + (has(self.partner) ? 1 :
                      0) == 1'
                  - message: a partner's users can have no namespace, required or
                      implicitAffiliation
                    rule: has(self.user) || has(self.selector) || !has(self.__namespace__)
                      && !has(self.required) && !has(self.implicitAffiliation)
                  - message: 'namespace goes with selector; for one user, write user:
                      namespace/name'
                    rule: '!has(self.__namespace__) || !has(self.user)'
                maxItems: 10000
                type: array
                x-kubernetes-list-type: atomic
              owner:
                description: |-
                  owner is the MCPTTUser who answers for the group, as name or namespace/name. They may broadcast to it without the
                  permission BroadcastCall.
                maxLength: 317
                pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                type: string
              priority:
                default: 100
                description: priority ranks the group's normal calls when the system
                  is at its capacity, from 0 to 255; the higher wins.
                format: int32
                maximum: 255
                minimum: 0
                type: integer
              provisioning:
                description: 'provisioning is what only the group''s radios act on:
                  relaying and working off the network.'
                properties:
                  offNetwork:
                    description: offNetwork lets members who have offNetwork use the
                      group without the network.
                    properties:
                      layer2GroupID:
                        description: 'layer2GroupID is the ProSe Layer-2 Group ID:
                          6 hexadecimal digits.'
                        maxLength: 6
                        type: string
                        x-kubernetes-validations:
                        - message: layer2GroupID must be 6 hexadecimal digits in quotes,
                            such as '00a001'
                          rule: self.matches('^[0-9A-Fa-f]{6}$')
                      multicastAddress:
                        description: multicastAddress is the IP address that radios
                          send the group's calls to. The server sends nothing there.
                        maxLength: 45
                        type: string
                        x-kubernetes-validations:
                        - message: multicastAddress must be an IP multicast address,
                            in 224.0.0.0/4 or ff00::/8
                          rule: isIP(self) && (cidr('224.0.0.0/4').containsIP(self)
                            || cidr('ff00::/8').containsIP(self))
                    required:
                    - layer2GroupID
                    - multicastAddress
                    type: object
                  relayServiceCode:
                    description: |-
                      relayServiceCode is the code under which a UE-to-network relay offers the group: 6 hexadecimal digits. The default
                      is made from the group's ID, and two groups may get the same.
                    maxLength: 6
                    type: string
                    x-kubernetes-validations:
                    - message: relayServiceCode must be 6 hexadecimal digits in quotes,
                        such as '00a001'
                      rule: self.matches('^[0-9A-Fa-f]{6}$')
                type: object
              regroup:
                description: regroup makes this a user regroup of its members or,
                  with groups, gives a group regroup its terms.
                properties:
                  affiliate:
                    default: true
                    description: |-
                      affiliate keeps the members' radios affiliated to the regroup: those of spec.members, and those that are affiliated
                      to a constituent. If false they are only told, and have to ask.
                    type: boolean
                  expires:
                    description: |-
                      expires is when the regroup ends, such as 2030-01-31T18:00:00Z. The resource stays, and its condition Active turns
                      false. The end waits for an alert or emergency that no constituent would keep. The default is never.
                    format: date-time
                    type: string
                type: object
              regroupTemplate:
                description: |-
                  regroupTemplate makes this a preconfigured group that only lends its settings to regroups that are made from a
                  radio. Calls and alerts to it are refused.
                type: boolean
              securityLevel:
                description: |-
                  securityLevel is what radios are told of how sensitive the group is, from 0 to 255. That of a group that is made of
                  others is raised to the highest of theirs, and the condition SecurityLevelRaised then says so. From the
                  MCPTTSystem's encryption.requiredFromLevel up, the group's calls must be encrypted.
                format: int32
                maximum: 255
                minimum: 0
                type: integer
              topOfQueue:
                description: topOfQueue puts the group's calls first in line when
                  they have to wait for capacity.
                type: boolean
              type:
                default: Prearranged
                description: |-
                  type is how calls are made. In a Prearranged group, a call invites every affiliated member. In a Chat group,
                  members join by themselves. In a Broadcast group, only the caller talks, and the call ends when they stop.
                enum:
                - Prearranged
                - Chat
                - Broadcast
                type: string
            type: object
            x-kubernetes-validations:
            - message: acknowledgedSetup is for groups of the type Prearranged
              rule: '!has(self.acknowledgedSetup) || self.type == ''Prearranged'''
            - message: acknowledgedSetup.minimum must be below maxParticipants, which
                counts the caller too
              rule: '!has(self.acknowledgedSetup) || !has(self.acknowledgedSetup.minimum)
                || !has(self.maxParticipants) || self.acknowledgedSetup.minimum <
                self.maxParticipants'
            - message: 'a regroupTemplate is no regroup itself: leave out groups and
                regroup'
              rule: '!has(self.regroupTemplate) || !self.regroupTemplate || !has(self.groups)
                && !has(self.regroup)'
          status:
            default:
              observedGeneration: -1
            description: status is what is going on in the group now.
            properties:
              affiliated:
                default: 0
                description: affiliated counts the users who have a radio affiliated
                  to the group, however many radios each has.
                format: int32
                type: integer
              alerts:
                description: 'alerts are the emergency alerts that stand, one for
                  each user, oldest first: at most 100.'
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
              broadcasts:
                description: 'broadcasts are those that are going on to the group,
                  oldest first: at most 100.'
                items:
                  description: BroadcastStatus is a broadcast or a system call that
                    is going on.
                  properties:
                    by:
                      description: by is the MCPTT ID of the user who talks.
                      type: string
                    participants:
                      description: participants counts the radios that are in it,
                        in whichever group.
                      format: int32
                      type: integer
                    since:
                      description: since is when it began.
                      format: date-time
                      type: string
                  required:
                  - by
                  - participants
                  type: object
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              call:
                description: call is the call that is going on; absent when there
                  is none.
                properties:
                  participants:
                    description: participants counts the radios that are in it.
                    format: int32
                    type: integer
                  since:
                    description: since is when it began.
                    format: date-time
                    type: string
                required:
                - participants
                type: object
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
              constituents:
                description: 'constituents are the groups that it is now made of,
                  nested ones included, as name or namespace/name: at most 100.'
                items:
                  type: string
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              drills:
                description: |-
                  drills are the presses in this group by users in an EmergencyDrill, oldest first: at most 100. They are no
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
              emergency:
                description: emergency is the group's in-progress emergency; absent
                  when there is none.
                properties:
                  initiators:
                    description: 'initiators are the users who made such a call, oldest
                      first: at most 100.'
                    items:
                      description: Initiator is a user who raised an alert or an emergency.
                      properties:
                        id:
                          description: id names the record of the user's first press
                            of the button. An EmergencyCancellation takes it.
                          type: string
                        mcpttID:
                          description: mcpttID is the user's ID at the time.
                          type: string
                        since:
                          description: since is when the user first pressed the button.
                          format: date-time
                          type: string
                        to:
                          description: to is the MCPTTUser that it was raised to,
                            as name or namespace/name; absent in a group.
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
                  since:
                    description: since is when the first of the initiators raised
                      it.
                    format: date-time
                    type: string
                  totalInitiators:
                    description: totalInitiators counts the initiators, listed or
                      not.
                    format: int32
                    type: integer
                required:
                - initiators
                - totalInitiators
                type: object
                x-kubernetes-map-type: atomic
              groupID:
                description: groupID is the group's ID, with the default filled in.
                type: string
              imminentPeril:
                description: imminentPeril is the group's in-progress imminent peril;
                  absent when there is none, and during an emergency.
                properties:
                  initiators:
                    description: 'initiators are the users who made such a call, oldest
                      first: at most 100.'
                    items:
                      description: Initiator is a user who raised an alert or an emergency.
                      properties:
                        id:
                          description: id names the record of the user's first press
                            of the button. An EmergencyCancellation takes it.
                          type: string
                        mcpttID:
                          description: mcpttID is the user's ID at the time.
                          type: string
                        since:
                          description: since is when the user first pressed the button.
                          format: date-time
                          type: string
                        to:
                          description: to is the MCPTTUser that it was raised to,
                            as name or namespace/name; absent in a group.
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
                  since:
                    description: since is when the first of the initiators raised
                      it.
                    format: date-time
                    type: string
                  totalInitiators:
                    description: totalInitiators counts the initiators, listed or
                      not.
                    format: int32
                    type: integer
                required:
                - initiators
                - totalInitiators
                type: object
                x-kubernetes-map-type: atomic
              lastCancellation:
                description: lastCancellation is the latest cancel of an alert or
                  an emergency in this group.
                properties:
                  by:
                    description: |-
                      by is the canceller's MCPTT ID, an EmergencyCancellation's requestedBy, "autoCancelAfter" for the policy's timer,
                      or "supersededByEmergency" for an imminent peril that gave way.
                    type: string
                  time:
                    description: time is when it was cancelled.
                    format: date-time
                    type: string
                required:
                - by
                type: object
                x-kubernetes-map-type: atomic
              members:
                default: 0
                description: members counts the users that spec.members resolves to
                  and, in a group regroup, its constituents' members.
                format: int32
                type: integer
              observedGeneration:
                description: observedGeneration is the metadata.generation that Ready
                  speaks of; -1 until the operator has seen the resource.
                format: int64
                type: integer
              raisedBy:
                description: raisedBy is the first user behind the state and the number
                  of others, as in "medic-1 +2"; absent when Normal.
                type: string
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
              securityLevel:
                description: 'securityLevel is the level in force: the highest of
                  the group''s own and its constituents''.'
                format: int32
                type: integer
              since:
                description: since is when that user raised it; absent when Normal.
                format: date-time
                type: string
              state:
                description: |-
                  state is Emergency from an emergency call until its cancel, even after the call has ended; else ImminentPeril
                  likewise; else Alert while any alert stands; else Normal.
                type: string
              totalAlerts:
                description: totalAlerts counts the alerts, listed or not.
                format: int32
                type: integer
              totalConstituents:
                description: totalConstituents counts those groups, listed or not.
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
    served: true
    storage: true
    subresources:
      status: {}
