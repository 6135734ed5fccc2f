apiVersion: v1
kind: Namespace
metadata:
  name: mcptt-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
