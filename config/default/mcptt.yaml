# Written by `make generate`. Do not edit.
---
# Source: mcptt/templates/networkpolicy.yaml
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mcptt-operator
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: operator
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: mcptt
      app.kubernetes.io/component: operator
  policyTypes: [Ingress]
  ingress:
  - ports: [{port: http}]
---
# Source: mcptt/templates/networkpolicy.yaml
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mcptt-store
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: store
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: mcptt
      app.kubernetes.io/component: store
  policyTypes: [Ingress]
  ingress:
  - ports: [{port: http}]
  - ports: [{port: peer}]
    from:
    - podSelector: {matchLabels: {"app.kubernetes.io/component":"store","app.kubernetes.io/name":"mcptt"}}
  - ports: [{port: client}] # a member with an empty volume rejoins through the others' client ports
    from:
    - podSelector: {matchLabels: {"app.kubernetes.io/component":"store","app.kubernetes.io/name":"mcptt"}}
    - podSelector: {matchLabels: {"app.kubernetes.io/component":"operator","app.kubernetes.io/name":"mcptt"}}
    - podSelector: {matchLabels: {"app.kubernetes.io/component":"dataplane","app.kubernetes.io/name":"mcptt"}}
---
# Source: mcptt/templates/networkpolicy.yaml
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mcptt-dataplane
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: dataplane
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: mcptt
      app.kubernetes.io/component: dataplane
  policyTypes: [Ingress]
  ingress:
  - ports: [{port: http}]
  - ports:
    - {protocol: TCP, port: 5060}
    - {protocol: UDP, port: 5060}
    - {protocol: UDP, port: 20000, endPort: 20999}
    - {protocol: TCP, port: 8080}
  - ports:
    - {protocol: TCP, port: 7946}
    - {protocol: UDP, port: 7946}
    from:
    - podSelector: {matchLabels: {"app.kubernetes.io/component":"dataplane","app.kubernetes.io/name":"mcptt"}}
---
# Source: mcptt/templates/budgets.yaml
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mcptt-operator
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: operator
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow # pods that all wait for the store must not hold up a node's drain
  selector:
    matchLabels:
      app.kubernetes.io/name: mcptt
      app.kubernetes.io/component: operator
---
# Source: mcptt/templates/budgets.yaml
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mcptt-dataplane
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: dataplane
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow # pods that all wait for the store must not hold up a node's drain
  selector:
    matchLabels:
      app.kubernetes.io/name: mcptt
      app.kubernetes.io/component: dataplane
---
# Source: mcptt/templates/budgets.yaml
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mcptt-store
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: store
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: mcptt
      app.kubernetes.io/component: store
---
# Source: mcptt/templates/rbac.yaml
apiVersion: v1
kind: ServiceAccount
metadata:
  name: mcptt-operator
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: operator
---
# Source: mcptt/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: mcptt
  name: mcptt-operator
rules:
- apiGroups:
  - ""
  resources:
  - secrets
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - ""
  - events.k8s.io
  resources:
  - events
  verbs:
  - create
  - patch
- apiGroups:
  - mcptt.io
  resources:
  - emergencycancellations
  - emergencydrills
  - mcpttqueries
  verbs:
  - delete
  - list
  - watch
- apiGroups:
  - mcptt.io
  resources:
  - emergencycancellations/status
  - emergencydrills/status
  - emergencypolicies/status
  - mcpttgroups/status
  - mcpttqueries/status
  - mcpttsuspensions/status
  - mcpttsystems/status
  - mcpttusers/status
  verbs:
  - patch
- apiGroups:
  - mcptt.io
  resources:
  - emergencypolicies
  - mcpttsystems
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - mcptt.io
  resources:
  - mcpttgroups
  - mcpttusers
  verbs:
  - get
  - list
  - patch
  - watch
- apiGroups:
  - mcptt.io
  resources:
  - mcpttsuspensions
  verbs:
  - list
  - watch
---
# Source: mcptt/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: mcptt
  name: mcptt-operator
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: mcptt-operator}
subjects:
- {kind: ServiceAccount, name: mcptt-operator, namespace: "mcptt-system"}
---
# Source: mcptt/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: mcptt
  name: mcptt-operator-own
  namespace: mcptt-system
rules:
- apiGroups:
  - coordination.k8s.io
  resources:
  - leases
  verbs:
  - create
- apiGroups:
  - coordination.k8s.io
  resourceNames:
  - mcptt-operator
  resources:
  - leases
  verbs:
  - get
  - update
