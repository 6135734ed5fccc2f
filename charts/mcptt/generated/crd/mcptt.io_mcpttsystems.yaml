---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.22.0
  name: mcpttsystems.mcptt.io
spec:
  group: mcptt.io
  names:
    categories:
    - mcptt
    kind: MCPTTSystem
    listKind: MCPTTSystemList
    plural: mcpttsystems
    shortNames:
    - mcsys
    singular: mcpttsystem
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.domain
      name: Domain
      type: string
    - jsonPath: .status.totals.pods
      name: Pods
      type: integer
    - jsonPath: .status.totals.users
      name: Users
      type: integer
    - jsonPath: .status.totals.groups
      name: Groups
      type: integer
    - jsonPath: .status.totals.devices
      name: Devices
      type: integer
    - jsonPath: .status.totals.calls
      name: Calls
      type: integer
    - jsonPath: .status.totals.emergencies
      name: Emergencies
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Degraded")].status
      name: Degraded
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
          MCPTTSystem holds what is system-wide, and reports the dataplanes, the store's health and totals. It is optional,
          and only the one named "default" in the operator's namespace counts.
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
            description: spec is the system-wide settings. Every field is optional.
            properties:
              bearers:
                default: {}
                description: bearers is the priority that the network is asked for
                  at each level of call.
                properties:
                  emergency:
                    default:
                      dscp: 46
                      resourcePriority: 15
                    description: emergency is for calls and users in emergency. The
                      defaults are resourcePriority 15 and dscp 46.
                    properties:
                      dscp:
                        description: 'dscp marks the voice and floor packets that
                          are sent to radios: from 0 to 63.'
                        format: int32
                        maximum: 63
                        minimum: 0
                        type: integer
                      resourcePriority:
                        description: 'resourcePriority is the value of SIP''s Resource-Priority
                          in the namespace mcpttp (RFC 8101): from 0 to 15.'
                        format: int32
                        maximum: 15
                        minimum: 0
                        type: integer
                    type: object
                  imminentPeril:
                    default:
                      dscp: 44
                      resourcePriority: 8
                    description: imminentPeril is for calls in imminent peril. The
                      defaults are resourcePriority 8 and dscp 44.
                    properties:
                      dscp:
                        description: 'dscp marks the voice and floor packets that
                          are sent to radios: from 0 to 63.'
                        format: int32
                        maximum: 63
                        minimum: 0
                        type: integer
                      resourcePriority:
                        description: 'resourcePriority is the value of SIP''s Resource-Priority
                          in the namespace mcpttp (RFC 8101): from 0 to 15.'
                        format: int32
                        maximum: 15
                        minimum: 0
                        type: integer
                    type: object
                  normal:
                    default:
                      dscp: 40
                      resourcePriority: 0
                    description: normal is for all other calls. The defaults are resourcePriority
                      0 and dscp 40.
                    properties:
                      dscp:
                        description: 'dscp marks the voice and floor packets that
                          are sent to radios: from 0 to 63.'
                        format: int32
                        maximum: 63
                        minimum: 0
                        type: integer
                      resourcePriority:
                        description: 'resourcePriority is the value of SIP''s Resource-Priority
                          in the namespace mcpttp (RFC 8101): from 0 to 15.'
                        format: int32
                        maximum: 15
                        minimum: 0
                        type: integer
                    type: object
                type: object
                x-kubernetes-validations:
                - message: resourcePriority must rise from normal (default 0) to imminentPeril
                    (8) to emergency (15)
                  rule: self.?normal.?resourcePriority.orValue(0) < self.?imminentPeril.?resourcePriority.orValue(8)
                    && self.?imminentPeril.?resourcePriority.orValue(8) < self.?emergency.?resourcePriority.orValue(15)
              capacity:
                default: {}
                description: capacity bounds the calls that go on at once.
                properties:
                  calls:
                    description: |-
                      calls is how many may go on in the whole system; at that number a higher call pre-empts the lowest.
                      The default is no limit.
                    format: int32
                    maximum: 1000000
                    minimum: 1
                    type: integer
                  queueTime:
                    default: 10s
                    description: 'queueTime is how long a call that can pre-empt none
                      waits for room: from 0s to 2m.'
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: queueTime must be from 0s to 2m, written like 10s or
                        1m30s (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        <= duration('2m')
                type: object
              challengeUDP:
                description: |-
                  challengeUDP is for a network on which the source of a datagram can be forged. Every request of a radio's on UDP
                  is then challenged for its password, but for the one that raises an alert.
                type: boolean
              domain:
                default: mcptt.internal
                description: |-
                  domain is the SIP domain. Radios send their requests to sip:mcptt@<domain>, it is the realm of SIP digest, and
                  default IDs end in it: changing it changes them all.
                maxLength: 189
                type: string
                x-kubernetes-validations:
                - message: domain must be a DNS name in lower case, such as mcptt.example.org
                  rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
              encryption:
                description: encryption is which calls must have SRTP. The default
                  is none.
                properties:
                  inEmergency:
                    description: |-
                      inEmergency is what holds for a radio that cannot encrypt. With TalkOnly, the default, it may call while its user
                      is in an emergency or imminent peril, and is heard, but hears nobody. With Waived, it takes full part, in the
                      clear, in any call that is at one of those levels. Alerts pass either way.
                    enum:
                    - TalkOnly
                    - Waived
                    type: string
                  requiredFromLevel:
                    description: |-
                      requiredFromLevel is the lowest securityLevel whose groups admit to their calls only radios with TLS, SRTP and
                      SRTCP, and never use multicast. Private calls, system calls and partners' groups count as level 0. By default
                      no level requires anything.
                    format: int32
                    maximum: 255
                    minimum: 0
                    type: integer
                  trustProxyLinks:
                    description: |-
                      trustProxyLinks says that nobody can read SIP between radios and this system if it comes through one of
                      trustedProxies, as with an IMS core's IPsec. By default keys go through a proxy only if it reaches this system
                      over TLS and the radio's Contact names TLS too.
                    type: boolean
                type: object
              hidingProxies:
                description: |-
                  hidingProxies are those among trustedProxies that replace Via and add no Path, as session border controllers do.
                  They must be listed, or a client's REGISTER through one could pass for an IMS core's own, which needs no password.
                items:
                  description: AddressRange is an IP address or a CIDR range.
                  maxLength: 49
                  type: string
                  x-kubernetes-validations:
                  - message: must be an IP address such as 192.0.2.7 or a CIDR range
                      such as 192.0.2.0/24, not a host name
                    rule: isIP(self) || isCIDR(self)
                maxItems: 256
                type: array
                x-kubernetes-list-type: set
              idDomains:
                description: |-
                  idDomains tie IDs to namespaces: a user or a group with an ID that its namespace may not use is not served. The
                  narrowest entry that covers an ID decides, and an ID that none covers is free. With any entry, each namespace also
                  has <namespace>.<domain>, and this system's domain and each partner's are nobody's, unless an entry names them.
                  By default any resource may have any ID.
                items:
                  description: IDDomain ties a range of IDs to the namespaces whose
                    users and groups may have them.
                  properties:
                    domain:
                      description: |-
                        domain covers the SIP URIs whose host is this name or a subdomain of it, with any port. "*" covers every ID that
                        nothing else does, telephone numbers too.
                      maxLength: 253
                      type: string
                      x-kubernetes-validations:
                      - message: domain must be a DNS name in lower case, such as
                          ems.example.org, or *
                        rule: self == '*' || self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                    namespaces:
                      description: namespaces may use these IDs. With none, nobody
                        may.
                      items:
                        description: Namespace is the name of a namespace.
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        type: string
                      maxItems: 256
                      type: array
                      x-kubernetes-list-type: set
                    telPrefix:
                      description: 'telPrefix covers the tel: URIs whose number begins
                        with it, such as +1555. "+" covers them all.'
                      maxLength: 32
                      type: string
                      x-kubernetes-validations:
                      - message: telPrefix must be + and digits, without separators,
                          such as +1555
                        rule: self.matches('^[+][0-9]*$')
                  type: object
                  x-kubernetes-validations:
                  - message: give either domain or telPrefix
                    rule: has(self.domain) != has(self.telPrefix)
                maxItems: 1024
                type: array
                x-kubernetes-list-type: atomic
              location:
                default: {}
                description: location is how radios report where they are. Only the
                  position of an emergency ever reaches the Kubernetes API.
                properties:
                  emergencyReportEvery:
                    default: 10s
                    description: 'emergencyReportEvery is the time between reports
                      while the user is in the emergency state: from 1s to 1h.'
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: emergencyReportEvery must be from 1s to 1h, written
                        like 10s or 1m30s (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('1h')
                  maxAge:
                    default: 10m
                    description: 'maxAge is how long a position counts in deciding
                      who is near an alert: from 1s to 24h.'
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: maxAge must be from 1s to 24h, written like 10m or
                        1h30m (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('24h')
                  reportEvery:
                    default: 1m
                    description: 'reportEvery is the time between routine reports:
                      from 1s to 24h, or 0s for none.'
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: reportEvery must be 0s for none, or from 1s to 24h,
                        written like 30s or 1m30s (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        <= duration('24h') && (duration(self) >= duration('1s') ||
                        duration(self) == duration('0s'))
                type: object
              multicast:
                description: multicast is the bearers that carry a group call once
                  for all the radios in an area. The default is none.
                properties:
                  bearers:
                    description: 'bearers are MBMS bearers that the network keeps
                      active: at most 16.'
                    items:
                      description: MulticastBearer is an MBMS bearer that is already
                        active.
                      properties:
                        address:
                          description: address is the IPv4 or IPv6 multicast address
                            of its subchannels. Only the gateway sends to it.
                          maxLength: 45
                          type: string
                          x-kubernetes-validations:
                          - message: address must be a multicast address, such as
                              233.252.0.1
                            rule: isIP(self) && (cidr('224.0.0.0/4').containsIP(self)
                              || cidr('ff00::/8').containsIP(self))
                        calls:
                          default: 4
                          description: 'calls is how many it carries at once: from
                            1 to 32. Further calls stay on unicast.'
                          format: int32
                          maximum: 32
                          minimum: 1
                          type: integer
                        gateway:
                          description: gateway takes its packets.
                          properties:
                            address:
                              description: address is a unicast IP address.
                              maxLength: 45
                              type: string
                              x-kubernetes-validations:
                              - message: the gateway's address must be a unicast IP
                                  address, not a host name or a multicast address
                                rule: isIP(self) && (ip(self).isGlobalUnicast() ||
                                  ip(self).isLoopback())
                            port:
                              description: port is its UDP port for this bearer.
                              format: int32
                              maximum: 65535
                              minimum: 1
                              type: integer
                          required:
                          - address
                          - port
                          type: object
                        groups:
                          description: |-
                            groups are those that may use it, as namespace/name: at most 256. Only their members are told of it.
                            The default is every group.
                          items:
                            description: Reference is "name" for a resource in the
                              same namespace, or "namespace/name".
                            maxLength: 317
                            pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            type: string
                          maxItems: 256
                          minItems: 1
                          type: array
                          x-kubernetes-list-type: set
                        name:
                          description: name is what status calls it.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                        port:
                          default: 5000
                          description: |-
                            port is that of its general purpose subchannel: an even number from 1024 to 65000. Call n, counted from 1, has
                            speech at port + 4n and floor control at port + 4n + 2.
                          format: int32
                          maximum: 65000
                          minimum: 1024
                          multipleOf: 2
                          type: integer
                        qci:
                          default: 65
                          description: 'qci is the QoS class that it was activated
                            with, which radios are told: from 1 to 255.'
                          format: int32
                          maximum: 255
                          minimum: 1
                          type: integer
                        serviceAreas:
                          description: 'serviceAreas are the MBMS service area identities
                            in which it is sent: from 1 to 32 numbers, each up to
                            65535.'
                          items:
                            format: int32
                            maximum: 65535
                            minimum: 0
                            type: integer
                          maxItems: 32
                          minItems: 1
                          type: array
                          x-kubernetes-list-type: set
                        source:
                          description: source is the sender's address in its packets,
                            whichever pod sends them. The default is the gateway's.
                          maxLength: 45
                          type: string
                          x-kubernetes-validations:
                          - message: source must be a unicast IP address
                            rule: isIP(self) && (ip(self).isGlobalUnicast() || ip(self).isLoopback())
                        tmgi:
                          description: 'tmgi identifies it to radios: in hexadecimal,
                            3 bytes of service ID and optionally 3 of network.'
                          maxLength: 12
                          type: string
                          x-kubernetes-validations:
                          - message: tmgi must be 6 or 12 hexadecimal digits, in quotes,
                              such as '00000100f110'
                            rule: self.matches('^([0-9A-Fa-f]{6}){1,2}$')
                      required:
                      - address
                      - gateway
                      - name
                      - serviceAreas
                      - tmgi
                      type: object
                      x-kubernetes-validations:
                      - message: source must be of the same IP version as address;
                          its default is the gateway's address
                        rule: 'self.address.contains('':'') == (has(self.source) ?
                          self.source.contains('':'') : self.gateway.address.contains('':''))'
                    maxItems: 16
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                    x-kubernetes-validations:
                    - message: each bearer needs a tmgi of its own
                      rule: self.all(a, self.exists_one(b, a.tmgi.lowerAscii() ==
                        b.tmgi.lowerAscii()))
                    - message: each bearer needs a multicast address of its own
                      rule: self.all(a, !isIP(a.address) || self.exists_one(b, isIP(b.address)
                        && ip(a.address) == ip(b.address)))
                type: object
              oidc:
                description: oidc is the OpenID Connect provider whose access tokens
                  log users in. The default is none, and tokens are ignored.
                properties:
                  audience:
                    description: |-
                      audience must be in a token's aud. By default aud is not checked, which is safe only if the provider grants the
                      scope for no other system.
                    maxLength: 1024
                    type: string
                  certificateAuthority:
                    description: |-
                      certificateAuthority is the PEM of the authorities that the provider's certificate may come from. The default is
                      the public ones.
                    maxLength: 65536
                    type: string
                    x-kubernetes-validations:
                    - message: certificateAuthority must be certificates in PEM, not
                        in base64, and no private key
                      rule: self.contains('-----BEGIN CERTIFICATE-----') && !self.contains('PRIVATE
                        KEY')
                  clockSkew:
                    default: 1m
                    description: 'clockSkew is how far the provider''s clock may be
                      from ours, for exp and nbf: from 0s to 10m.'
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: clockSkew must be from 0s to 10m, written like 30s
                        or 1m30s (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        <= duration('10m')
                  idClaim:
                    default: mcptt_id
                    description: |-
                      idClaim names the claim that holds the MCPTT ID. A value with no scheme is read as a sip: URI. Users must not be
                      able to edit it at the provider.
                    maxLength: 256
                    minLength: 1
                    type: string
                  issuer:
                    description: |-
                      issuer is the provider's URL, exactly as its tokens have it in iss. The operator and the dataplanes read
                      <issuer>/.well-known/openid-configuration. Changing it ends every login by token.
                    maxLength: 1024
                    type: string
                    x-kubernetes-validations:
                    - message: issuer must be an https URL such as https://id.example.org/realms/radios,
                        without user, query or fragment; http is for loopback only
                      rule: self.matches('^(https://[^/?#@ :][^/?#@ ]*|http://(localhost|127([.][0-9]{1,3}){3}|[[]::1[]])(:[0-9]{1,5})?)(/[^?#
                        ]*)?$') && isURL(self)
                  recoveryTime:
                    default: 15m
                    description: |-
                      recoveryTime is how long after an outage of the provider a registered radio may still renew its registration
                      with an expired token, as it may during one: from 0s to 24h.
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: recoveryTime must be from 0s to 24h, written like 15m
                        or 1h30m (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        <= duration('24h')
                  refreshEvery:
                    default: 30s
                    description: |-
                      refreshEvery is the time between readings of the provider's keys, and so how long a withdrawn key goes on
                      working: from 1s to 1h. A token with a new key has them read at once.
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: refreshEvery must be from 1s to 1h, written like 30s
                        or 1m30s (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('1h')
                  required:
                    description: |-
                      required makes every radio bring a token. By default a password, or a trusted proxy's word, will do as well.
                      Turning it on logs out the radios that have brought none.
                    type: boolean
                  scope:
                    default: 3gpp:mc:ptt_service
                    description: scope must be among a token's. The default, 3gpp:mc:ptt_service,
                      stands for the older 3gpp:mcptt:ptt_server too.
                    maxLength: 256
                    type: string
                    x-kubernetes-validations:
                    - message: scope must be one scope, without spaces or quotes
                      rule: self.matches('^[!#-~]+$')
                required:
                - issuer
                type: object
              partners:
                description: partners are the other MCPTT systems with which groups
                  and calls are shared. The default is none.
                items:
                  description: Partner is another MCPTT system, and all that may pass
                    between it and this one. Each side declares the other.
                  properties:
                    addresses:
                      description: addresses are where the partner, or a proxy on
                        the way to it, takes SIP. Each is probed, and the first that
                        answers is used.
                      items:
                        description: PartnerAddress is an IP address and a port.
                        maxLength: 53
                        type: string
                        x-kubernetes-validations:
                        - message: must be an IP address and a port, such as 192.0.2.7:5060
                            or [2001:db8::7]:5060, not a host name
                          rule: 'self.matches(''^([0-9.]+|[[][0-9A-Fa-f:.]+[]]):([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$'')
                            && (self.startsWith(''['') ? isIP(self.substring(1, self.indexOf('']'')))
                            : isIP(self.substring(0, self.indexOf('':''))))'
                      maxItems: 8
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: atomic
                    callEntry:
                      default: Invite
                      description: |-
                        callEntry is how the partner's members come into a call of ours: Invite invites them, and Notify only tells them
                        of it, so that they join by late entry. To an emergency, an imminent peril or a broadcast they are always invited.
                      enum:
                      - Invite
                      - Notify
                      type: string
                    domain:
                      description: |-
                        domain is the partner's SIP domain. The partner speaks only for IDs in it and in its subdomains, and never for one
                        that a user or group of this system has.
                      maxLength: 189
                      type: string
                      x-kubernetes-validations:
                      - message: domain must be a DNS name in lower case, such as
                          mcptt.example.org
                        rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                    groups:
                      description: groups are the IDs of the partner's groups that
                        this system's users may use. The partner decides who is a
                        member.
                      items:
                        description: 'PartnerID is an identity at a partner: a SIP
                          URI such as sip:engine-4@fire.county.example, with its domain
                          in lower case.'
                        maxLength: 255
                        pattern: ^sip:([-A-Za-z0-9_.!~*()&=+$]|%[0-9A-Fa-f]{2})+@[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      maxItems: 500
                      type: array
                      x-kubernetes-list-type: set
                    name:
                      description: name is what groups and status call the partner.
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    privateCalls:
                      description: privateCalls lets private calls, and alerts to
                        one user, pass in both directions.
                      type: boolean
                    serviceURI:
                      description: serviceURI is the public service identity to which
                        requests are sent. The default is sip:mcptt@<domain>.
                      maxLength: 255
                      pattern: ^sip:([-A-Za-z0-9_.!~*()&=+$]|%[0-9A-Fa-f]{2})+@[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                    sharedGroups:
                      description: |-
                        sharedGroups are the MCPTTGroups, as namespace/name, that may have the partner's users as members, and that its
                        dispatchers may name in a broadcast. To the partner, no other group exists.
                      items:
                        maxLength: 317
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?/[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      maxItems: 1000
                      type: array
                      x-kubernetes-list-type: set
                    tls:
                      description: tls is the certificate that the partner must show,
                        whichever side connects. Nothing of its is then believed in
                        plain.
                      properties:
                        caBundle:
                          description: caBundle is the PEM certificates of the authorities
                            that may vouch for it. Give the old and the new one while
                            it changes.
                          maxLength: 16384
                          type: string
                          x-kubernetes-validations:
                          - message: caBundle must be PEM text, not base64 of it
                            rule: self.contains('-----BEGIN CERTIFICATE-----')
                          - message: caBundle must hold no private key
                            rule: '!self.contains(''PRIVATE KEY'')'
                        name:
                          description: |-
                            name is the DNS name that its certificate must have, as such or as the URI sip:<name>. No wildcard stands for it.
                            For a partner the default is its domain.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                      required:
                      - caBundle
                      type: object
                    transport:
                      default: UDP
                      description: 'transport is how SIP is sent to those addresses:
                        UDP, TCP or TLS.'
                      enum:
                      - UDP
                      - TCP
                      - TLS
                      type: string
                    trustedSources:
                      description: |-
                        trustedSources are the addresses or CIDR ranges from which the partner's requests are believed, so without tls whoever
                        can send from there can act as any of its users. The default is the IP addresses in addresses.
                      items:
                        description: AddressRange is an IP address or a CIDR range.
                        maxLength: 49
                        type: string
                        x-kubernetes-validations:
                        - message: must be an IP address such as 192.0.2.7 or a CIDR
                            range such as 192.0.2.0/24, not a host name
                          rule: isIP(self) || isCIDR(self)
                      maxItems: 64
                      type: array
                      x-kubernetes-list-type: set
                  required:
                  - addresses
                  - domain
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: groups must be in the partner's domain or one of its
                      subdomains
                    rule: '!has(self.groups) || self.groups.all(g, g.endsWith(''@''
                      + self.domain) || g.endsWith(''.'' + self.domain))'
                  - message: the transport TLS and the field tls go together
                    rule: has(self.tls) == (has(self.transport) && self.transport
                      == 'TLS')
                maxItems: 32
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
                x-kubernetes-validations:
                - message: no partner's domain may be another's, or a subdomain of
                    it
                  rule: self.all(a, self.exists_one(b, b.domain == a.domain || b.domain.endsWith('.'
                    + a.domain)))
              policyFunction:
                description: policyFunction is a 5G policy function, which is asked
                  for each participant's bearer over N5. The default is none.
                properties:
                  url:
                    description: url is its API root, such as https://pcf.example.org:8443.
                    maxLength: 1024
                    type: string
                    x-kubernetes-validations:
                    - message: url must be an http or https API root such as https://pcf.example.org:8443,
                        without user, query or fragment
                      rule: self.matches('^https?://[^/?#@ :][^/?#@ ]*(/[^?# ]*)?$')
                        && isURL(self)
                required:
                - url
                type: object
              privateCalls:
                default: {}
                description: privateCalls is when the server ends a private call.
                properties:
                  hangTime:
                    default: 30s
                    description: 'hangTime is how long one lasts with nobody talking:
                      from 1s to 24h.'
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: hangTime must be from 1s to 24h, written like 30s or
                        1m30s (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('24h')
                  maxDuration:
                    default: 1h
                    description: 'maxDuration is how long one may last, unless it
                      is in emergency: from 1s to 24h.'
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: maxDuration must be from 1s to 24h, written like 10m
                        or 1h30m (whole numbers with h, m, s or ms)
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('24h')
                type: object
              provisioning:
                description: provisioning is where radios read their documents, and
                  what those say of the network.
                properties:
                  accessPoint:
                    description: accessPoint is the APN or DNN through which radios
                      reach the service.
                    maxLength: 100
                    type: string
                    x-kubernetes-validations:
                    - message: accessPoint must be an APN or DNN such as mcptt.example
                      rule: self.matches('^[-A-Za-z0-9]+([.][-A-Za-z0-9]+)*$')
                  offNetwork:
                    description: offNetwork is how radios work without the network.
                    properties:
                      packetPriorities:
                        description: packetPriorities are the ProSe per-packet priorities
                          of each level of call.
                        properties:
                          emergency:
                            description: emergency is for calls in emergency. The
                              default is 1.
                            format: int32
                            maximum: 8
                            minimum: 1
                            type: integer
                          imminentPeril:
                            description: imminentPeril is for calls in imminent peril.
                              The default is 2.
                            format: int32
                            maximum: 8
                            minimum: 1
                            type: integer
                          normal:
                            description: normal is for all other calls. The default
                              is 4.
                            format: int32
                            maximum: 8
                            minimum: 1
                            type: integer
                        type: object
                        x-kubernetes-validations:
                        - message: 1 is the highest priority, so the numbers must
                            not fall from emergency (default 1) to imminentPeril (2)
                            to normal (4)
                          rule: self.?emergency.orValue(1) <= self.?imminentPeril.orValue(2)
                            && self.?imminentPeril.orValue(2) <= self.?normal.orValue(4)
                      timers:
                        additionalProperties:
                          format: int32
                          type: integer
                        description: |-
                          timers are the off-network timers and counters of the UE initial configuration, by the names and in the units of
                          3GPP TS 24.484. Its schema wants all 36 or none. With none, the default, radios keep their own.
                        maxProperties: 36
                        type: object
                        x-kubernetes-validations:
                        - message: timers needs each of TFG1, TFG2, TFG3, TFG11, TFG12,
                            TFP1, TFP3, TFP4, TFP5, TFP6, TFB1, T201 and TFE1, from
                            0 to 65535
                          rule: '[''TFG1'',''TFG2'',''TFG3'',''TFG11'',''TFG12'',''TFP1'',''TFP3'',''TFP4'',''TFP5'',''TFP6'',''TFB1'',''T201'',''TFE1''].all(k,
                            k in self && self[k] >= 0 && self[k] <= 65535)'
                        - message: timers needs each of TFG4, TFG5, TFG13, TFG14,
                            TFP2, TFP7, TFB2, TFB3, T203, T204, T205, T230, T233,
                            TFE2, CFP1, CFP3, CFP4, CFP6, CFG11, CFG12, C201, C204
                            and C205, from 0 to 255
                          rule: '[''TFG4'',''TFG5'',''TFG13'',''TFG14'',''TFP2'',''TFP7'',''TFB2'',''TFB3'',''T203'',''T204'',''T205'',''T230'',''T233'',''TFE2'',''CFP1'',''CFP3'',''CFP4'',''CFP6'',''CFG11'',''CFG12'',''C201'',''C204'',''C205''].all(k,
                            k in self && self[k] >= 0 && self[k] <= 255)'
                    type: object
                  plmn:
                    description: 'plmn is the radios'' home network: its country code
                      and network code, as 5 or 6 digits.'
                    maxLength: 6
                    type: string
                    x-kubernetes-validations:
                    - message: plmn must be the MCC and MNC as 5 or 6 digits in quotes,
                        such as '00101'
                      rule: self.matches('^[0-9]{5,6}$')
                  xcapRoot:
                    description: |-
                      xcapRoot is the URL at which radios reach the dataplanes' XCAP, such as https://xcap.example.org. Without it a
                      notification names the pod that sends it.
                    maxLength: 255
                    type: string
                    x-kubernetes-validations:
                    - message: xcapRoot must be an http or https URL such as https://xcap.example.org,
                        without user, query or fragment
                      rule: self.matches('^https?://[^/?#@ :][^/?#@ ]*(/[^?# ]*)?$')
                        && isURL(self)
                type: object
              rates:
                default: {}
                description: rates bound what one sender may ask of a dataplane. More
                  is refused with 503.
                properties:
                  perSource:
                    default: 2000
                    description: |-
                      perSource is the SIP messages from a registered radio's address and port, or from all the other ports of one
                      address together. Trusted proxies and partners are not held to it.
                    format: int32
                    maximum: 1000000
                    minimum: 10
                    type: integer
                  perUser:
                    default: 200
                    description: perUser is the SIP requests that are proved to be
                      one user's.
                    format: int32
                    maximum: 1000000
                    minimum: 1
                    type: integer
                type: object
              record:
                default: {}
                description: record is how much of the record of emergencies the store
                  keeps.
                properties:
                  maxSize:
                    default: 64Mi
                    description: maxSize is the room that the record may take, from
                      1Mi to 256Mi. The oldest entries go first.
                    maxLength: 16
                    type: string
                    x-kubernetes-validations:
                    - message: maxSize must be whole mebibytes from 1Mi to 256Mi,
                        such as 64Mi
                      rule: self.matches('^[1-9][0-9]{0,2}Mi$') && int(self.replace('Mi',
                        '')) <= 256
                  retention:
                    default: 720h
                    description: retention is how long an entry is kept, from 1m to
                      87600h.
                    maxLength: 28
                    type: string
                    x-kubernetes-validations:
                    - message: retention must be a duration from 1m to 87600h, such
                        as 720h for 30 days
                      rule: self.matches('^([0-9]{1,5}(h|m|s|ms)){1,4}$') && duration(self)
                        >= duration('1m') && duration(self) <= duration('87600h')
                type: object
              systemCallsFrom:
                description: systemCallsFrom are the only namespaces whose users'
                  permission SystemCall counts. By default it counts in all.
                items:
                  description: Namespace is the name of a namespace.
                  maxLength: 63
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                  type: string
                maxItems: 256
                minItems: 1
                type: array
                x-kubernetes-list-type: set
              trustedProxies:
                description: |-
                  trustedProxies are the addresses or CIDR ranges of IMS cores and edge proxies. Their P-Asserted-Identity is
                  believed without a password, so whoever can send from there can act as any user. The default is none.
                items:
                  description: AddressRange is an IP address or a CIDR range.
                  maxLength: 49
                  type: string
                  x-kubernetes-validations:
                  - message: must be an IP address such as 192.0.2.7 or a CIDR range
                      such as 192.0.2.0/24, not a host name
                    rule: isIP(self) || isCIDR(self)
                maxItems: 256
                type: array
                x-kubernetes-list-type: set
              trustedProxyTLS:
                description: |-
                  trustedProxyTLS is the certificate that the trusted proxies must show as well, whichever side connects. The default
                  is to know them by address alone.
                properties:
                  caBundle:
                    description: caBundle is the PEM certificates of the authorities
                      that may vouch for it. Give the old and the new one while it
                      changes.
                    maxLength: 16384
                    type: string
                    x-kubernetes-validations:
                    - message: caBundle must be PEM text, not base64 of it
                      rule: self.contains('-----BEGIN CERTIFICATE-----')
                    - message: caBundle must hold no private key
                      rule: '!self.contains(''PRIVATE KEY'')'
                  name:
                    description: |-
                      name is the DNS name that its certificate must have, as such or as the URI sip:<name>. No wildcard stands for it.
                      For a partner the default is its domain.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                required:
                - caBundle
                type: object
                x-kubernetes-validations:
                - message: name is required
                  rule: has(self.name)
              webhooks:
                description: webhooks are the systems that are sent the record of
                  emergencies. The default is none.
                items:
                  description: Webhook is a system, such as a dispatch system, that
                    is sent the record of emergencies as signed CloudEvents.
                  properties:
                    certificateAuthority:
                      description: |-
                        certificateAuthority is the PEM of the authorities that the receiver's certificate may come from. The default is
                        the public ones.
                      maxLength: 16384
                      type: string
                      x-kubernetes-validations:
                      - message: certificateAuthority must be certificates in PEM,
                          not in base64, and no private key
                        rule: self.contains('-----BEGIN CERTIFICATE-----') && !self.contains('PRIVATE
                          KEY')
                    drills:
                      description: drills has the events of drills sent too, with
                        types of their own. By default they are not.
                      type: boolean
                    events:
                      description: events are those that are sent. The default is
                        all but delivered, of which a large group has many.
                      items:
                        enum:
                        - raised
                        - delivered
                        - escalated
                        - cancelled
                        - denied
                        - preempted
                        - call-started
                        - call-upgraded
                        - call-ended
                        type: string
                      maxItems: 16
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: set
                    name:
                      description: |-
                        name is the webhook's in status and metrics. Its place in the record is kept under it, so a webhook with a new name
                        starts with what happens next.
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    namespaces:
                      description: namespaces are those whose events are sent, as
                        `kubectl mcptt history` shows them there. The default is all.
                      items:
                        description: Namespace is the name of a namespace.
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        type: string
                      maxItems: 256
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: set
                    signingSecret:
                      description: |-
                        signingSecret names a Secret in the operator's namespace. Each of its values, at most 4, is "whsec_" and the base64
                        of 24 to 64 random bytes. Each signs every event, so a key is rotated by adding one and later removing the other.
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                    url:
                      description: url gets a POST for each event. Events have exact
                        positions, so use http only on a network that you trust.
                      maxLength: 1024
                      type: string
                      x-kubernetes-validations:
                      - message: url must be an http or https URL such as https://dispatch.example.org/mcptt,
                          without user or fragment
                        rule: self.matches('^https?://[^/?#@ :][^/?#@ ]*([/?][^# ]*)?$')
                          && isURL(self)
                  required:
                  - name
                  - signingSecret
                  - url
                  type: object
                maxItems: 8
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
            type: object
            x-kubernetes-validations:
            - message: a partner cannot have this system's own domain
              rule: '!has(self.partners) || self.partners.all(p, p.domain != self.domain)'
          status:
            default:
              observedGeneration: -1
            description: status is the health and size of the system.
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
              multicast:
                description: multicast is the use of each multicast bearer.
                properties:
                  bearers:
                    description: bearers are those of the spec.
                    items:
                      description: MulticastBearerStatus is the use of one bearer.
                      properties:
                        calls:
                          description: calls are those that radios report receiving
                            on it.
                          items:
                            description: MulticastCall is a call on a bearer.
                            properties:
                              group:
                                description: group is its group, as namespace/name.
                                type: string
                              listeners:
                                description: listeners counts the radios that have
                                  left unicast for it.
                                format: int32
                                type: integer
                            required:
                            - group
                            - listeners
                            type: object
                          maxItems: 100
                          type: array
                          x-kubernetes-list-type: atomic
                        listeners:
                          description: listeners counts the radios that report listening
                            to its general purpose subchannel.
                          format: int32
                          type: integer
                        name:
                          description: name is the bearer's.
                          type: string
                        unknownGroups:
                          description: unknownGroups are those of its groups that
                            do not exist.
                          items:
                            type: string
                          maxItems: 256
                          type: array
                          x-kubernetes-list-type: atomic
                      required:
                      - listeners
                      - name
                      type: object
                    maxItems: 16
                    type: array
                    x-kubernetes-list-type: atomic
                required:
                - bearers
                type: object
              observedGeneration:
                description: observedGeneration is the metadata.generation that Ready
                  speaks of; -1 until the operator has seen the resource.
                format: int64
                type: integer
              oidc:
                description: oidc says whether the OpenID Connect provider can be
                  reached.
                properties:
                  keyIDs:
                    description: keyIDs name the signing keys that the operator last
                      read. They stay in use through an outage.
                    items:
                      type: string
                    maxItems: 32
                    type: array
                    x-kubernetes-list-type: atomic
                  message:
                    description: message says who cannot, and why.
                    type: string
                  reachable:
                    description: reachable is true while the operator and every live
                      dataplane can read the provider's keys.
                    type: boolean
                required:
                - reachable
                type: object
              partners:
                description: partners say whether each partner system can be reached.
                items:
                  description: PartnerStatus is how a partner stands.
                  properties:
                    message:
                      description: message says which dataplanes get no answer, and
                        why.
                      type: string
                    name:
                      description: name is the partner's.
                      type: string
                    reachable:
                      description: reachable is true while the partner answers the
                        probes of every live dataplane.
                      type: boolean
                  required:
                  - name
                  - reachable
                  type: object
                maxItems: 32
                type: array
                x-kubernetes-list-type: atomic
              pods:
                description: 'pods are the live dataplanes, by name: at most 100.
                  While the store is away they are the last that were known.'
                items:
                  description: Pod is a live dataplane.
                  properties:
                    name:
                      description: name is the pod's name.
                      type: string
                    since:
                      description: since is when it started.
                      format: date-time
                      type: string
                    sip:
                      description: sip is the address at which it takes SIP.
                      type: string
                    voicePath:
                      description: |-
                        voicePath is where it copies voice for its listeners: User or Kernel. Even with Kernel, user space serves those
                        with SRTP or another packing.
                      type: string
                    voicePathMessage:
                      description: voicePathMessage says why it copies in user space
                        though it was asked to use the kernel.
                      type: string
                    xcap:
                      description: xcap is the URL at which it serves radios their
                        documents, if it does.
                      type: string
                  required:
                  - name
                  - sip
                  type: object
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              record:
                description: record is how much of the record of emergencies the store
                  holds.
                properties:
                  bytes:
                    description: bytes is the room that they take.
                    format: int64
                    type: integer
                  entries:
                    description: entries counts what it holds.
                    format: int64
                    type: integer
                  maxBytes:
                    description: 'maxBytes is the limit in force: spec.record.maxSize,
                      or an eighth of the store''s quota if that is less.'
                    format: int64
                    type: integer
                  oldest:
                    description: oldest is the time of the oldest entry.
                    format: date-time
                    type: string
                required:
                - bytes
                - entries
                - maxBytes
                type: object
              systemCalls:
                description: 'systemCalls are those that are going on, oldest first:
                  at most 100.'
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
              totals:
                description: totals count what the system serves.
                properties:
                  alerts:
                    description: alerts counts the alerts that stand.
                    format: int32
                    type: integer
                  calls:
                    description: calls counts the calls that are going on.
                    format: int32
                    type: integer
                  devices:
                    description: devices counts the registered radios.
                    format: int32
                    type: integer
                  emergencies:
                    description: emergencies counts the groups and the private calls
                      that are in emergency.
                    format: int32
                    type: integer
                  groups:
                    description: groups counts the groups that are served.
                    format: int32
                    type: integer
                  pods:
                    description: pods counts the live dataplanes.
                    format: int32
                    type: integer
                  users:
                    description: users counts the users that are served.
                    format: int32
                    type: integer
                required:
                - alerts
                - calls
                - devices
                - emergencies
                - groups
                - pods
                - users
                type: object
              webhooks:
                description: webhooks say how far behind each webhook is, and why.
                items:
                  description: WebhookStatus is how a webhook stands. It has no bearing
                    on Ready.
                  properties:
                    backlog:
                      description: backlog counts the events that its receiver has
                        yet to take. It is 0 while none has waited for 5 seconds or
                        failed.
                      format: int32
                      type: integer
                    lastError:
                      description: lastError says why events cannot be sent. It goes
                        once they can.
                      type: string
                    lost:
                      description: lost counts the events that left the record before
                        the receiver took them, as far as an operator saw that happen.
                      format: int32
                      type: integer
                    name:
                      description: name is the webhook's.
                      type: string
                    waitingSince:
                      description: waitingSince is when the oldest of them happened.
                      format: date-time
                      type: string
                  required:
                  - backlog
                  - name
                  type: object
                maxItems: 8
                type: array
                x-kubernetes-list-type: atomic
            type: object
        type: object
    served: true
    storage: true
    subresources:
      status: {}
