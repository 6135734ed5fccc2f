{{- $own := .Values.dataplane }}
{{- $host := eq $own.network "Host" }}
{{- $xcapSecret := and $own.xcap.enabled $own.xcap.tlsSecret }}
{{- $tls := include "mcptt.tls" . | fromJson }}
{{- $secrets := dict "sip-certs" $tls.secret "sip-client-certs" $tls.clientSecret "xcap-certs" $xcapSecret }}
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
        {{- if $tls.secret }}
        - --sip-tls=$(POD_IP):{{ $tls.port }}
        - --sip-certs=/sip-certs
        {{- end }}
        {{- if $tls.clientSecret }}
        - --sip-client-certs=/sip-client-certs
        {{- end }}
        {{- with $tls.contact }}
        - {{ print "--contact-tls=" . | quote }}
        {{- end }}
        {{- if $tls.only }}
        - --tls-only
        {{- end }}
        - --media-ports={{ $own.ports.firstMedia }}-{{ $own.ports.lastMedia }}
        {{- if include "mcptt.voiceInKernel" . }}
        - --voice-path=kernel
        {{- end }}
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
        {{- if $tls.secret }}
        - {name: sip-tls, containerPort: {{ $tls.port }}}
        {{- end }}
        - {name: mesh, containerPort: {{ $own.ports.mesh }}}
        - {name: http, containerPort: {{ $own.ports.http }}}
        {{- if $own.xcap.enabled }}
        - {name: xcap, containerPort: {{ $own.ports.xcap }}}
        {{- end }}
        volumeMounts:
        - {name: certs, mountPath: /certs, readOnly: true}
        {{- range $name, $secret := $secrets }}
        {{- if $secret }}
        - {name: {{ $name }}, mountPath: /{{ $name }}, readOnly: true}
        {{- end }}
        {{- end }}
      volumes:
      - {{ include "mcptt.certsVolume" . | indent 8 | trim }}
      {{- range $name, $secret := $secrets }}
      {{- if $secret }}
      - name: {{ $name }}
        secret: {secretName: {{ quote $secret }}, defaultMode: 288} # 0440
      {{- end }}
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
  {{- if $tls.secret }}
  - name: sip-tls
    protocol: TCP
    port: {{ $tls.port }}
    {{- with $tls.nodePort }}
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
    appProtocol: {{ if or $xcapSecret $tls.only }}https{{ else }}http{{ end }}
    port: {{ $own.ports.xcap }}
    {{- with $own.xcap.service.nodePort }}
    nodePort: {{ . }}
    {{- end }}
{{- end }}
