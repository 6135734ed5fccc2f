{{- $own := .Values.dataplane }}
{{- $host := eq $own.network "Host" }}
{{- $xcapSecret := and $own.xcap.enabled $own.xcap.tlsSecret }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "mcptt.metadata" (list . "dataplane" "mcptt-dataplane") | nindent 2 }}
spec:
  {{- if not $own.autoscaling.enabled }}
  replicas: {{ $own.replicas }}
  {{- end }}
  minReadySeconds: 3 # for a new pod to be in the Service before an old one leaves it
  strategy:
    type: RollingUpdate
    {{- if $host }}
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1} # a new pod needs the old one's ports
    {{- else }}
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
    {{- end }}
  selector:
    matchLabels:
      {{- include "mcptt.labels" "dataplane" | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "mcptt.labels" "dataplane" | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: {{ add $own.drainSeconds 10 }}
      {{- if $host }}
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      {{- end }}
      {{- include "mcptt.pod" (list . "dataplane") | nindent 6 }}
      containers:
      - {{ include "mcptt.container" (list . "dataplane") | indent 8 | trim }}
        - --name=$(POD_NAME)
        - --sip=$(POD_IP):{{ $own.ports.sip }}
        {{- with $own.contact }}
        - {{ print "--contact=" . | quote }}
        {{- end }}
        - --media-ports={{ $own.ports.firstMedia }}-{{ $own.ports.lastMedia }}
        - --mesh=$(POD_IP):{{ $own.ports.mesh }}
        - --peers=mcptt-mesh:{{ $own.ports.mesh }}
        - --http=$(POD_IP):{{ $own.ports.http }}
        {{- if $own.xcap.enabled }}
        - --xcap=$(POD_IP):{{ $own.ports.xcap }}
        {{- end }}
        {{- if $xcapSecret }}
        - --xcap-certs=/xcap-certs
        {{- end }}
        - --drain-timeout={{ $own.drainSeconds }}s
        {{- include "mcptt.storeFlags" . | trim | nindent 8 }}
        - --certs=/certs
        env:
        - name: POD_NAME
          valueFrom: {fieldRef: {fieldPath: metadata.name}}
        - name: POD_IP
          valueFrom: {fieldRef: {fieldPath: status.podIP}}
        ports: # sip and mesh are open on UDP too, but client-side apply would merge two entries of one number
        - {name: sip, containerPort: {{ $own.ports.sip }}}
        - {name: mesh, containerPort: {{ $own.ports.mesh }}}
        - {name: http, containerPort: {{ $own.ports.http }}}
        {{- if $own.xcap.enabled }}
        - {name: xcap, containerPort: {{ $own.ports.xcap }}}
        {{- end }}
        volumeMounts:
        - {name: certs, mountPath: /certs, readOnly: true}
        {{- if $xcapSecret }}
        - {name: xcap-certs, mountPath: /xcap-certs, readOnly: true}
        {{- end }}
      volumes:
      - {{ include "mcptt.certsVolume" . | indent 8 | trim }}
      {{- with $xcapSecret }}
      - name: xcap-certs
        secret: {secretName: {{ quote . }}, defaultMode: 288} # 0440
      {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "mcptt.metadata" (list . "dataplane" "mcptt-mesh") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true # a pod meets its peers before it is ready
  selector:
    {{- include "mcptt.labels" "dataplane" | nindent 4 }}
  ports:
  - {name: mesh, port: {{ $own.ports.mesh }}}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "mcptt.metadata" (list . "dataplane" "mcptt-sip") | nindent 2 }}
  {{- with $own.service.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  type: {{ $own.service.type }}
  {{- if ne $own.service.type "ClusterIP" }}
  externalTrafficPolicy: Local # a radio is known by its address, which Cluster would hide
  {{- end }}
  selector:
    {{- include "mcptt.labels" "dataplane" | nindent 4 }}
  ports:
  {{- range list "UDP" "TCP" }}
  - name: sip-{{ lower . }}
    protocol: {{ . }}
    port: {{ $own.ports.sip }}
    {{- with $own.service.nodePort }}
    nodePort: {{ . }}
    {{- end }}
  {{- end }}
{{- if $own.xcap.enabled }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "mcptt.metadata" (list . "dataplane" "mcptt-xcap") | nindent 2 }}
  {{- with $own.xcap.service.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  type: {{ $own.xcap.service.type }}
  selector:
    {{- include "mcptt.labels" "dataplane" | nindent 4 }}
  ports:
  - name: xcap
    appProtocol: {{ if $xcapSecret }}https{{ else }}http{{ end }}
    port: {{ $own.ports.xcap }}
    {{- with $own.xcap.service.nodePort }}
    nodePort: {{ . }}
    {{- end }}
{{- end }}
