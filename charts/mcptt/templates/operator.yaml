apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "mcptt.metadata" (list . "operator" "mcptt-operator") | nindent 2 }}
spec:
  replicas: {{ .Values.operator.replicas }}
  selector:
    matchLabels:
      {{- include "mcptt.labels" "operator" | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "mcptt.labels" "operator" | nindent 8 }}
    spec:
      serviceAccountName: mcptt-operator
      {{- include "mcptt.pod" (list . "operator") | nindent 6 }}
      containers:
      - {{ include "mcptt.container" (list . "operator") | indent 8 | trim }}
        - --namespace=$(POD_NAMESPACE)
        {{- with .Values.watchNamespaces }}
        - --watch-namespaces={{ join "," . }}
        {{- end }}
        {{- include "mcptt.storeFlags" . | trim | nindent 8 }}
        {{- if include "mcptt.ownCertificates" . }}
        - --certs-secret=mcptt-certs
        {{- else }}
        - --certs=/certs
        {{- end }}
        env:
        - name: POD_NAMESPACE
          valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
        ports:
        - {name: http, containerPort: 8080}
      {{- if not (include "mcptt.ownCertificates" .) }}
        volumeMounts:
        - {name: certs, mountPath: /certs, readOnly: true}
      volumes:
      - {{ include "mcptt.certsVolume" . | indent 8 | trim }}
      {{- end }}
