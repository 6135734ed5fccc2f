{{- /* These are for people, and the chart binds none. Like the CRDs, they are the cluster's and not a namespace's. */}}
{{- if .Values.installCRDs }}
{{- range $path, $_ := .Files.Glob "generated/roles/*.yaml" }}
---
{{ $.Files.Get $path | fromYaml | toYaml }}
{{- end }}
{{- end }}
