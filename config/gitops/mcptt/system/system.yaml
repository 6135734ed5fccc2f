# What is system-wide belongs to whoever runs the service.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTSystem
metadata:
  name: default
  namespace: mcptt-system
spec:
  domain: mcptt.internal
  location:
    reportEvery: 1m
    emergencyReportEvery: 10s