- apiGroups:
  - coordination.k8s.io
  resourceNames:
  - mcptt-pulse
  resources:
  - leases
  verbs:
  - patch
- apiGroups:
  - ""
  resourceNames:
  - mcptt-certs
  resources:
  - secrets
  verbs:
  - create
  - patch
---
# Source: mcptt/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: mcptt
  name: mcptt-operator-own
  namespace: mcptt-system
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: mcptt-operator-own}
subjects:
- {kind: ServiceAccount, name: mcptt-operator, namespace: "mcptt-system"}
---
# Source: mcptt/templates/dataplane.yaml
apiVersion: v1
kind: Service
metadata:
  name: mcptt-mesh
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: dataplane
spec:
  clusterIP: None
  publishNotReadyAddresses: true # a pod meets its peers before it is ready
  selector:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: dataplane
  ports:
  - {name: mesh, port: 7946}
---
# Source: mcptt/templates/dataplane.yaml
apiVersion: v1
kind: Service
metadata:
  name: mcptt-sip
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: dataplane
spec:
  type: ClusterIP
  selector:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: dataplane
  ports:
  - name: sip-udp
    protocol: UDP
    port: 5060
  - name: sip-tcp
    protocol: TCP
    port: 5060
---
# Source: mcptt/templates/dataplane.yaml
apiVersion: v1
kind: Service
metadata:
  name: mcptt-xcap
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: dataplane
spec:
  type: ClusterIP
  selector:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: dataplane
  ports:
  - name: xcap
    appProtocol: http
    port: 8080
---
# Source: mcptt/templates/store.yaml
apiVersion: v1
kind: Service
metadata:
  name: mcptt-store
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: store
spec:
  clusterIP: None
  publishNotReadyAddresses: true # no member is ready until it has found another
  selector:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: store
  ports:
  - {name: client, port: 2379}
  - {name: peer, port: 2380}
---
# Source: mcptt/templates/dataplane.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: mcptt-dataplane
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: dataplane
spec:
  replicas: 3
  minReadySeconds: 3 # for a new pod to be in the Service before an old one leaves it
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: mcptt
      app.kubernetes.io/component: dataplane
  template:
    metadata:
      labels:
        app.kubernetes.io/name: mcptt
        app.kubernetes.io/component: dataplane
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
      - topologyKey: kubernetes.io/hostname
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        matchLabelKeys: [pod-template-hash] # or the pods that a rollout replaces would count
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: mcptt
            app.kubernetes.io/component: dataplane
      - topologyKey: topology.kubernetes.io/zone
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        matchLabelKeys: [pod-template-hash] # or the pods that a rollout replaces would count
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: mcptt
            app.kubernetes.io/component: dataplane
      containers:
      - name: dataplane
        image: "mcptt:dev"
        imagePullPolicy: IfNotPresent
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities: {drop: [ALL]}
        resources:
          requests:
            cpu: 250m
            memory: 256Mi
        terminationMessagePolicy: FallbackToLogsOnError
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          periodSeconds: 2
          timeoutSeconds: 3
          failureThreshold: 5
        livenessProbe:
          httpGet: {path: /healthz, port: http}
          periodSeconds: 10
          timeoutSeconds: 5
          failureThreshold: 6
        args:
        - dataplane
        - --log-level=info
        - --log-format=text
        - --name=$(POD_NAME)
        - --sip=$(POD_IP):5060
        - --media-ports=20000-20999
        - --mesh=$(POD_IP):7946
        - --peers=mcptt-mesh:7946
        - --http=$(POD_IP):9090
        - --xcap=$(POD_IP):8080
        - --drain-timeout=20s
        - --store=https://mcptt-store-0.mcptt-store:2379
        - --store=https://mcptt-store-1.mcptt-store:2379
        - --store=https://mcptt-store-2.mcptt-store:2379
        - --certs=/certs
        env:
        - name: POD_NAME
          valueFrom: {fieldRef: {fieldPath: metadata.name}}
        - name: POD_IP
          valueFrom: {fieldRef: {fieldPath: status.podIP}}
        ports: # sip and mesh are open on UDP too, but client-side apply would merge two entries of one number
        - {name: sip, containerPort: 5060}
        - {name: mesh, containerPort: 7946}
        - {name: http, containerPort: 9090}
        - {name: xcap, containerPort: 8080}
        volumeMounts:
        - {name: certs, mountPath: /certs, readOnly: true}
      volumes:
      - name: certs
        secret:
          secretName: "mcptt-certs"
          defaultMode: 288 # 0440
          items:
          - {key: ca.crt, path: ca.crt}
          - {key: tls.crt, path: tls.crt}
          - {key: tls.key, path: tls.key}
