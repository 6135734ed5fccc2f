{{- /* The generated role is split: the leader's Lease is in the operator's namespace alone. */}}
{{- $watching := list }}
{{- $own := list }}
{{- range (.Files.Get "generated/role.yaml" | fromYaml).rules }}
{{- if has "leases" .resources }}
{{- $own = append $own . }}
{{- else }}
{{- $watching = append $watching . }}
{{- end }}
{{- end }}
{{- if include "mcptt.ownCertificates" . }}
{{- $own = append $own (dict "apiGroups" (list "") "resources" (list "secrets") "resourceNames" (list "mcptt-certs") "verbs" (list "create" "patch")) }}
{{- end }}
{{- $grants := list (dict "kind" "Role" "name" "mcptt-operator-own" "namespace" .Release.Namespace "rules" $own) }}
{{- if .Values.watchNamespaces }}
{{- range append .Values.watchNamespaces .Release.Namespace | uniq }}
{{- $grants = append $grants (dict "kind" "Role" "name" "mcptt-operator" "namespace" . "rules" $watching) }}
{{- end }}
{{- else }}
{{- $grants = append $grants (dict "kind" "ClusterRole" "name" "mcptt-operator" "rules" $watching) }}
{{- end }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "mcptt.metadata" (list . "operator" "mcptt-operator") | nindent 2 }}
{{- range $grants }}
{{- $metadata := pick . "name" "namespace" | merge (dict "labels" (include "mcptt.labels" "operator" | fromYaml)) | toYaml }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}
metadata:
  {{- $metadata | nindent 2 }}
rules:
{{ toYaml .rules }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}Binding
metadata:
  {{- $metadata | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ .kind }}, name: {{ .name }}}
subjects:
- {kind: ServiceAccount, name: mcptt-operator, namespace: {{ quote $.Release.Namespace }}}
{{- end }}
