{{- define "mcptt.networkPolicy" -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "mcptt.metadata" (append . (print "mcptt-" (last .))) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "mcptt.labels" (last .) | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
  - ports: [{port: http}]
    {{- with ((first .).Values.monitoring).from }}
    from: {{ toJson . }}
    {{- end }}
{{- end }}
{{- define "mcptt.from" -}}
podSelector: {matchLabels: {{ include "mcptt.labels" . | fromYaml | toJson }}}
{{- end }}
{{- if .Values.networkPolicy }}
{{- $host := eq .Values.dataplane.network "Host" }}
{{- $ports := .Values.dataplane.ports }}
{{- $tls := include "mcptt.tls" . | fromJson }}
{{ include "mcptt.networkPolicy" (list . "operator") }}
{{- if not .Values.store.endpoints }}
---
{{ include "mcptt.networkPolicy" (list . "store") }}
  - ports: [{port: peer}]
    from:
    - {{ include "mcptt.from" "store" }}
  {{- if $host }}
  - ports: [{port: client}] # no selector matches a pod on the host's network
  {{- else }}
  - ports: [{port: client}] # a member with an empty volume rejoins through the others' client ports
    from:
    {{- range list "store" "operator" "dataplane" }}
    - {{ include "mcptt.from" . }}
    {{- end }}
  {{- end }}
{{- end }}
{{- if not $host }}
---
{{ include "mcptt.networkPolicy" (list . "dataplane") }}
  - ports:
    - {protocol: TCP, port: {{ $ports.sip }}}
    - {protocol: UDP, port: {{ $ports.sip }}}
    {{- if $tls.secret }}
    - {protocol: TCP, port: {{ $tls.port }}}
    {{- end }}
    - {protocol: UDP, port: {{ $ports.firstMedia }}, endPort: {{ $ports.lastMedia }}}
    {{- if .Values.dataplane.xcap.enabled }}
    - {protocol: TCP, port: {{ $ports.xcap }}}
    {{- end }}
  - ports:
    - {protocol: TCP, port: {{ $ports.mesh }}}
    - {protocol: UDP, port: {{ $ports.mesh }}}
    from:
    - {{ include "mcptt.from" "dataplane" }}
{{- end }}
{{- end }}