---
# Source: mcptt/templates/operator.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: mcptt-operator
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: operator
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: mcptt
      app.kubernetes.io/component: operator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: mcptt
        app.kubernetes.io/component: operator
    spec:
      serviceAccountName: mcptt-operator
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
      - topologyKey: kubernetes.io/hostname
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        matchLabelKeys: [pod-template-hash] # or the pods that a rollout replaces would count
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: mcptt
            app.kubernetes.io/component: operator
      - topologyKey: topology.kubernetes.io/zone
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        matchLabelKeys: [pod-template-hash] # or the pods that a rollout replaces would count
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: mcptt
            app.kubernetes.io/component: operator
      containers:
      - name: operator
        image: "mcptt:dev"
        imagePullPolicy: IfNotPresent
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities: {drop: [ALL]}
        resources:
          requests:
            cpu: 50m
            memory: 256Mi
        terminationMessagePolicy: FallbackToLogsOnError
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          periodSeconds: 2
          timeoutSeconds: 3
          failureThreshold: 5
        livenessProbe:
          httpGet: {path: /healthz, port: http}
          periodSeconds: 10
          timeoutSeconds: 5
          failureThreshold: 6
        args:
        - operator
        - --log-level=info
        - --log-format=text
        - --namespace=$(POD_NAMESPACE)
        - --store=https://mcptt-store-0.mcptt-store:2379
        - --store=https://mcptt-store-1.mcptt-store:2379
        - --store=https://mcptt-store-2.mcptt-store:2379
        - --certs-secret=mcptt-certs
        env:
        - name: POD_NAMESPACE
          valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
        ports:
        - {name: http, containerPort: 8080}
---
# Source: mcptt/templates/store.yaml
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mcptt-store
  namespace: mcptt-system
  labels:
    app.kubernetes.io/name: mcptt
    app.kubernetes.io/component: store
spec:
  replicas: 3
  serviceName: mcptt-store
  podManagementPolicy: Parallel
  minReadySeconds: 5 # etcd refuses to change its members until they have been connected this long
  selector:
    matchLabels:
      app.kubernetes.io/name: mcptt
      app.kubernetes.io/component: store
  template:
    metadata:
      labels:
        app.kubernetes.io/name: mcptt
        app.kubernetes.io/component: store
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
      - topologyKey: kubernetes.io/hostname
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: mcptt
            app.kubernetes.io/component: store
      - topologyKey: topology.kubernetes.io/zone
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: mcptt
            app.kubernetes.io/component: store
      containers:
      - name: store
        image: "mcptt:dev"
        imagePullPolicy: IfNotPresent
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities: {drop: [ALL]}
        resources:
          requests:
            cpu: 100m
            memory: 256Mi
        terminationMessagePolicy: FallbackToLogsOnError
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          periodSeconds: 2
          timeoutSeconds: 3
          failureThreshold: 5
        livenessProbe:
          httpGet: {path: /healthz, port: http}
          periodSeconds: 10
          timeoutSeconds: 5
          failureThreshold: 6
        args:
        - store
        - --log-level=info
        - --log-format=text
        - --name=$(POD_NAME)
        - --members=mcptt-store-0=mcptt-store-0.mcptt-store:2380
        - --members=mcptt-store-1=mcptt-store-1.mcptt-store:2380
        - --members=mcptt-store-2=mcptt-store-2.mcptt-store:2380
        - --dir=/data
        - --certs=/certs
        - --listen=0.0.0.0:2379
        - --peer-listen=0.0.0.0:2380
        - --http=:8080
        env:
        - name: POD_NAME
          valueFrom: {fieldRef: {fieldPath: metadata.name}}
        ports:
        - {name: client, containerPort: 2379}
        - {name: peer, containerPort: 2380}
        - {name: http, containerPort: 8080}
        volumeMounts:
        - {name: data, mountPath: /data}
        - {name: certs, mountPath: /certs, readOnly: true}
        - {name: snapshots, mountPath: /tmp}
      volumes:
      - name: certs
        secret:
          secretName: "mcptt-certs"
          defaultMode: 288 # 0440
          items:
          - {key: ca.crt, path: ca.crt}
          - {key: tls.crt, path: tls.crt}
          - {key: tls.key, path: tls.key}
      - {name: snapshots, emptyDir: {}}
  volumeClaimTemplates:
  - apiVersion: v1
    kind: PersistentVolumeClaim
    metadata:
      name: data
    spec:
      accessModes: [ReadWriteOnce]
      resources:
        requests:
          storage: 8Gi
