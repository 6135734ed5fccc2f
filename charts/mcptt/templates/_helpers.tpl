{{/* A namespace holds one system, so names are fixed. This takes a component's name. */}}
{{- define "mcptt.labels" -}}
app.kubernetes.io/name: mcptt
app.kubernetes.io/component: {{ . }}
{{- end }}

{{/* This and the next take (list $ COMPONENT); this one takes the object's name too. */}}
{{- define "mcptt.metadata" -}}
name: {{ index . 2 }}
namespace: {{ (first .).Release.Namespace }}
labels:
  {{- include "mcptt.labels" (index . 1) | nindent 2 }}
{{- end }}

{{- define "mcptt.pod" -}}
{{- $values := (first .).Values }}
{{- $component := last . }}
{{- $own := get $values $component -}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
topologySpreadConstraints:
{{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
- topologyKey: {{ . }}
  maxSkew: 1
  whenUnsatisfiable: {{ and $values.requireSpread (eq . "kubernetes.io/hostname") | ternary "DoNotSchedule" "ScheduleAnyway" }}
  {{- if ne $component "store" }}
  matchLabelKeys: [pod-template-hash] # or the pods that a rollout replaces would count
  {{- end }}
  labelSelector:
    matchLabels:
      {{- include "mcptt.labels" $component | nindent 6 }}
{{- end }}
{{- with $values.priorityClassName }}
priorityClassName: {{ quote . }}
{{- end }}
{{- with $values.imagePullSecrets }}
imagePullSecrets:
{{- range . }}
- name: {{ quote . }}
{{- end }}
{{- end }}
{{- with $own.nodeSelector }}
nodeSelector: {{ toJson . }}
{{- end }}
{{- with $own.tolerations }}
tolerations: {{ toJson . }}
{{- end }}
{{- end }}

{{/* It ends in the list of arguments, for the caller to go on with. */}}
{{- define "mcptt.container" -}}
{{- $values := (first .).Values }}
{{- $component := last . -}}
name: {{ $component }}
image: {{ quote $values.image }}
imagePullPolicy: {{ $values.imagePullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  {{- if and (eq $component "dataplane") (include "mcptt.voiceInKernel" (first .)) }}
  runAsNonRoot: false
  runAsUser: 0 # any other user loses added capabilities as the program starts
  capabilities: {drop: [ALL], add: [BPF, NET_ADMIN]}
  {{- else }}
  capabilities: {drop: [ALL]}
  {{- end }}
{{- with (get $values $component).resources }}
resources:
  {{- toYaml . | nindent 2 }}
{{- end }}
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
- {{ $component }}
- --log-level={{ $values.logLevel }}
- --log-format={{ $values.logFormat }}
{{- end }}

{{/* Not empty if so. An upgrade that reuses an older release's values has no voicePath. */}}
{{- define "mcptt.voiceInKernel" -}}
{{- if eq (.Values.dataplane.voicePath | default "User") "Kernel" }}true{{ end }}
{{- end }}

{{/* Not empty if the operator makes the certificates. */}}
{{- define "mcptt.ownCertificates" -}}
{{- if not (or .Values.certificates.issuerRef .Values.certificates.existingSecret) }}true{{ end }}
{{- end }}

{{/* The keys are listed to keep the next rotation's out of the pods. */}}
{{- define "mcptt.certsVolume" -}}
name: certs
secret:
  secretName: {{ .Values.certificates.existingSecret | default "mcptt-certs" | quote }}
  defaultMode: 288 # 0440
  items:
  - {key: ca.crt, path: ca.crt}
  - {key: tls.crt, path: tls.crt}
  - {key: tls.key, path: tls.key}
{{- end }}

{{- define "mcptt.storeFlags" -}}
{{- range .Values.store.endpoints }}
- --store={{ . }}
{{- else }}
{{- range until 3 }}
- --store=https://mcptt-store-{{ . }}.mcptt-store:2379
{{- end }}
{{- end }}
{{- end }}

{{- /* The settings of SIP over TLS, with their port. An upgrade that reuses an older release's values has neither. */}}
{{- define "mcptt.tls" -}}
{{- merge (dict "port" (.Values.dataplane.ports.tls | default 5061)) (.Values.dataplane.tls | default dict) | toJson }}
{{- end }}
