{{- range list "operator" "dataplane" (ternary "store" "" (empty .Values.store.endpoints)) | compact }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "mcptt.metadata" (list $ . (print "mcptt-" .)) | nindent 2 }}
spec:
  maxUnavailable: 1
  {{- if ne . "store" }}
  unhealthyPodEvictionPolicy: AlwaysAllow # pods that all wait for the store must not hold up a node's drain
  {{- end }}
  selector:
    matchLabels:
      {{- include "mcptt.labels" . | nindent 6 }}
{{- end }}
