{{- with .Values.dataplane.autoscaling }}
{{- if .enabled }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "mcptt.metadata" (list $ "dataplane" "mcptt-dataplane") | nindent 2 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: mcptt-dataplane}
  minReplicas: {{ .minReplicas }}
  maxReplicas: {{ .maxReplicas }}
  metrics:
  - type: Pods
    pods:
      metric: {name: mcptt_legs}
      target: {type: AverageValue, averageValue: {{ int .legsPerPod | quote }}}
  behavior:
    scaleDown:
      policies: # one at a time, so that no radio is handed to a pod that is leaving too
      - {type: Pods, value: 1, periodSeconds: 60}
{{- end }}
{{- end }}
