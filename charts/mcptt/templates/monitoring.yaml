{{- /* An upgrade that reuses an older release's values has none of these. */}}
{{- $monitoring := .Values.monitoring | default dict }}
{{- $monitor := $monitoring.serviceMonitor | default dict }}
{{- $rules := $monitoring.rules | default dict }}
{{- $dashboard := $monitoring.dashboard | default dict }}
{{- if $monitor.enabled }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "mcptt.metadata" (list . "metrics" "mcptt-metrics") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true # a pod that is not ready has the most to tell
  selector:
    app.kubernetes.io/name: mcptt
  ports:
  - {name: http, port: 8080, targetPort: http}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "mcptt.metadata" (list . "metrics" "mcptt") | nindent 2 }}
    {{- with $monitoring.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{- include "mcptt.labels" "metrics" | nindent 6 }}
  endpoints:
  - port: http
    interval: {{ $monitor.interval | default "15s" }}
    relabelings: # the rules and the dashboard go by these jobs
    - action: replace
      sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_component]
      targetLabel: job
      replacement: mcptt-$1
    - action: replace
      sourceLabels: [__meta_kubernetes_pod_name]
      targetLabel: instance
{{- end }}
{{- if $rules.enabled }}
{{- $scoped := .Files.Get "monitoring/rules.yaml" | replace "{job=" (printf "{namespace=%q,job=" .Release.Namespace) | fromYaml }}
{{- $disabled := $rules.disabled | default list }}
{{- $groups := list }}
{{- $unknown := $disabled }}
{{- range $group := $scoped.groups }}
{{- $kept := list }}
{{- range $group.rules }}
{{- $unknown = without $unknown .alert }}
{{- if not (has .alert $disabled) }}
{{- $kept = append $kept (set . "labels" (merge (dict "namespace" $.Release.Namespace) .labels ($rules.alertLabels | default dict))) }}
{{- end }}
{{- end }}
{{- if $kept }}
{{- $groups = append $groups (set $group "rules" $kept) }}
{{- end }}
{{- end }}
{{- with $unknown }}
{{- fail (print "monitoring.rules.disabled has " (join ", " .) ", which is no alert in the chart's monitoring/rules.yaml") }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "mcptt.metadata" (list . "metrics" "mcptt") | nindent 2 }}
    {{- with $monitoring.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  groups:
  {{- toYaml $groups | nindent 2 }}
{{- end }}
{{- if $dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "mcptt.metadata" (list . "metrics" "mcptt-dashboard") | nindent 2 }}
    {{- $dashboard.labels | default (dict "grafana_dashboard" "1") | toYaml | nindent 4 }}
  {{- with $dashboard.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
data:
  mcptt.json: |
    {{- .Files.Get "monitoring/dashboard.json" | trim | nindent 4 }}
{{- end }}
