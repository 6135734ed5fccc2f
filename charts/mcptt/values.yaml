# No image is published. `make docker-build IMAGE=...` builds one for you to push.
image: mcptt:dev
imagePullPolicy: IfNotPresent
imagePullSecrets: [] # names of Secrets
logLevel: info # debug, info, warn or error
logFormat: text # or json
priorityClassName: ""
# Leave a pod pending rather than put it on a node that has more of its kind than another. Otherwise that is only avoided.
requireSpread: false

# The CRDs, their admission policy, and the ClusterRoles for people. They are upgraded with the release, and all but
# the roles outlive it.
installCRDs: true

# The namespaces whose resources count, besides the release's. They must exist. With none listed all count, and the
# operator gets a ClusterRole in place of Roles.
watchNamespaces: []

# For mutual TLS in the store and the mesh. With neither of these, the operator makes and rotates the Secret mcptt-certs.
certificates:
  issuerRef: {} # a cert-manager issuer that fills in ca.crt, such as {name: my-ca, kind: ClusterIssuer}
  existingSecret: "" # with ca.crt, tls.crt and tls.key, for the DNS name "mcptt", as server and as client

# Leaves open only SIP, media, XCAP and the HTTP ports to what is not a part of the system.
networkPolicy: true

monitoring:
  # These two need the Prometheus Operator's CRDs.
  serviceMonitor:
    enabled: false
    interval: 15s
  rules:
    enabled: false
    disabled: [] # names of alerts in monitoring/rules.yaml
    alertLabels: {} # added to every alert
  labels: {} # on both, for your Prometheus to select them by
  # A ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
    labels: {} # default: {grafana_dashboard: "1"}
    annotations: {}
  # The NetworkPolicy peers that may reach the HTTP ports: Prometheus, and any 5G policy function. Default: anyone.
  from: []

operator:
  replicas: 2
  resources:
    requests: {cpu: 50m, memory: 256Mi} # for 10,000 users; 128Mi more for each further 10,000
  nodeSelector: {}
  tolerations: []

store:
  # The https URLs of an etcd of yours, in place of the three members. It needs certificates of yours too.
  endpoints: []
  storageClassName: "" # default: the cluster's
  size: 8Gi # at least 3Gi; 8 leave room for the 2 GiB quota while it is defragmented or restored
  resources:
    requests: {cpu: 100m, memory: 256Mi}
  nodeSelector: {}
  tolerations: []

dataplane:
  replicas: 3 # unless autoscaling is enabled
  # Pod: radios have a route to the pods' addresses.
  # Host: radios reach the nodes' addresses. It takes a node for each replica, and Pod Security "privileged".
  network: Pod
  # User, or Kernel to have eBPF copy voice. That takes Linux 6.6, and Pod Security "privileged".
  voicePath: User
  # The host:port at which radios reach the Service. Dialogs name it, and so outlive a pod.
  contact: ""
  drainSeconds: 20 # how long a pod that stops may spend handing its radios over
  ports:
    sip: 5060
    tls: 5061
    mesh: 7946
    http: 9090
    xcap: 8080
    firstMedia: 20000
    lastMedia: 20999
  # SIP over TLS.
  tls:
    secret: "" # with tls.crt and tls.key that radios trust; without it, no TLS
    clientSecret: "" # the certificate to show when dialling partners and proxies; default: the same
    only: false # refuse SIP on UDP and TCP, and XCAP on HTTP
    contact: "" # default: the host of dataplane.contact, with ports.tls
    nodePort: 0 # in the Service mcptt-sip; default: any
  # The Service mcptt-sip, on UDP, TCP and TLS. Media never passes through it.
  service:
    type: ClusterIP # or NodePort or LoadBalancer
    nodePort: 0 # default: any
    annotations: {}
  # Where radios read their documents.
  xcap:
    enabled: true
    tlsSecret: "" # with tls.crt and tls.key that radios trust; without it, plain HTTP, or tls.secret if tls.only
    service: # mcptt-xcap
      type: ClusterIP # or NodePort or LoadBalancer
      nodePort: 0 # default: any
      annotations: {}
  # It needs an adapter that serves mcptt_legs in the custom metrics API.
  autoscaling:
    enabled: false
    minReplicas: 3
    maxReplicas: 10
    legsPerPod: 1000
  resources:
    requests: {cpu: 250m, memory: 256Mi} # for 10,000 users; a CPU limit would put gaps in the voice
  nodeSelector: {}
  tolerations: []
