{{- with .Values.certificates.issuerRef }}
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  {{- include "mcptt.metadata" (list $ "operator" "mcptt-certs") | nindent 2 }}
spec:
  secretName: mcptt-certs
  issuerRef: {{ toJson . }}
  commonName: mcptt
  dnsNames: [mcptt]
  usages: [digital signature, server auth, client auth]
  privateKey: {algorithm: ECDSA, rotationPolicy: Always}
{{- end }}
